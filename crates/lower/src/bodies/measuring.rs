//! What `fun4 measure` needs in order to tell which code a run has not timed.

use fun4_network::{AlgorithmId, Behaviour, Entry};
use fun4_rtfm::{StandIn, Statement};

use crate::facts::drivers::driver;
use crate::facts::scope::Scope;
use crate::state::builder::Builder;

/// What notes that `entry` runs an algorithm. `None` unless the program is measured.
pub(super) fn mark(
    builder: &mut Builder<'_>,
    entry: Entry,
    algorithm: AlgorithmId,
) -> Option<Statement> {
    let Scope { network, target, .. } = builder.scope;
    let behaviour = &network.blocks[entry.block].ty.behaviour;
    let (true, Behaviour::Chart(chart)) = (target.is_measured(), behaviour) else { return None };
    let (marks, name) = (&mut builder.program.algorithms, &chart.algorithms[algorithm].name);
    marks.push((network.entry_name(entry).into(), name.as_str().into()));
    Some(Statement::Mark(marks.len() - 1))
}

/// Notes an input event of a service block whose real code a measured program lacks.
pub(super) fn note_stand_in(builder: &mut Builder<'_>, entry: Entry) {
    let Scope { network, target, .. } = builder.scope;
    let ty = &network.blocks[entry.block].ty;
    let (true, Behaviour::Service(service)) = (target.is_measured(), &ty.behaviour) else { return };
    let stand_in = match driver(builder.scope, entry.block) {
        _ if service.is_implemented || ty.core().is_some() => return,
        Some(_) if target.is_simulated() => StandIn::SimulatedDriver,
        Some(_) => return,
        None => StandIn::Nothing,
    };
    builder.program.stand_ins.push((network.entry_name(entry).into(), stand_in));
}
