//! Which of the stated execution times applies to an input event.

use fun4_base::Duration;
use fun4_network::{Behaviour, Block, Chart, Entry, EntryId};
use fun4_rtfm::Statement;

use super::charts::time_outside_algorithms;
use super::transfers::bulk_copying_time;
use crate::facts::scope::Scope;

/// The parts of the execution time of one input event.
#[derive(Default)]
pub(crate) struct EventTime {
    /// The [`Statement::Spend`] for the event itself, unless it needs none.
    spend: Option<Statement>,
    /// What fun4 adds for the work that no stated time includes.
    overhead: Duration,
    /// Whether the times of the algorithms that run come on top.
    pub adds_algorithms: bool,
}

impl EventTime {
    /// A time for the event wins over times for its algorithms, and those win over the default.
    pub fn of(scope: Scope<'_>, entry: Entry) -> Self {
        let block = &scope.network.blocks[entry.block];
        let stated = stated_for_event(block, entry.index);
        if stated.is_some() || !scope.takes_time(entry) {
            let spend = stated.map(|time| Statement::Spend(Some(time)));
            return Self { spend, ..Self::default() };
        }
        if let Behaviour::Chart(chart) = &block.ty.behaviour
            && algorithms_have_times(chart, entry.index)
            && let Some(overhead) = time_outside_algorithms(scope, entry, &chart.ecc)
        {
            return Self { spend: None, overhead, adds_algorithms: true };
        }
        // Whoever wrote `default` did not have this block's arrays and strings in mind.
        let default = scope.default_time;
        let overhead = default.map_or(Duration::ZERO, |_| bulk_copying_time(scope, entry));
        Self { spend: Some(Statement::Spend(default)), overhead, adds_algorithms: true }
    }

    /// The time of the event without its algorithms and fun4's work. `None` if it is not known.
    pub fn stated(&self) -> Option<Duration> {
        if let Some(Statement::Spend(time)) = self.spend { time } else { Some(Duration::ZERO) }
    }

    /// What stands for these times in the event's function.
    pub fn statements(self) -> impl Iterator<Item = Statement> {
        let overhead =
            (self.overhead > Duration::ZERO).then_some(Statement::Overhead(self.overhead));
        self.spend.into_iter().chain(overhead)
    }
}

/// The time that `[wcet]` or the type states for an input event as a whole.
fn stated_for_event(block: &Block, event: EntryId) -> Option<Duration> {
    let setting = block.execution_times.iter().find(|(named, _)| *named == event);
    setting.map(|&(_, time)| time).or(block.ty.entry(event).execution_time)
}

/// The time `estimate` of a copy that one of `events` makes, cut down to their longest stated time,
/// which holds the copy. RTFM-core can also emit from its tasks, so there the estimate stands.
pub(crate) fn within_stated_times(
    block: &Block,
    mut events: impl Iterator<Item = EntryId>,
    estimate: Duration,
) -> Duration {
    let longest = events.try_fold(None, |longest: Option<Duration>, event| {
        Some(longest.max(Some(stated_for_event(block, event)?)))
    });
    let longest = longest.flatten().filter(|_| block.ty.core().is_none() && block.is_held());
    longest.map_or(estimate, |longest| longest.min(estimate))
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
