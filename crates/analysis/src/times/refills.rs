//! How often other events can refill a gate while one event goes round its loop.
//!
//! The streams are listed for an assumed number of refills, and their bounds then give that number
//! anew. If it is no greater, the assumption holds. For suppose that some event is the first to pass
//! a gate more often than assumed. Until then all bounds are true, so its life so far is within its
//! bound, and has seen no more refills than were assumed. Then it cannot pass again.

use std::collections::BTreeMap;

use crate::Bound;
use crate::arrivals::gates::{Gate, Refills};
use crate::arrivals::hops::NodeId;
use crate::arrivals::streams::StreamId;
use crate::times::load::{greater, lesser, plus};
use crate::times::solver::Solver;

impl Solver<'_> {
    /// The most refills of `gate` during the life of one event in its loop.
    pub fn refills(&self, gate: &Gate) -> Refills {
        let of_task =
            |&(node, count): &(NodeId, u64)| self.of_task[node].iter().map(move |&id| (id, count));
        let refillers: Vec<(StreamId, u64)> = gate.refillers.iter().flat_map(of_task).collect();
        let mut most = BTreeMap::new();
        for (entry, life) in self.lives(gate) {
            self.spend(refillers.len())?;
            let sender = self.streams[entry].parent();
            let from_entry = self.refills_within(&refillers, life, entry);
            let refills = match sender {
                Some(sender) if self.streams[sender].hop().device == gate.device => {
                    let feeder = &self.streams[entry].feeders[0];
                    let life = plus(plus(life, self.shift(feeder)), Ok(feeder.hop.offset));
                    let own = refillers
                        .iter()
                        .find(|&&(id, _)| id == sender && self.refills_first(gate, id));
                    let own = own.map_or(0, |&(_, count)| count);
                    let from_sender = self.refills_within(&refillers, life, sender);
                    let from_sender = from_sender.map(|refills| refills.saturating_sub(own));
                    // What an opener leaves behind can be refilled before its event arrives.
                    match gate.openers.contains_key(&self.streams[sender].node) {
                        true => from_sender,
                        false => lesser(from_entry, from_sender),
                    }
                }
                _ => from_entry,
            };
            let known = most.entry(sender.map(|sender| self.streams[sender].node)).or_insert(0);
            *known = refills?.max(*known);
        }
        Ok(most)
    }

    /// Whether a job of `sender` has made its own refills before its event passes the gate. It has,
    /// unless the loop can preempt it.
    fn refills_first(&self, gate: &Gate, sender: StreamId) -> bool {
        let priorities = &self.devices[gate.device].schedule.priorities;
        let priority = |node: NodeId| priorities[self.ways.graph.tasks[node].1];
        gate.openers.contains_key(&self.streams[sender].node)
            || gate.hops.iter().all(|&(node, _)| priority(node) <= self.priority(sender))
    }

    /// Each stream at which events enter the loop of `gate`, with the longest time from its baseline
    /// to the end of a job that follows from it in that loop.
    fn lives(&self, gate: &Gate) -> Vec<(StreamId, Bound)> {
        let inside = gate.scope.iter().flat_map(|&node| &self.of_task[node]);
        let mut lives: BTreeMap<StreamId, Bound> = inside.map(|&id| (id, self.time(id))).collect();
        let mut entries = Vec::new();
        while let Some((id, life)) = lives.pop_last() {
            let stream = &self.streams[id];
            match stream.parent().and_then(|parent| lives.get_mut(&parent)) {
                Some(before) => {
                    let until = plus(self.shift(&stream.feeders[0]), Ok(stream.hop().offset));
                    *before = greater(*before, plus(until, life));
                }
                None => entries.push((id, life)),
            }
        }
        entries
    }

    /// How many refills there can be from the start of a job of `first` until `time` after its
    /// baseline.
    fn refills_within(&self, refillers: &[(StreamId, u64)], time: Bound, first: StreamId) -> Bound {
        refillers.iter().try_fold(0, |sum: u64, &(id, count)| {
            let (rate, jitter) = (self.streams[id].rate?, self.jitters[id]);
            // A job that is as urgent and was ready earlier has ended when that of `first` starts.
            let has_ended = self.streams[id].hop().device == self.streams[first].hop().device
                && self.priority(id) >= self.priority(first);
            let earlier = if has_ended { jitter.lateness } else { self.time(id) };
            let span = plus(plus(time, earlier), jitter.drift);
            let occurrences = rate.period.map_or(Ok(1), |period| Ok(span? / period + 1))?;
            Ok(sum.saturating_add(occurrences.saturating_mul(rate.count).saturating_mul(count)))
        })
    }
}
