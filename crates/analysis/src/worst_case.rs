//! What makes up the longest response of a stream, for the messages and the report.

use std::collections::{BTreeMap, BTreeSet};

use fun4_rtfm::Statement;

use crate::arrivals::streams::StreamId;
use crate::times::solver::Solver;
use crate::{Load, WorstCase};

/// The busy window of a stream's worst job. `None` if its response has no bound.
pub(crate) fn worst_case(solver: &Solver<'_>, id: StreamId) -> Option<WorstCase> {
    let (streams, hop) = (solver.streams, solver.streams[id].hop());
    let (program, response) = (solver.devices[hop.device].program, solver.responses[id].ok()?);
    let level = solver.level(hop.device, solver.priority(id));
    let member = |id: StreamId| level.families.members[solver.places[id]];
    let (own, mut families, mut interrupts) = (member(id)?, BTreeMap::new(), 0_u64);
    let mut released = BTreeSet::new();
    for item in &level.items {
        match (solver.load_in(&level, item, response.phase, 0), item.stream) {
            (Some(load), _) if item.is_kernel => {
                interrupts = interrupts.saturating_add(load.work(response.window));
                released.extend(item.stream.map(|id| streams[id].hop().task));
            }
            (Some(load), Some(anchor)) => drop(families.insert(anchor, load)),
            _ => {}
        }
    }
    families.entry(own.anchor).or_insert(Load {
        time: member(own.anchor)?.work,
        period: None,
        jitter: 0,
    });
    let loads = solver.of_device[hop.device].iter().filter_map(|&other| {
        let here = member(other)?;
        let (family, anchor) = (families.get(&here.anchor)?, member(here.anchor)?);
        let most = if here.anchor == own.anchor { own.shortfall } else { 0 };
        let jobs = here.jobs.saturating_mul(family.time.div_ceil(anchor.work.max(1)));
        let time = solver.cost(other).known.saturating_mul(jobs);
        (here.shortfall <= most).then_some((streams[other].hop().task, Load { time, ..*family }))
    });
    let way = solver.way_to(id).into_iter().filter_map(|id| solver.task(id).entry.clone());
    let chain =
        [solver.source_name(streams[id].source()).to_owned()].into_iter().chain(way).collect();
    let (mut entries, mut open) = (BTreeMap::new(), vec![solver.task(id).function]);
    while let Some(function) = open.pop() {
        entries.entry(function).or_insert_with(|| {
            open.extend(program.successors(function, false));
            own_time(&program.functions[function].body)
        });
    }
    let entries = entries.into_iter().filter(|&(_, time)| time > 0).collect();
    Some(WorstCase {
        chain,
        window: response.window,
        loads: loads.collect(),
        interrupts,
        released,
        entries,
    })
}

/// The time that `statements` state, without their claims and the functions that they call.
fn own_time(statements: &[Statement]) -> u64 {
    let time = |statement: &Statement| match statement {
        Statement::Spend(Some(time)) | Statement::Overhead(time) => time.nanos(),
        Statement::Sleep(sleep) => sleep.time.map_or(0, |time| time.nanos()),
        Statement::Choice { arms, otherwise } => {
            arms.iter().map(|(_, body)| own_time(body)).fold(own_time(otherwise), u64::max)
        }
        Statement::Loop { body, .. } => own_time(body),
        _ => 0,
    };
    statements.iter().map(time).fold(0, u64::saturating_add)
}
