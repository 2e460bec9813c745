//! Which of the stated execution times applies to an input event.

use fun4_network::{Behaviour, Entry};
use fun4_rtfm::Statement;

use crate::Lowering;

impl Lowering<'_> {
    /// Timers and the borders of composites are the kernel's work, and need no time of their own.
    pub(crate) fn takes_time(&self, entry: Entry) -> bool {
        matches!(
            self.network.blocks[entry.block].ty.behaviour,
            Behaviour::Chart(_) | Behaviour::Service(_)
        )
    }

    /// The time of the event itself, and whether those of its algorithms come on top.
    pub(crate) fn execution_time(&self, entry: Entry) -> (Option<Statement>, bool) {
        let block = &self.network.blocks[entry.block];
        let mut settings = block.execution_times.iter().filter(|(index, _)| *index == entry.index);
        let stated =
            settings.next().map(|&(_, time)| time).or(block.ty.entry(entry.index).execution_time);
        if stated.is_some() || !self.takes_time(entry) {
            return (stated.map(|time| Statement::Spend(Some(time))), false);
        }
        if let Behaviour::Chart(chart) = &block.ty.behaviour
            && chart.algorithms.iter().any(|algorithm| algorithm.execution_time.is_some())
        {
            let states = chart.ecc.entered(&chart.ecc.resting, entry.index);
            let actions = states.iter().flat_map(|&state| &chart.ecc.states[state].actions);
            let mut algorithms = actions.filter_map(|action| action.algorithm).peekable();
            if algorithms.peek().is_some()
                && algorithms.all(|index| chart.algorithms[index].execution_time.is_some())
            {
                return (None, true);
            }
        }
        (Some(Statement::Spend(self.default_time)), true)
    }
}
