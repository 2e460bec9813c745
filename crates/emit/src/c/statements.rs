//! The statements of a task program as calls of the kernel.

use std::cell::RefCell;

use fun4_base::Id;
use fun4_rtfm::{Baseline, Priority, Program, ReleasePolicy, Schedule, Statement, TimerKind};

use super::Times;
use super::embedded::Embedding;
use crate::code::{Dialect, Lines, comment, expression, string_literal, trace};

pub(super) struct Kernel<'a, 'e> {
    pub program: &'a Program,
    pub schedule: &'a Schedule,
    /// The least that the system ceiling can be at this statement.
    pub level: Priority,
    pub times: Times,
    /// The state of the definition of RTFM-core that is being printed. `None` in any other function.
    pub embedding: Option<&'e RefCell<Embedding<'a>>>,
}

impl<'a> Dialect<'a> for Kernel<'a, '_> {
    fn statement(&mut self, statement: &'a Statement, lines: &mut Lines<'a>) {
        let program = self.program;
        match statement {
            Statement::Text(text) => lines.verbatim(text),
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
                    _ if self.schedule.is_local[*id] => format!("rtfm_async_local(&{task});"),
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
            Statement::Trace { event, data } => lines.code(trace(event, data.as_ref())),
            Statement::Spend(Some(time)) if self.times == Times::Spent => {
                lines.code(format!("rtfm_spend({});", time.nanos()))
            }
            Statement::Mark(index) => lines.code(format!("rtfm_marks[{index}] = true;")),
            Statement::Code(_)
            | Statement::Sleep(_)
            | Statement::Rebase
            | Statement::Spend(_)
            | Statement::Overhead(_)
            | Statement::Copying(_)
            | Statement::Choice { .. }
            | Statement::Loop { .. } => {}
        }
    }
}
