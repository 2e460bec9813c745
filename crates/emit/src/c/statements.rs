//! The statements of a task program as calls of the kernel.

use std::cell::RefCell;

use fun4_analysis::StatedMins;
use fun4_base::Id;
use fun4_rtfm::{
    Baseline, Priority, Program, ReleasePolicy, ResourceId, Schedule, Shape, Site, Statement, Task,
    TaskId, TimerKind,
};
use fun4_rtfm_core::{Jump, Parameter};

use super::options::Times;
use crate::code::{
    Dialect, Lines, comment, expression, line_directive, string_literal, trace, type_name,
};

/// Prints the statements of one function for fun4's kernel.
pub(super) struct Kernel<'a, 'e> {
    pub program: &'a Program,
    pub schedule: &'a Schedule,
    pub mins: &'a StatedMins,
    /// The least that the system ceiling can be at this statement.
    pub level: Priority,
    pub times: Times,
    /// The state of the definition of RTFM-core that is being printed. `None` in any other function.
    pub embedding: Option<&'e RefCell<Embedding<'a>>>,
}

/// Whether a task is released by the short way within its level, which knows of no `min`.
pub(super) fn is_local(schedule: &Schedule, mins: &StatedMins, task: TaskId) -> bool {
    schedule.is_local[task] && !mins.of_tasks.contains_key(&task)
}

impl<'a> Dialect<'a> for Kernel<'a, '_> {
    fn statement(&mut self, statement: &'a Statement, lines: &mut Lines<'a>) {
        let program = self.program;
        match statement {
            Statement::Text(text) => lines.verbatim(text),
            Statement::Abort(name) => {
                lines.code(line_directive(&name.position));
                lines.code(format!("RT_abort({});", name.text));
            }
            Statement::Site(site) => self.site(site, lines),
            Statement::Jump(jump, claims) => self.jump(jump, *claims, lines),
            // From outside its unit the type is not known, but an ISR has no parameters.
            Statement::Release(task, Baseline::After(offset))
                if program.tasks[*task].release_policy == ReleasePolicy::Abortable =>
            {
                lines.code(format!(
                    "rtfm_send(&{}, {}, \"\");",
                    program.tasks[*task].symbol,
                    offset.nanos()
                ))
            }
            Statement::Call(callee) => {
                lines.code([&program.functions[*callee].symbol, "();"].concat())
            }
            Statement::Claim { resources, body } => {
                let Some(ceiling) = self.schedule.lock(resources, self.level) else {
                    return lines.statements(body, self);
                };
                let protected =
                    resources.iter().filter(|&&resource| self.schedule.is_protected(resource));
                let names: Vec<&str> =
                    protected.map(|&resource| &*program.resources[resource].name).collect();
                let (level, names) = (self.schedule.level(ceiling), comment(&names.join(", ")));
                lines.code("{");
                lines.depth += 1;
                lines.code(format!(
                    "const rtfm_level below_{level} = rtfm_lock({level}); /* {names} */"
                ));
                lines.statements(body, &mut Kernel { level: ceiling, ..*self });
                lines.code(format!("rtfm_unlock(below_{level});"));
                lines.depth -= 1;
                lines.code("}");
            }
            Statement::Release(id, baseline) => {
                let task = &program.tasks[*id].symbol;
                lines.code(match baseline {
                    _ if program.events.sequencer.is_some()
                        && program.tasks[*id].entry.is_some() =>
                    {
                        format!("rtfm_sequence_hand_on(&{task});")
                    }
                    _ if is_local(self.schedule, self.mins, *id) => {
                        format!("rtfm_async_local(&{task});")
                    }
                    Baseline::Now => format!("rtfm_pend(&{task});"),
                    Baseline::After(offset) => format!("rtfm_async(&{task}, {});", offset.nanos()),
                })
            }
            Statement::StartTimer { timer, source, delay } => {
                let (timer, source) = (&program.timers[*timer], program.sources[*source].function);
                let delay = expression(program, delay);
                let arguments =
                    format!("&{}, {}, {delay}", timer.symbol, program.functions[source].symbol);
                lines.code(match timer.kind {
                    TimerKind::Periodic => {
                        format!("rtfm_timer_cycle({arguments}, {});", string_literal(&*timer.name))
                    }
                    TimerKind::OneShot => format!("rtfm_timer_start({arguments});"),
                    TimerKind::Restartable => format!("rtfm_timer_restart({arguments});"),
                })
            }
            Statement::StopTimer(timer) => {
                lines.code(format!("rtfm_timer_stop(&{});", program.timers[*timer].symbol))
            }
            Statement::Send(message) => {
                lines.code(format!("rtfm_net_post(&rtfm_outgoing[{}]);", message.index()))
            }
            Statement::TakeArgument(body) => {
                lines.code("if (rtfm_has_argument()) {");
                lines.indented(body, self);
                lines.code("}");
            }
            Statement::Trace { event, data } => lines.code(trace(event, data.as_deref())),
            Statement::Spend(Some(time)) if self.times == Times::Spent => {
                lines.code(format!("rtfm_spend({});", time.nanos()))
            }
            Statement::Mark(index) => lines.code(format!("rtfm_marks[{index}] = true;")),
            Statement::Code(_)
            | Statement::Sleep(_)
            | Statement::Rebase
            | Statement::Publishes(_)
            | Statement::Spend(_)
            | Statement::Overhead(_)
            | Statement::Copying(_)
            | Statement::Choice { .. }
            | Statement::Loop { .. } => {}
        }
    }
}

/// The state while a definition of RTFM-core is printed.
pub(super) struct Embedding<'a> {
    /// The C type of its result.
    pub result: &'a str,
    /// The variables of its claims, which stand at the top of the function.
    pub declarations: Vec<String>,
    /// What ends each claim that is open.
    pub endings: Vec<String>,
}

/// The statements of RTFM-core. A claim opens no block of C here, since the user's declarations and
/// braces reach across it.
impl<'a> Kernel<'a, '_> {
    fn send(&self, task: TaskId, baseline: Baseline, arguments: &str) -> String {
        let task = &self.program.tasks[task];
        let after = if let Baseline::After(offset) = baseline {
            offset.nanos().to_string()
        } else {
            "-1".to_owned()
        };
        let ty = task.argument.as_ref().map_or("char".into(), |argument| type_name(&argument.ty));
        let arguments = if parameters(self.program, task).is_empty() { "0" } else { arguments };
        format!("rtfm_send(&{}, {after}, &({ty}){{{arguments}}});", task.symbol)
    }

    fn site(&mut self, site: &'a Site, lines: &mut Lines<'a>) {
        lines.code(line_directive(&site.position));
        for statement in &site.body {
            match statement {
                Statement::Claim { resources, body } => self.claim(resources, body, lines),
                Statement::Call(callee) => lines.code(format!(
                    "{}({});",
                    self.program.functions[*callee].symbol, site.arguments
                )),
                Statement::Release(task, baseline)
                    if self.program.tasks[*task].argument.is_some() =>
                {
                    let name = site
                        .handle
                        .as_ref()
                        .map(|name| format!("RT_msg {name} RTFM_MAYBE_UNUSED = "))
                        .unwrap_or_default();
                    lines.code(name + &self.send(*task, *baseline, &site.arguments))
                }
                other => self.statement(other, lines),
            }
        }
    }

    fn claim(&mut self, resources: &[ResourceId], body: &'a [Statement], lines: &mut Lines<'a>) {
        let (Some(embedding), [Statement::Call(time), rest @ ..]) = (self.embedding, body) else {
            return;
        };
        let (ceiling, number) = (self.schedule.lock(resources, self.level), time.index());
        let (mut start, mut end) = (String::new(), String::new());
        if let Some(ceiling) = ceiling {
            embedding.borrow_mut().declarations.push(format!("rtfm_level rtfm_below_{number};"));
            start = format!("rtfm_below_{number} = rtfm_lock({}); ", self.schedule.level(ceiling));
            end = format!("rtfm_unlock(rtfm_below_{number});");
        }
        let time = &self.program.functions[*time];
        if self.times == Times::Measured && time.entry.is_some() {
            let probe = format!(
                "static rtfm_probe rtfm_probe_{number} = {{.function = {number}}}; rtfm_time rtfm_start_{number};"
            );
            embedding.borrow_mut().declarations.push(probe);
            start += &format!("rtfm_start_{number} = rtfm_own_clock(); ");
            end.insert_str(
                0,
                &format!("rtfm_probe_end(&rtfm_probe_{number}, rtfm_start_{number}); "),
            );
        }
        // Each end is a statement, so that a label of the user's can stand before it.
        let or_empty = |code: &str| if code.is_empty() { "; ".to_owned() } else { code.to_owned() };
        lines.code(format!(
            "{}/* claim {} */",
            or_empty(&start),
            comment(&self.program.resources[resources[0]].name)
        ));
        embedding.borrow_mut().endings.push(end.clone());
        let mut inside = Kernel { level: ceiling.unwrap_or(self.level), ..*self };
        lines.statements(&time.body, &mut inside);
        lines.statements(rest, &mut inside);
        embedding.borrow_mut().endings.pop();
        lines.code(or_empty(&end).trim_end().to_owned());
    }

    fn jump(&self, jump: &Jump, claims: usize, lines: &mut Lines<'a>) {
        let Some(embedding) = self.embedding.map(RefCell::borrow) else { return };
        let endings: String = embedding
            .endings
            .iter()
            .rev()
            .take(claims)
            .map(|ending| format!("{ending} "))
            .collect();
        let result = embedding.result;
        let leave = if result == "void" {
            "return;".to_owned()
        } else {
            format!("return ({result}){{0}};")
        };
        lines.code(match jump {
            Jump::Return(value) if !value.is_empty() => {
                format!("{{ {result} rtfm_result = {value}; {endings}return rtfm_result; }}")
            }
            Jump::Return(_) => format!("{{ {endings}return; }}"),
            Jump::Break => format!("{{ {endings}break; }}"),
            Jump::Continue => format!("{{ {endings}continue; }}"),
            Jump::Goto(label) => format!("{{ {endings}goto {label}; }}"),
            Jump::Halt(condition) => {
                format!("{{ if ({condition}) rtfm_halt(); {endings}{leave} }}")
            }
        });
    }
}

/// The parameters that the user has declared for a task of RTFM-core.
pub(super) fn parameters<'a>(program: &'a Program, task: &Task) -> &'a [Parameter] {
    if let Shape::Embedded { parameters, .. } = &program.functions[task.function].shape {
        parameters
    } else {
        &[]
    }
}
