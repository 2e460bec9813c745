//! The messages about timing: missed deadlines, missing figures and lost events.

use std::cmp::Reverse;
use std::collections::BTreeSet;
use std::collections::HashMap;

use fun4_base::Duration;
use fun4_diagnostics::{Code, Diagnostic, Diagnostics};
use fun4_rtfm::{Program, TaskId};

use crate::no_bound::{entry, listed, quoted, shown, shown_pin, shown_task};
use crate::unproven::Lacks;
use crate::{Analysis, MinDoubt, NoBound, Verdict, WorstCase};

const MOST_MISSES: usize = 50;
const MOST_CONTRIBUTORS: usize = 3;

/// What the messages about timing cover.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Rigour {
    /// What can go wrong, and what keeps a verdict that the user has asked for from being given.
    Usual,
    /// All that stands in the way of a proof: also the periods of cycles, and queues without a
    /// bound.
    Proof,
}

fn time(nanos: u64) -> Duration {
    Duration::saturating(nanos)
}

impl Analysis {
    /// Whether the board has fewer priorities than the model wants, so that some share a level.
    pub fn has_merged_levels(&self) -> bool {
        self.schedule.levels.len() < self.schedule.wanted_levels
    }

    /// Reports what the bounds mean for the user.
    pub fn judge(&self, program: &Program, rigour: Rigour, diagnostics: &Diagnostics) {
        if program.events.sequencer.is_some() {
            return self.offline.iter().for_each(|offline| offline.judge(program, diagnostics));
        }
        let (mut late, mut lacks) = (Vec::new(), Lacks::default());
        for id in program.tasks.ids() {
            self.judge_queue(program, id, diagnostics);
            self.judge_min(program, id, diagnostics);
            match (self.timing.meets_deadline(program, id), self.timing.tasks[id].response) {
                (Some(false), _) => late.push(id),
                (None, Err(no_bound)) => lacks.deadlines.push((no_bound, id)),
                _ => lacks.queues.extend(
                    self.why_queue_is_unbounded(program, id).map(|no_bound| (no_bound, id)),
                ),
            }
        }
        self.report_misses(program, late, diagnostics);
        self.report_assumptions(program, diagnostics);
        if !self.timing.has_times {
            let most_urgent = program.tasks.ids().max_by_key(|&id| self.schedule.priorities[id]);
            let any_task = most_urgent.filter(|_| rigour == Rigour::Proof);
            let span = program.stated_deadline.or(any_task.map(|id| program.tasks[id].span));
            return span.into_iter().for_each(|at| self.report_no_times(program, at, diagnostics));
        }
        if rigour == Rigour::Proof || !lacks.deadlines.is_empty() {
            lacks.queues.retain(|_| rigour == Rigour::Proof);
            self.report_unproven(program, &lacks, Code::Unproven, diagnostics);
        } else if self.verdict(program) == Verdict::UnboundedQueue {
            self.report_unproven(program, &lacks, Code::UnboundedQueue, diagnostics);
        }
    }

    fn report_assumptions(&self, program: &Program, diagnostics: &Diagnostics) {
        let assumed = self.assumptions(program);
        if !assumed.is_empty() {
            let message = format!(
                "the deadlines of `{}` depend on a network that is not fully described",
                program.name
            );
            let warning = Diagnostic::new(
                Code::AssumedNetwork,
                program.exchange.received[0].message.span,
                message,
                "describe it under [network] in fun4.toml",
            );
            diagnostics.report(warning.note(format!("assumed: {}", assumed.join(", "))));
        }
    }

    fn judge_min(&self, program: &Program, id: TaskId, diagnostics: &Diagnostics) {
        let task = &program.tasks[id];
        let (Some(doubt), Some(min)) = (&self.timing.tasks[id].min_doubt, task.min) else { return };
        let help = "add `wait` after the `min`, so that an early release waits; or remove the \
                    `min`, and fun4 derives the rate from the sources";
        diagnostics.report(match doubt {
            MinDoubt::False { sources, distance } => {
                let apart = match *distance {
                    Duration::ZERO => "at once".to_owned(),
                    distance => format!("within {distance}"),
                };
                let message = format!(
                    "`min {min}` of `{}` is false: it is released twice {apart}",
                    shown_task(program, task)
                );
                let sources = quoted(sources.iter().map(|name| shown_pin(program, name)));
                Diagnostic::new(Code::FalseMin, task.span, message, help)
                    .note(format!("that follows from {sources}, whichever way the guards go"))
            }
            MinDoubt::Unconfirmed => {
                let message = format!(
                    "`{}` may come more often than its `min {min}`, and the receiver then drops it",
                    shown_task(program, task)
                );
                Diagnostic::new(Code::UnconfirmedMin, task.span, message, help)
                    .note("guards are not evaluated, so each one on the way counts as passing")
            }
        });
    }

    /// Reports the most urgent of the `late` tasks. Overload makes all that is less urgent late
    /// too, so those tell most.
    fn report_misses(&self, program: &Program, mut late: Vec<TaskId>, diagnostics: &Diagnostics) {
        late.sort_by_key(|&id| Reverse(self.schedule.priorities[id]));
        // The tasks inside one built-in block have one name, and the most urgent stands for them.
        let mut names = BTreeSet::new();
        late.retain(|&id| {
            let (task, name) = (&program.tasks[id], shown_task(program, &program.tasks[id]));
            name == task.name() || names.insert((name, task.deadline))
        });
        let rest = late.len().saturating_sub(MOST_MISSES);
        for (position, &id) in late.iter().take(MOST_MISSES).enumerate() {
            let error = self.miss(program, id);
            let is_last = rest > 0 && position + 1 == MOST_MISSES;
            diagnostics.report(if is_last {
                error.note(format!("{rest} more tasks can miss theirs; `fun4 analyze` lists all"))
            } else {
                error
            });
        }
    }

    fn judge_queue(&self, program: &Program, id: TaskId, diagnostics: &Diagnostics) {
        let Some(needed) = self.overflow(program, id) else { return };
        let (task, queue) = (&program.tasks[id], self.queues[id]);
        let help = match self.timing.tasks[id].backlog {
            Ok(_) => format!("`queue {needed}` is enough"),
            Err(_) => format!(
                "without `queue` it holds {}; execution times would prove a size",
                queue.derived
            ),
        };
        let message = format!(
            "`{}` can lose events: {needed} can be waiting, and its queue holds {}",
            shown_task(program, task),
            queue.capacity
        );
        diagnostics.add(Code::LostEvent, task.span, message, help);
    }

    fn miss(&self, program: &Program, id: TaskId) -> Diagnostic {
        let (task, timing) = (&program.tasks[id], &self.timing.tasks[id]);
        let reason = match timing.response {
            Ok(response) => format!("it takes up to {}", time(response)),
            Err(no_bound) if no_bound.is_endless() => self.timing.reason(no_bound).0.to_owned(),
            Err(NoBound::TooLarge | NoBound::GrowingBound)
                if timing.least_response > timing.known_execution =>
            {
                "the bound on its response grows past that, and keeps growing".to_owned()
            }
            Err(_) => format!("its own blocks take at least {}", time(timing.known_execution)),
        };
        let message = match task.deadline {
            Some(deadline) => {
                format!(
                    "`{}` can miss its deadline of {deadline}: {reason}",
                    shown_task(program, task)
                )
            }
            None => format!(
                "`{}` falls behind and can lose events: {reason}",
                shown_task(program, task)
            ),
        };
        let help = match timing.response {
            Err(no_bound @ (NoBound::SharedLink(_) | NoBound::FullLink(_))) => {
                self.timing.reason(no_bound).1
            }
            Err(no_bound) if task.deadline.is_none() => self.timing.reason(no_bound).1,
            _ => {
                "shorten the largest part, move work behind an `async` with a later deadline, or raise the deadline"
            }
        };
        let mut notes = Vec::new();
        if let (Ok(response), Ok(execution), Ok(blocking)) =
            (timing.response, timing.execution, timing.blocking)
        {
            let rest = response.saturating_sub(execution).saturating_sub(blocking);
            notes.push(format!(
                "execution {}, blocking {}, interference and jitter {}",
                time(execution),
                time(blocking),
                time(rest)
            ));
        } else if let Some(utilization) = self.timing.utilization {
            notes.push(format!("the utilisation is {:.1}%", utilization * 100.0));
        }
        let arriving = program
            .exchange
            .received
            .iter()
            .zip(&self.timing.messages)
            .filter(|(incoming, _)| incoming.task == id);
        notes.extend(arriving.filter_map(|(incoming, timing)| {
            Some(format!(
                "its message from `{}` is in the network for up to {}",
                incoming.message.sender,
                time(timing.transit.ok()?)
            ))
        }));
        notes.extend(timing.blocker.map(|blocker| {
            format!(
                "blocked for {} by `{}`, which holds `{}`",
                time(blocker.time),
                shown_task(program, &program.tasks[blocker.holder]),
                shown(program, &program.resources[blocker.resource].name)
            )
        }));
        let untimed = program.start_code.iter().filter(|code| code.time.is_none());
        let untimed = listed(untimed.map(|code| format!("`{}`", code.name)));
        if !untimed.is_empty() {
            notes.push(format!(
                "start-up can hold up a first interrupt until the second comes; to rule that out, \
                 state the time of {untimed} under [wcet]"
            ));
        }
        notes.extend(timing.worst_case.iter().flat_map(|case| explanation(program, id, case)));
        notes.extend(timing.worst_case.iter().flat_map(|case| self.kernel_notes(program, case)));
        let error = notes.into_iter().fold(
            Diagnostic::new(Code::MissedDeadline, task.span, message, help),
            Diagnostic::note,
        );
        match timing.blocker {
            Some(blocker) => error.label(program.tasks[blocker.holder].span, "this task blocks it"),
            None => error,
        }
    }

    /// What the interrupts of a worst case are, where they take half of it or more.
    fn kernel_notes(&self, program: &Program, case: &WorstCase) -> Vec<String> {
        if case.interrupts == 0 || case.interrupts < case.window / 2 {
            return Vec::new();
        }
        let triggers =
            case.released.iter().map(|&task| shown_pin(program, &program.tasks[task].trigger));
        let triggers: BTreeSet<String> = triggers.map(|trigger| format!("`{trigger}`")).collect();
        vec![
            format!(
                "the interrupts are the timers, the polling of pins and the inputs, if all come at once: {}",
                listed(triggers.into_iter())
            ),
            format!(
                "each task that they release counts {}, which grows with the timers and with the largest data \
                 that a source brings (see `string-capacity`); `release` under [kernel] states a time of your own",
                self.overheads.release
            ),
        ]
    }
}

/// Two notes on a missed deadline: the chain that leads to the task, and its largest delays.
fn explanation(program: &Program, id: TaskId, case: &WorstCase) -> [String; 2] {
    let events = case.entries.iter().map(|&(function, work)| {
        (format!("`{}`", shown_pin(program, entry(program, function))), work)
    });
    let others = case.loads.iter().filter(|(task, load)| *task != id && load.time > 0);
    let others = others.map(|(task, load)| {
        let name = shown_task(program, &program.tasks[*task]);
        (format!("the task `{name}`"), load.work(case.window))
    });
    let interrupts = (case.interrupts > 0).then(|| ("the interrupts".to_owned(), case.interrupts));
    // The parts of one built-in block have one name, and add up.
    let (mut parts, mut places) = (Vec::<(String, u64)>::new(), HashMap::new());
    for (name, work) in events.chain(others).chain(interrupts) {
        let place = *places.entry(name.clone()).or_insert_with(|| {
            parts.push((name, 0));
            parts.len() - 1
        });
        parts[place].1 = parts[place].1.saturating_add(work);
    }
    parts.sort_by_key(|&(_, work)| Reverse(work));
    let parts =
        parts.iter().take(MOST_CONTRIBUTORS).map(|(name, work)| format!("{name} {}", time(*work)));
    [
        format!("the chain: {}", quoted(case.chain.iter().map(|name| shown_pin(program, name)))),
        format!("the largest parts: {}", listed(parts)),
    ]
}
