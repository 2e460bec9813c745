//! Which of the stated execution times applies to an input event.

use fun4_base::Duration;
use fun4_network::{Behaviour, Chart, Entry, EntryId};
use fun4_rtfm::Statement;

use crate::Lowering;

/// The parts of the execution time of one input event.
#[derive(Default)]
pub(crate) struct EventTime {
    /// The [`Statement::Spend`] for the event itself, unless it needs none.
    pub spend: Option<Statement>,
    /// What fun4 adds for the work that no stated time includes.
    pub overhead: Duration,
    /// Whether the times of the algorithms that run come on top.
    pub adds_algorithms: bool,
}

impl EventTime {
    /// What stands for these times in the event's function.
    pub fn statements(self) -> impl Iterator<Item = Statement> {
        let overhead =
            (self.overhead > Duration::ZERO).then_some(Statement::Overhead(self.overhead));
        self.spend.into_iter().chain(overhead)
    }
}

/// Whether the event runs any algorithm, and each that it can run has a time.
fn algorithms_have_times(chart: &Chart, event: EntryId) -> bool {
    if chart.algorithms.values().all(|algorithm| algorithm.execution_time.is_none()) {
        return false;
    }
    let states = chart.ecc.entered(chart.ecc.awaiting(event), event);
    let actions = states.iter().flat_map(|&state| &chart.ecc.states[state].actions);
    let mut algorithms = actions.filter_map(|action| action.algorithm).peekable();
    algorithms.peek().is_some()
        && algorithms.all(|index| chart.algorithms[index].execution_time.is_some())
}

impl Lowering<'_> {
    /// Timers and the borders of composites are the kernel's work, and need no time of their own.
    pub(crate) fn takes_time(&self, entry: Entry) -> bool {
        matches!(
            self.network.blocks[entry.block].ty.behaviour,
            Behaviour::Chart(_) | Behaviour::Service(_)
        )
    }

    pub(crate) fn execution_time(&self, entry: Entry) -> EventTime {
        let block = &self.network.blocks[entry.block];
        let mut settings = block.execution_times.iter().filter(|(index, _)| *index == entry.index);
        let stated =
            settings.next().map(|&(_, time)| time).or(block.ty.entry(entry.index).execution_time);
        if stated.is_some() || !self.takes_time(entry) {
            let spend = stated.map(|time| Statement::Spend(Some(time)));
            return EventTime { spend, ..EventTime::default() };
        }
        if let Behaviour::Chart(chart) = &block.ty.behaviour
            && algorithms_have_times(chart, entry.index)
            && let Some(overhead) = self.own_work(entry, chart)
        {
            return EventTime { spend: None, overhead, adds_algorithms: true };
        }
        // Whoever wrote `default` did not have this block's arrays and strings in mind.
        let overhead = self.default_time.map_or(Duration::ZERO, |_| self.bulk_copying_time(entry));
        EventTime {
            spend: Some(Statement::Spend(self.default_time)),
            overhead,
            adds_algorithms: true,
        }
    }
}
