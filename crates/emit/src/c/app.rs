//! `app.c`: the blocks, wires and tasks of a program.

use std::collections::BTreeSet;

use fun4_analysis::Analysis;
use fun4_diagnostics::Duration;
use fun4_rtfm::{
    Baseline, Priority, Program, Schedule, SourceKind, Statement, TimerKind, post_order,
    string_literal,
};
use serde::Serialize;
use serde_json::json;

use super::Times;
use crate::lines::{Dialect, Line, Lines, declarations};
use crate::{Error, Printer, comment};

#[derive(Serialize)]
struct Function<'a> {
    symbol: &'a str,
    lines: Vec<Line<'a>>,
    /// Its number, if its time is measured.
    probe: Option<String>,
}

struct Kernel<'a> {
    program: &'a Program,
    schedule: &'a Schedule,
    /// The least that the system ceiling can be at this statement.
    level: Priority,
    times: Times,
}

impl<'a> Dialect<'a> for Kernel<'a> {
    fn statement(&mut self, statement: &'a Statement, lines: &mut Lines<'a>) {
        let program = self.program;
        match statement {
            Statement::Call(callee) => {
                lines.add("call", &program.functions[*callee].symbol, Vec::new())
            }
            Statement::Claim { resources, body } => {
                let Some(ceiling) = self.schedule.lock(resources, self.level) else {
                    return lines.statements(body, self);
                };
                let protected = resources.iter().filter(|&&each| self.schedule.is_protected(each));
                let names: Vec<&str> =
                    protected.map(|&each| &*program.resources[each].name).collect();
                let level = self.schedule.level(ceiling).to_string();
                lines.code("{");
                lines.depth += 1;
                lines.add("lock", level.clone(), vec![comment(&names.join(", "))]);
                lines.statements(body, &mut Kernel { level: ceiling, ..*self });
                lines.add("unlock", level, Vec::new());
                lines.depth -= 1;
                lines.code("}");
            }
            Statement::Release(task, Baseline::Now) => {
                lines.add("pend", &program.tasks[*task].symbol, Vec::new())
            }
            Statement::Release(task, Baseline::After(offset)) => {
                lines.add("async", &program.tasks[*task].symbol, vec![offset.nanos().to_string()])
            }
            Statement::StartTimer { timer, source, delay } => {
                let timer = &program.timers[*timer];
                let mut with = vec![
                    program.functions[program.sources[*source].function].symbol.clone(),
                    delay.to_string(),
                ];
                let kind = match timer.kind {
                    TimerKind::Periodic => "cycle",
                    TimerKind::OneShot => "start",
                    TimerKind::Restartable => "restart",
                };
                with.extend(
                    (timer.kind == TimerKind::Periodic).then(|| string_literal(timer.name.bytes())),
                );
                lines.add(kind, &timer.symbol, with);
            }
            Statement::StopTimer(timer) => {
                lines.add("stop", &program.timers[*timer].symbol, Vec::new())
            }
            Statement::TakeArgument(body) => {
                lines.add("if_argument", "", Vec::new());
                lines.indented(body, self);
                lines.code("}");
            }
            Statement::Trace { event, data } => {
                let with = data
                    .iter()
                    .flat_map(|(outputs, block)| [outputs.to_string(), block.to_string()]);
                lines.add("trace", string_literal(event.bytes()), with.collect());
            }
            Statement::Spend(Some(time)) if self.times == Times::Spent => {
                lines.code(format!("rtfm_spend({});", time.nanos()))
            }
            Statement::Code(_)
            | Statement::Spend(_)
            | Statement::Choice { .. }
            | Statement::Loop { .. } => {}
        }
    }
}

impl Printer {
    pub(super) fn app(
        &self,
        program: &Program,
        analysis: &Analysis,
        times: Times,
    ) -> Result<String, Error> {
        let schedule = &analysis.schedule;
        let symbol = |function| program.functions[function].symbol.as_str();
        let head = json!({"services": program.services, "declarations": declarations(&program.trace_declarations)});
        let mut text = self.render("c/app_head.tera", &head)?;
        self.variables(program, "", &mut text)?;
        text.push('\n');
        self.render_each(
            "c/sources.tera",
            program.sources.values().map(|source| symbol(source.function)),
            &mut text,
        )?;
        let tasks = program.tasks.iter().map(|(id, task)| {
            json!({
                "symbol": task.symbol,
                "name": string_literal(task.name().bytes()),
                "function": symbol(task.function),
                "level": schedule.level(schedule.priorities[id]),
                "deadline": task.deadline.map(Duration::nanos),
                "capacity": analysis.queues[id].capacity,
                "argument": task.argument,
            })
        });
        self.render_each("c/tasks.tera", tasks, &mut text)?;
        let calls =
            program.functions.ids().map(|function| program.successors(function, false)).collect();
        let functions = post_order(&calls, program.functions.ids()).into_iter().map(|id| {
            let lines = Lines::of(
                &program.functions[id].body,
                &mut Kernel { program, schedule, level: schedule.floors[id], times },
            );
            let is_measured = times == Times::Measured && program.functions[id].entry.is_some();
            Function {
                symbol: symbol(id),
                lines,
                probe: is_measured.then(|| fun4_diagnostics::Id::index(id).to_string()),
            }
        });
        self.render_each("c/functions.tera", functions, &mut text)?;
        let sources = |kind| {
            program
                .sources
                .values()
                .filter(|source| source.kind == kind)
                .map(|source| symbol(source.function))
                .collect::<Vec<_>>()
        };
        let protected = program.resources.ids().filter(|&resource| schedule.is_protected(resource));
        let tail = json!({
            "services": program.services,
            "startup": sources(SourceKind::Startup),
            "shutdown": sources(SourceKind::Shutdown),
            "tasks": program.tasks.values().map(|task| &task.symbol).collect::<Vec<_>>(),
            "stimuli": program.stimuli.iter().map(|each| (each.at.nanos(), symbol(each.function))).collect::<Vec<_>>(),
            "ceilings": protected.map(|resource| schedule.level(schedule.ceiling(resource))).collect::<BTreeSet<_>>(),
        });
        Ok(text + &self.render("c/app_tail.tera", &tail)?)
    }
}
