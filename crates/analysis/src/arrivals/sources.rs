//! How often each source fires.

use fun4_base::{Duration, Table};
use fun4_rtfm::{Incoming, MessageId, Program, SourceId, SourceKind, TimerKind};

/// What makes a source fire again and again.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Recurrence {
    Never,
    /// It is a cycle, with this shortest period if that is above 0.
    Cycle(Option<Duration>),
    /// It is a delay that tasks start, with this shortest time if that is above 0.
    Delay(Option<Duration>),
    /// The world outside fires it, and only the `min` of its tasks says how often.
    Outside,
    /// Another device sends to it.
    Message,
    /// Tasks of the same device publish to it.
    Local,
}

/// The occurrences of one source.
#[derive(Clone, Copy)]
pub(crate) struct Occurrences {
    /// How many there are in a whole run, beside those that recur: one at start-up or at the end,
    /// and one for each stimulus.
    pub once: u64,
    pub recurrence: Recurrence,
}

/// The occurrences of each source of `program`.
pub(crate) fn occurrences(program: &Program) -> Table<SourceId, Occurrences> {
    let mut stimuli = program.functions.map(|_| 0);
    program.stimuli.iter().for_each(|stimulus| stimuli[stimulus.function] += 1);
    program.sources.map(|source| {
        let (once, recurrence) = match source.kind {
            SourceKind::Startup | SourceKind::Shutdown => (1, Recurrence::Never),
            SourceKind::Manual => (0, Recurrence::Never),
            SourceKind::External => (0, Recurrence::Outside),
            SourceKind::Local => (0, Recurrence::Local),
            SourceKind::Message => (0, Recurrence::Message),
            SourceKind::Timer(timer) => {
                let time = Some(program.timers[timer].least_time()).filter(|time| time.nanos() > 0);
                match program.timers[timer].kind {
                    TimerKind::Periodic => (0, Recurrence::Cycle(time)),
                    TimerKind::OneShot | TimerKind::Restartable => (0, Recurrence::Delay(time)),
                }
            }
        };
        Occurrences { once: once + stimuli[source.function], recurrence }
    })
}

/// Finds the receiver of the message `id` of `sender`: the index of its device in `programs`, and
/// its entry for the message. `None` if that device or that entry is not there.
pub fn receiver<'a>(
    programs: impl Iterator<Item = &'a Program>,
    sender: &Program,
    id: MessageId,
) -> Option<(usize, &'a Incoming)> {
    let outgoing = &sender.exchange.sent[id];
    let (device, program) = programs
        .enumerate()
        .find(|(_, program)| program.name == sender.exchange.peers[outgoing.peer].0)?;
    Some((
        device,
        program
            .exchange
            .received
            .iter()
            .find(|incoming| incoming.message.id == outgoing.message.id)?,
    ))
}
