//! The messages on what a proof lacks. Together they hold all entries for `fun4.toml` that it needs.

use std::collections::{HashMap, HashSet};

use fun4_diagnostics::{Code, Diagnostic, Diagnostics, Span};
use fun4_rtfm::{Program, TaskId};

use crate::arrivals::limits::root_rate;
use crate::arrivals::ways::Ways;
use crate::no_bound::{entry, quoted, shown_pin, shown_task};
use crate::remedies::{Line, Remedies, default_time, execution_times, help_with};
use crate::{Analysis, NoBound};

/// The tasks of one device that lack a bound, each with the reason.
#[derive(Default)]
pub(crate) struct Lacks {
    pub deadlines: Vec<(NoBound, TaskId)>,
    pub queues: Vec<(NoBound, TaskId)>,
}

/// One reason, with the tasks whose `subject` it is the first to leave unproven.
struct Cause {
    no_bound: NoBound,
    subject: &'static str,
    tasks: Vec<TaskId>,
}

impl Analysis {
    /// The input events without an execution time, each once.
    pub fn missing_times<'a>(&self, program: &'a Program) -> Vec<&'a str> {
        let mut names: Vec<&str> =
            self.timing.missing.iter().map(|&function| entry(program, function)).collect();
        names.sort_unstable();
        names.dedup();
        names
    }

    fn missing_note(&self, program: &Program) -> String {
        let names = self.missing_times(program).into_iter().map(|name| shown_pin(program, name));
        format!("without an execution time: {}", quoted(names))
    }

    /// All reasons, each once. A task shows only one, so those that hide behind others come last.
    /// The missing execution times count as one.
    fn causes(&self, program: &Program, lacks: &Lacks) -> Vec<Cause> {
        let (mut causes, mut places) = (Vec::<Cause>::new(), HashMap::new());
        let deadlines = lacks.deadlines.iter().map(|&(why, id)| (why, "deadline", Some(id)));
        let queues = lacks.queues.iter().map(|&(why, id)| (why, "queue size", Some(id)));
        let device = self.timing.device;
        let time = self.timing.missing.first().map(|&at| NoBound::ExecutionTime(device, at));
        let is_needed = |why: &NoBound| !matches!(*why, NoBound::Interarrival(at, id) if at == device && program.paced_tasks.contains(&id));
        let hidden = self.timing.missing_rates.iter().copied().filter(is_needed).chain(time);
        for (no_bound, subject, task) in
            deadlines.chain(queues).chain(hidden.map(|why| (why, "", None)))
        {
            let is_time = matches!(no_bound, NoBound::ExecutionTime(at, _) if at == device);
            let place = *places.entry((!is_time).then_some(no_bound)).or_insert_with(|| {
                causes.push(Cause { no_bound, subject, tasks: Vec::new() });
                causes.len() - 1
            });
            if causes[place].subject == subject {
                causes[place].tasks.extend(task);
            }
        }
        causes
    }

    /// One message of the kind `code` for each reason that stands in the way of a proof.
    pub(crate) fn report_unproven(
        &self,
        program: &Program,
        lacks: &Lacks,
        code: Code,
        diagnostics: &Diagnostics,
    ) {
        let Some(&(_, any_task)) = lacks.deadlines.iter().chain(&lacks.queues).next() else {
            return;
        };
        let mut printed = HashSet::new();
        for Cause { no_bound, subject, tasks } in self.causes(program, lacks) {
            let (reason, advice) = self.timing.reason(no_bound);
            let is_time =
                matches!(no_bound, NoBound::ExecutionTime(at, _) if at == self.timing.device);
            let mut lines = match is_time {
                true => execution_times(program, &self.missing_times(program)),
                false => self.timing.remedies.get(&no_bound).cloned().unwrap_or_default(),
            };
            let has_lines = !lines.is_empty();
            lines.retain(|line| printed.insert((line.table, line.key.clone())));
            let help = match (has_lines, lines.is_empty()) {
                (true, true) if tasks.is_empty() => continue,
                (true, true) => {
                    "the lines for fun4.toml in the other messages mend this too".to_owned()
                }
                (true, false) => help_with(&lines),
                (false, _) => advice.to_owned(),
            };
            let mut message = match tasks.first().map(|&id| &program.tasks[id]) {
                Some(first) => {
                    let name = shown_task(program, first);
                    let text = format!("the {subject} of `{name}` is not proven: {reason}");
                    Diagnostic::new(code, first.span, text, help)
                }
                None => {
                    let span =
                        self.place_of(program, no_bound).unwrap_or(program.tasks[any_task].span);
                    Diagnostic::new(code, span, format!("a proof lacks this too: {reason}"), help)
                }
            };
            let mut names = tasks.iter().map(|&id| shown_task(program, &program.tasks[id]));
            let first = names.next();
            let others = quoted(names.filter(|name| Some(name) != first.as_ref()));
            if !others.is_empty() {
                message = message.note(format!("nor are those of {others}"));
            }
            if is_time && self.timing.missing.len() > 1 {
                message = message.note(self.missing_note(program));
            }
            diagnostics.report(message);
        }
    }

    fn place_of(&self, program: &Program, no_bound: NoBound) -> Option<Span> {
        match no_bound {
            NoBound::Interarrival(device, task) | NoBound::Loop(device, task) => {
                (device == self.timing.device).then(|| program.tasks[task].span)
            }
            NoBound::Delay(device, timer) if device == self.timing.device => {
                let timer = &program.timers[timer];
                program.drawn.around(&timer.name).is_none().then_some(timer.span)
            }
            _ => None,
        }
    }

    /// Reports at `span` that no execution time is stated, with all else that a proof would lack.
    pub(crate) fn report_no_times(&self, program: &Program, span: Span, diagnostics: &Diagnostics) {
        let message = format!(
            "the deadlines of `{}` are not checked: no execution time is stated",
            program.name
        );
        let mut lines = vec![default_time()];
        lines.extend(self.rates_without_times(program));
        let warning = Diagnostic::new(Code::NotAnalysed, span, message, help_with(&lines));
        diagnostics.report(match self.timing.missing.is_empty() {
            true => warning,
            false => warning
                .note(self.missing_note(program))
                .note("`fun4 measure` prints a [wcet] table to start from"),
        });
    }

    /// The entries for the rates that a device lacks. Without times no bound has asked for them.
    fn rates_without_times(&self, program: &Program) -> Vec<Line> {
        let programs = [program];
        let ways = Ways::of(&programs, std::slice::from_ref(&self.schedule));
        let of_roots = ways.graph.roots.iter().flat_map(|root| {
            let hops = root.hops.iter().filter(|hop| !program.paced_tasks.contains(&hop.task));
            hops.map(|hop| root_rate(&ways.effects, root, hop))
        });
        let of_loops = ways.choices[0].inlets.values().map(|limit| limit.rate);
        let is_idle = |function| program.released_by(function).is_empty();
        let idle = program.sources.iter().filter(|(_, source)| {
            source.handler.is_some_and(|handler| handler != source.function)
                && is_idle(source.function)
        });
        let causes = of_roots.chain(of_loops).filter_map(Result::err);
        let causes = causes.chain(idle.map(|(id, _)| NoBound::IdleInterrupt(0, id)));
        let (remedies, mut keys) = (Remedies::new(&programs, &ways.graph, 0), HashSet::new());
        let lines = causes.flat_map(|no_bound| remedies.of(no_bound));
        lines.filter(|line| keys.insert(line.key.clone())).collect()
    }
}
