//! What `fun4 measure` needs in order to tell which code a run has not timed.

use fun4_network::{AlgorithmId, Behaviour, Entry};
use fun4_rtfm::{StandIn, Statement};

use crate::Lowering;

impl Lowering<'_> {
    /// What notes that `entry` runs the algorithm with this index, in a program that is measured.
    pub(crate) fn mark(&mut self, entry: Entry, algorithm: AlgorithmId) -> Option<Statement> {
        let behaviour = &self.network.blocks[entry.block].ty.behaviour;
        let (true, Behaviour::Chart(chart)) = (self.surroundings.is_measured, behaviour) else {
            return None;
        };
        let name = chart.algorithms[algorithm].name.as_str();
        self.program.algorithms.push((self.network.entry_name(entry).into(), name.into()));
        Some(Statement::Mark(self.program.algorithms.len() - 1))
    }

    /// Notes an input event of a service block whose real code a measured program lacks.
    pub(crate) fn note_stand_in(&mut self, entry: Entry) {
        let ty = &self.network.blocks[entry.block].ty;
        let (true, Behaviour::Service(service)) = (self.surroundings.is_measured, &ty.behaviour)
        else {
            return;
        };
        let stand_in = match self.driver(entry.block) {
            _ if service.is_implemented || ty.core().is_some() => return,
            Some(_) if self.surroundings.is_simulated => StandIn::SimulatedDriver,
            Some(_) => return,
            None => StandIn::Nothing,
        };
        self.program.stand_ins.push((self.network.entry_name(entry).into(), stand_in));
    }
}
