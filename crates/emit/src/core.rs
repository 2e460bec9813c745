//! The RTFM-core back end: one file in the dialect of the original compiler.
//!
//! That compiler derives ceilings from claims, so each claim of a protected resource is printed,
//! also one that runs at the ceiling.

use fun4_analysis::Analysis;
use fun4_diagnostics::{Duration, Id, Table};
use fun4_rtfm::{
    Baseline, FunctionId, Program, Schedule, SourceKind, Statement, TaskId, TimerKind, Variable,
    identifier,
};
use serde::Serialize;
use serde_json::json;

use crate::core_limits::{baselines, recurring};
use crate::lines::{Dialect, Line, Lines, declarations};
use crate::{Error, File, MARK, Printer, comment};

#[derive(Serialize)]
struct Function<'a> {
    symbol: String,
    is_task: bool,
    lines: Vec<Line<'a>>,
}

struct Core<'a> {
    program: &'a Program,
    schedule: &'a Schedule,
    /// What a task without a deadline is given, since the dialect would let it inherit one.
    no_deadline: Duration,
    is_recurring: Table<FunctionId, bool>,
}

/// The dialect reads a time as a real, so only a whole number is exact.
fn time(duration: Duration) -> String {
    let units = [("s", 1_000_000_000), ("ms", 1_000_000), ("us", 1000)];
    let (unit, scale) = units
        .into_iter()
        .find(|(_, scale)| duration.nanos().is_multiple_of(*scale))
        .unwrap_or(units[2]);
    format!("{}{unit}", duration.nanos() / scale)
}

impl<'a> Core<'a> {
    fn release(&self, id: TaskId, baseline: Baseline, lines: &mut Lines<'a>) {
        let task = &self.program.tasks[id];
        let (symbol, deadline) = (
            &self.program.functions[task.function].symbol,
            time(task.deadline.unwrap_or(self.no_deadline)),
        );
        match baseline {
            Baseline::Now => lines.add("pend", symbol, vec![deadline]),
            Baseline::After(Duration::ZERO) => {
                lines.add("async", symbol, vec![deadline, String::new()])
            }
            Baseline::After(offset) => lines.add("async", symbol, vec![deadline, time(offset)]),
        }
    }

    /// A source runs as urgently as the most urgent task that it releases.
    fn deadline_of(&self, source: FunctionId) -> String {
        let mut deadline = self.no_deadline;
        Statement::visit(&self.program.functions[source].body, &mut |statement| {
            if let Statement::Release(task, _) = statement {
                deadline =
                    deadline.min(self.program.tasks[*task].deadline.unwrap_or(self.no_deadline));
            }
        });
        time(deadline)
    }
}

impl<'a> Dialect<'a> for Core<'a> {
    fn statement(&mut self, statement: &'a Statement, lines: &mut Lines<'a>) {
        let program = self.program;
        match statement {
            Statement::Call(callee) => {
                lines.add("call", &program.functions[*callee].symbol, Vec::new())
            }
            Statement::Claim { resources, body } => {
                let protected: Vec<_> =
                    resources.iter().filter(|&&each| self.schedule.is_protected(each)).collect();
                for &&resource in &protected {
                    lines.add(
                        "claim",
                        format!(
                            "r{}_{}",
                            resource.index(),
                            identifier(&program.resources[resource].name)
                        ),
                        Vec::new(),
                    );
                    lines.depth += 1;
                }
                lines.statements(body, self);
                for _ in protected {
                    lines.depth -= 1;
                    lines.add("end", "", Vec::new());
                }
            }
            // The compiler allows one release that closes a cycle in each list of statements.
            Statement::Release(task, _) if self.is_recurring[program.tasks[*task].function] => {
                lines.add("call", format!("release_{}", program.tasks[*task].symbol), Vec::new());
            }
            Statement::Release(task, baseline) => self.release(*task, *baseline, lines),
            Statement::StartTimer { source, .. } => {
                lines.add(
                    "call",
                    format!(
                        "start_to_{}",
                        program.functions[program.sources[*source].function].symbol
                    ),
                    Vec::new(),
                );
            }
            Statement::StopTimer(timer) => {
                lines.add("stop", &program.timers[*timer].symbol, Vec::new())
            }
            _ => {}
        }
    }
}

impl Printer {
    /// The program must have passed [`crate::check_core`].
    pub fn core(&self, program: &Program, analysis: &Analysis, stem: &str) -> Result<File, Error> {
        let longest =
            program.tasks.values().filter_map(|task| task.deadline).max().unwrap_or_default();
        let no_deadline =
            Duration::from_secs(86_400).max(longest.saturating_add(Duration::from_secs(1)));
        let mut core = Core {
            program,
            schedule: &analysis.schedule,
            no_deadline,
            is_recurring: recurring(program),
        };
        let symbol = |function| program.functions[function].symbol.as_str();
        let of_kind = |kind| program.sources.values().filter(move |source| source.kind == kind);
        let headers = ["core/host.h".to_owned()]
            .into_iter()
            .chain(program.support.iter().map(|header| format!("st/{header}")));
        let head = json!({
            "no_deadline": program.tasks.values().any(|task| task.deadline.is_none()).then(|| time(no_deadline)),
            "never": of_kind(SourceKind::Shutdown).map(|source| comment(&source.name)).collect::<Vec<_>>(),
            "headers": headers.map(|name| self.file(&name)).collect::<Result<Vec<_>, _>>()?,
            "declarations": declarations(&program.declarations),
            "services": program.services,
        });
        let mut text =
            format!("// {MARK}. Changes here are lost.\n{}", self.render("core/head.tera", &head)?);
        let timers = program.timers.values().map(|timer| Variable {
            ty: "rtfm_timer".into(),
            symbol: format!("{}_state", timer.symbol).into(),
            initial: None,
        });
        self.render_each(
            "c/variables.tera",
            program.variables.iter().cloned().chain(timers),
            &mut text,
        )?;
        text.push_str("\n<#");
        let mut is_task = program.functions.map(|_| false);
        program.tasks.values().for_each(|task| is_task[task.function] = true);
        let functions = program.functions.iter().map(|(id, function)| Function {
            symbol: function.symbol.clone(),
            is_task: is_task[id],
            lines: Lines::of(&function.body, &mut core),
        });
        self.render_each("core/functions.tera", functions, &mut text)?;
        let baselines = baselines(program);
        let releases =
            program.tasks.iter().filter(|(_, task)| core.is_recurring[task.function]).map(
                |(id, task)| {
                    let mut lines = Lines { all: Vec::new(), depth: 1 };
                    core.release(id, baselines[id], &mut lines);
                    Function {
                        symbol: format!("release_{}", task.symbol),
                        is_task: false,
                        lines: lines.all,
                    }
                },
            );
        self.render_each("core/functions.tera", releases, &mut text)?;
        let timers = program.sources.values().filter_map(|source| {
            let SourceKind::Timer(timer) = source.kind else { return None };
            let (timer, delay) = (&program.timers[timer], program.timers[timer].delay?);
            Some(json!({
                "resource": timer.symbol,
                "fire": symbol(source.function),
                "delay": time(delay),
                "microseconds": delay.nanos() / 1000,
                "deadline": core.deadline_of(source.function),
                "is_periodic": timer.kind == TimerKind::Periodic,
            }))
        });
        let tail = json!({
            "timers": timers.collect::<Vec<_>>(),
            "interrupts": of_kind(SourceKind::External).map(|source| (symbol(source.function), core.deadline_of(source.function))).collect::<Vec<_>>(),
            "startup": of_kind(SourceKind::Startup).map(|source| symbol(source.function)).collect::<Vec<_>>(),
        });
        Ok(File {
            path: format!("{stem}.core"),
            text: text + &self.render("core/tail.tera", &tail)?,
        })
    }
}
