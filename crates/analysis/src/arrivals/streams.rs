//! The jobs of each task, by the way that leads to them from a source or from a limit.
//!
//! Each way is a stream. Every hop is first in, first out, so the jobs of one stream run in the
//! order of its occurrences, unless [`Stream::is_unordered`] says otherwise. A way can lead over
//! several devices. All ways into one limit meet in one stream, which is how loops close.

use std::collections::{BTreeMap, HashMap, VecDeque};

use fun4_base::{Id, Table, id_type};
use fun4_rtfm::{SourceId, TimerId};

use crate::NoBound;
use crate::arrivals::effects::Effects;
use crate::arrivals::gates::{GateId, Refills};
use crate::arrivals::hops::{Hop, NodeId, ReleaseGraph};
use crate::arrivals::limits::{Inlet, Limits, root_rate};
use crate::arrivals::rate::{Limit, Origin, Rate};

/// The analysis gives up beyond this many streams. Their number can double at every step.
const MOST_STREAMS: usize = 200_000;

id_type!(StreamId);

/// One way in which the jobs of a stream are released.
#[derive(Clone, Copy)]
pub(crate) struct Feeder {
    /// The stream whose jobs release them. `None` if the source does.
    pub sender: Option<StreamId>,
    /// The source from which that was first reached, with the index of its device.
    pub source: (usize, SourceId),
    pub hop: Hop,
    /// Whether the sender lies on a loop with the task that it releases.
    pub returns: bool,
}

/// The jobs of one task that come about in one way.
pub(crate) struct Stream {
    pub node: NodeId,
    /// The ways in which they are released. Only a stream with a limit has more than one.
    pub feeders: Vec<Feeder>,
    pub rate: Result<Rate, NoBound>,
    /// What its rate follows from. `None` if it is its sender's.
    pub origin: Option<Origin>,
    /// The stream with an origin that it descends from, which can be itself.
    pub head: StreamId,
    /// The streams without an origin that its jobs release.
    pub children: Vec<StreamId>,
    /// Whether a message lies on the way here.
    pub has_crossed: bool,
    /// Whether a later occurrence can overtake an earlier one. Behind a message, an offset counts
    /// from a baseline that is late by that message's time in the network, which varies.
    pub is_unordered: bool,
}

impl Stream {
    /// The step into the stream. Of several it is the first, and all lead to the same task.
    pub fn hop(&self) -> &Hop {
        &self.feeders[0].hop
    }

    pub fn source(&self) -> (usize, SourceId) {
        self.feeders[0].source
    }

    /// The stream that this one has its rate from.
    pub fn parent(&self) -> Option<StreamId> {
        self.feeders[0].sender.filter(|_| self.origin.is_none())
    }
}

/// The streams of all devices that are analysed together. Each comes after its first sender.
#[derive(Default)]
pub(crate) struct Streams {
    pub all: Table<StreamId, Stream>,
    /// How many ways there are to start each delay, by its device.
    starts: HashMap<(usize, TimerId), u64>,
}

impl Streams {
    /// Follows every way from every source. `refills` says how many refills each gate gets during
    /// the life of one event. `None` if there are too many ways to list.
    pub fn of(
        devices: &[Effects<'_>],
        graph: &ReleaseGraph,
        limits: &Limits,
        refills: &Table<GateId, Refills>,
    ) -> Option<Self> {
        let mut lister = Lister {
            graph,
            limits,
            refills,
            streams: Self::default(),
            limited: BTreeMap::new(),
            heads: VecDeque::new(),
            feeders: 0,
        };
        for root in &graph.roots {
            for &hop in &root.hops {
                let feeder = Feeder { sender: None, source: root.source, hop, returns: false };
                let stream =
                    lister.enter(feeder, root_rate(devices, root, &hop), limits.on(graph, &hop));
                lister.heads.extend(stream);
                while let Some(head) = lister.heads.pop_front() {
                    lister.follow(head)?;
                }
            }
        }
        devices.iter().all(Effects::is_complete).then_some(lister.streams)
    }

    /// Whether only one hop of one stream starts the delay of `hop`, once in each of its jobs.
    pub fn is_only_start(&self, hop: &Hop) -> bool {
        hop.timer.is_some_and(|timer| self.starts[&(hop.device, timer)] == 1)
    }
}

/// How often a way can still pass each gate of the loops that it is in.
type Passes = BTreeMap<GateId, u64>;

struct Lister<'a> {
    graph: &'a ReleaseGraph,
    limits: &'a Limits,
    refills: &'a Table<GateId, Refills>,
    streams: Streams,
    /// The stream of each limit that has been reached.
    limited: BTreeMap<Inlet, StreamId>,
    /// The streams with an origin whose ways are yet to be followed.
    heads: VecDeque<StreamId>,
    feeders: usize,
}

impl Lister<'_> {
    /// Adds the jobs that `feeder` releases at `rate`. Returns their stream, unless it has a limit.
    fn enter(
        &mut self,
        feeder: Feeder,
        rate: Result<Rate, NoBound>,
        limit: Option<(Inlet, Limit)>,
    ) -> Option<StreamId> {
        self.feeders += 1;
        let (all, hop) = (&mut self.streams.all, feeder.hop);
        if let Some(&known) = limit.and_then(|(inlet, _)| self.limited.get(&inlet)) {
            all[known].feeders.push(feeder);
            return None;
        }
        let origin = limit.map(|(_, limit)| limit.origin);
        let origin = origin.or(feeder.sender.is_none().then_some(Origin::Source));
        let sender = feeder.sender.map(|sender| &all[sender]);
        let has_crossed = hop.message.is_some() || sender.is_some_and(|sender| sender.has_crossed);
        // A `min` spaces the baselines of several senders, and says nothing of their order.
        let is_unordered = has_crossed && hop.offset > 0
            || sender.is_some_and(|sender| sender.is_unordered)
            || matches!(origin, Some(Origin::Min | Origin::Ring));
        let id = StreamId::new(all.len());
        let head = sender.filter(|_| origin.is_none()).map_or(id, |sender| sender.head);
        all.push(Stream {
            node: self.graph.target(&hop),
            feeders: vec![feeder],
            rate: limit.map_or(rate, |(_, limit)| limit.rate),
            origin,
            head,
            children: Vec::new(),
            has_crossed,
            is_unordered,
        });
        if let Some(parent) = all[id].parent() {
            all[parent].children.push(id);
        }
        let Some((inlet, _)) = limit else { return Some(id) };
        self.limited.insert(inlet, id);
        self.heads.push_back(id);
        None
    }

    /// The passes that a way has left at `node`, if it had `before` at the task `sender`.
    fn passes(&self, node: NodeId, sender: Option<NodeId>, before: &Passes) -> Passes {
        let on_entry = |gate: GateId| {
            let refills = self.refills[gate].as_ref().ok().and_then(|refills| refills.get(&sender));
            self.limits.gates[gate].passes(sender, refills.copied().unwrap_or(0))
        };
        let gates = self.limits.around.get(&node).into_iter().flatten();
        gates
            .map(|&gate| (gate, before.get(&gate).copied().unwrap_or_else(|| on_entry(gate))))
            .collect()
    }

    /// Lists all ways from `head` up to the next limits, depth first.
    fn follow(&mut self, head: StreamId) -> Option<()> {
        let mut open =
            vec![(head, 0, self.passes(self.streams.all[head].node, None, &Passes::new()))];
        while let Some((sender, next, passes)) = open.last_mut() {
            let (sender, index) = (*sender, std::mem::replace(next, *next + 1));
            let stream = &self.streams.all[sender];
            let (node, source) = (stream.node, stream.source());
            let Some(&hop) = self.graph.hops[node].get(index) else {
                open.pop();
                continue;
            };
            let target = self.graph.target(&hop);
            let mut passes = self.passes(target, Some(node), passes);
            let rate = hop.no_bound.map_or(stream.rate, Err).map(|rate| rate.times(hop.count));
            let mut limit = self.limits.on(self.graph, &hop);
            if let Some(&gate) = self.limits.gated.get(&(node, index)) {
                match (&self.refills[gate], passes.entry(gate).or_default()) {
                    (Ok(_), 0) => continue,
                    (Ok(_), left) => *left -= 1,
                    (&Err(why), _) => {
                        let endless = Limit { origin: Origin::Endless, rate: Err(why) };
                        limit = limit.or(Some(((target, None), endless)));
                    }
                }
            }
            let is_first_of_effect =
                index == 0 || self.graph.hops[node][index - 1].effect != hop.effect;
            if let Some(timer) = hop.timer.filter(|_| is_first_of_effect) {
                let jobs = stream.rate.map_or(u64::MAX, |rate| rate.count);
                let starts = self.streams.starts.entry((hop.device, timer)).or_default();
                *starts = starts.saturating_add(jobs.saturating_mul(hop.count / hop.per_effect));
            }
            let returns = self.limits.loops[node] == self.limits.loops[target];
            let feeder = Feeder { sender: Some(sender), source, hop, returns };
            if let Some(child) = self.enter(feeder, rate, limit) {
                open.push((child, 0, passes));
            }
            if self.feeders > MOST_STREAMS {
                return None;
            }
        }
        Some(())
    }
}
