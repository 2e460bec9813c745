//! The blocks that give timers their times, run until no wire's range grows.

use std::collections::BTreeSet;
use std::collections::hash_map::Entry::{Occupied, Vacant};

use fun4_base::Id;
use fun4_model::Delivery;
use fun4_network::{Behaviour, BlockId, Entry, Exit, ExitId, Network, Reading, VariableId, WireId};
use rustc_hash::{FxHashMap, FxHashSet};

use super::block::{Input, emissions};
use super::budget::Pool;
use super::machine::Machine;
use super::precedence::{Milestone, Precedence};
use super::range::Range;
use super::widening::{Growing, Patience, Widening};
use super::wiring::Wiring;

struct Solver<'a> {
    wiring: &'a Wiring<'a>,
    precedence: Precedence<'a>,
    pool: Pool,
    /// For each wire that matters, the positions of the blocks that sample it in the order of work.
    readers: FxHashMap<WireId, Vec<usize>>,
    /// The positions of the blocks that have to be run again.
    open: BTreeSet<usize>,
    /// The blocks that took too long, and so write anything.
    given_up: FxHashSet<BlockId>,
    /// What each exit writes to each wire.
    emitted: FxHashMap<(Exit, WireId), Growing>,
    /// What all exits together write to each wire.
    written: FxHashMap<WireId, Range>,
    start_times: FxHashMap<BlockId, Range>,
}

/// The range of `DT` when each of `timers` is started. One that is never started is left out.
pub(super) fn start_times(network: &Network, timers: &[BlockId]) -> FxHashMap<BlockId, Range> {
    let wiring = Wiring::of(network);
    let blocks = contributors(&wiring, timers);
    let mut solver = Solver {
        wiring: &wiring,
        precedence: Precedence::new(&wiring),
        pool: Pool { allowance: 10_000, reserve: 4_000_000 },
        readers: FxHashMap::default(),
        open: (0..blocks.len()).collect(),
        given_up: FxHashSet::default(),
        emitted: FxHashMap::default(),
        written: FxHashMap::default(),
        start_times: FxHashMap::default(),
    };
    for (position, &block) in blocks.iter().enumerate() {
        for wire in followed_wires(&wiring, block) {
            solver.readers.entry(wire).or_default().push(position);
        }
    }
    while let Some(position) = solver.open.pop_first() {
        solver.run(blocks[position]);
    }
    solver.start_times
}

fn followed_wires<'a>(wiring: &'a Wiring<'_>, block: BlockId) -> impl Iterator<Item = WireId> + 'a {
    let readings = wiring.network.blocks[block].samples.iter().filter_map(|sample| sample.reading);
    readings.map(|reading| reading.wire).filter(|&wire| wiring.is_followed(wire))
}

/// The timers and all blocks whose data can reach them. Outside loops, a writer comes before its
/// readers, so that each block is run once.
fn contributors(wiring: &Wiring<'_>, timers: &[BlockId]) -> Vec<BlockId> {
    let (mut order, mut seen) = (Vec::new(), FxHashSet::default());
    let mut seen_wires = FxHashSet::default();
    let mut stack: Vec<(BlockId, bool)> = timers.iter().map(|&timer| (timer, false)).collect();
    while let Some((block, has_writers_listed)) = stack.pop() {
        if has_writers_listed {
            order.push(block);
        } else if seen.insert(block) {
            stack.push((block, true));
            for wire in followed_wires(wiring, block) {
                let writers = wiring.writers(wire);
                if seen_wires.insert(wire) || writers.len() == 1 {
                    stack.extend(writers.iter().map(|&writer| (writer, false)));
                }
            }
        }
    }
    order
}

fn join(known: Option<Range>, more: Option<&Range>) -> Option<Range> {
    match (known, more) {
        (Some(known), Some(more)) => Some(known.join(more)),
        (known, more) => known.or(more.cloned()),
    }
}

impl<'a> Solver<'a> {
    /// Runs a block with the ranges that its wires have so far, and adds what it writes.
    fn run(&mut self, id: BlockId) {
        if self.given_up.contains(&id) {
            return;
        }
        let (wiring, block) = (self.wiring, &self.wiring.network.blocks[id]);
        let entries = block.ty.entries().map(|index| Entry { block: id, index });
        let connected: Vec<Entry> = entries.filter(|&it| !wiring.senders(it).is_empty()).collect();
        let has_rivals = connected.len() > 1 && matches!(block.ty.behaviour, Behaviour::Chart(_));
        let inputs: Vec<Input<'_>> =
            connected.into_iter().filter_map(|entry| self.input(entry, has_rivals)).collect();
        let not_set = FxHashMap::default();
        let set = wiring.set_variables.get(&id).unwrap_or(&not_set);
        let result = [Patience::FULL, Patience::LITTLE].into_iter().find_map(|patience| {
            self.pool.lend(|budget| {
                let mut machine = Machine::new(budget, Widening::new(patience), set);
                let emitted = emissions(&mut machine, block, &inputs, wiring.triggered(id)).ok()?;
                Some((emitted, machine.widening))
            })
        });
        let (emitted, mut widening) = match result {
            Some((emitted, widening)) => (Some(emitted), widening),
            None => {
                self.given_up.insert(id);
                (None, Widening::new(Patience::FULL))
            }
        };
        widening.patience = Patience::FULL;
        let value = |exit: ExitId, pin: VariableId| {
            let Some(emitted) = &emitted else { return Some(Range::Any) };
            let state = emitted.get(&exit)?.as_ref()?;
            join(Some(state[pin.index()].clone()), set.get(&pin.index()))
        };
        if let Behaviour::Timer(_) = block.ty.behaviour {
            let known = self.start_times.remove(&id);
            let time = join(known, value(ExitId::EXPIRY, VariableId::DT).as_ref());
            self.start_times.extend(time.map(|time| (id, time)));
        }
        for exit in block.ty.exits().map(|index| Exit { block: id, index }) {
            for write in wiring.network.writes(exit) {
                if let Some(range) = value(exit.index, write.pin) {
                    self.write(exit, write.wire, range, &widening);
                }
            }
        }
    }

    fn write(&mut self, exit: Exit, wire: WireId, range: Range, widening: &Widening) {
        let Some(readers) = self.readers.get(&wire) else { return };
        let emitted = match self.emitted.entry((exit, wire)) {
            Vacant(first) => first.insert(range.into()),
            Occupied(mut known) => {
                if !widening.grow(known.get_mut(), &range) {
                    return;
                }
                known.into_mut()
            }
        };
        let before = self.written.remove(&wire);
        let after = join(before.clone(), Some(&emitted.range));
        // The readers of a wire with one writer may look at what a single exit writes.
        if after != before || self.wiring.writers(wire).len() == 1 {
            self.open.extend(readers);
        }
        self.written.extend(after.map(|range| (wire, range)));
    }

    /// An event with what it samples. `None` as long as a wire has no value that it could find.
    /// `has_rivals` says that another input of its chart could come first.
    fn input(&mut self, entry: Entry, has_rivals: bool) -> Option<Input<'a>> {
        let wiring = self.wiring;
        let samples = wiring.network.samples(entry).map(|sample| {
            let wire = sample.reading.map_or(Some(Range::Any), |it| self.sampled(entry, it))?;
            Some((&sample.assignment, wire))
        });
        let samples = samples.collect::<Option<_>>()?;
        let can_be_early =
            !has_rivals || self.precedence.can_precede(entry, Milestone::Prepared(entry.block));
        Some(Input { entry: entry.index, samples, prepares: wiring.prepares(entry), can_be_early })
    }

    /// What an event can find on a wire.
    fn sampled(&mut self, entry: Entry, reading: Reading) -> Option<Range> {
        let (wiring, id) = (self.wiring, reading.wire);
        if !self.readers.contains_key(&id) {
            return Some(Range::Any);
        }
        let senders = wiring.senders(entry);
        let found = if senders.iter().all(|&(exit, position)| self.hands_over(exit, position, id)) {
            let emitted = senders.iter().filter_map(|&(exit, _)| self.emitted.get(&(exit, id)));
            emitted.fold(None, |all, emitted| join(all, Some(&emitted.range)))
        } else {
            let (wire, written) = (&wiring.network.wires[id], self.written.get(&id).cloned());
            let initial = Range::of(&wire.copies[reading.copy], &wire.ty);
            let with_initial = join(written.clone(), Some(&initial));
            let sees_initial = with_initial != written
                && self.precedence.can_precede(entry, Milestone::Written(id));
            if sees_initial { with_initial } else { written }
        };
        join(found, wiring.set_wires.get(&reading))
    }

    /// Whether the receiver of an exit's connection finds on `wire` what that very event has
    /// written. It does if it is called by the wire's only writer, which is held meanwhile.
    fn hands_over(&self, exit: Exit, position: usize, wire: WireId) -> bool {
        let network = self.wiring.network;
        network.connections[network.leaving(exit)[position]].delivery == Delivery::Sync
            && network.blocks[exit.block].is_held()
            && self.wiring.writers(wire) == [exit.block]
            && !self.wiring.is_triggered(exit)
            && network.writes(exit).any(|write| write.wire == wire)
    }
}
