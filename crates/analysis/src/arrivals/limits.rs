//! Where jobs get a rate of their own, in place of the rates of their senders.
//!
//! Both are true bounds, so the choice only decides how close the result is. Every loop needs at
//! least one [`Limit`] or one [`Gate`] on each way round it. They are tried in this order:
//!
//! 1. A loop that is entered only so many times in all, hands on no more events than it gets, and
//!    waits on each way round, is a ring. Each event comes by once in the shortest round.
//! 2. A delay holds one event, so it expires at most once in its shortest time.
//! 3. A `min` that the user has stated is trusted.
//! 4. An ECC on the loop lets an event pass only so often.
//!
//! Outside loops, a delay's time or a `min` counts where it is rarer than the senders are.

use std::cell::OnceCell;
use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet, BinaryHeap, HashMap};

use fun4_base::{Duration, Id, Table, id_type};
use fun4_rtfm::{Schedule, SourceKind, Task, TimerId, components};

use crate::NoBound;
use crate::arrivals::effects::{Effects, most_in_one_run};
use crate::arrivals::gates::{Gate, GateId, Index, gates};
use crate::arrivals::hops::{Hop, NodeId, ReleaseGraph, Root};
use crate::arrivals::rate::{Limit, Origin, Rate};
use crate::arrivals::sources::Recurrence;

/// After this many limits inside one another, all that is left of a loop gets its limits at once.
/// That keeps the work linear.
const DEEPEST_NESTING: usize = 24;
/// Two rates that differ by less than this share are the same.
const ROUNDING: f64 = 1e-9;

id_type!(MemberId);

/// A way into a task: by the expiry of one delay with one offset, or for `None` in any way.
pub(crate) type Inlet = (NodeId, Option<(TimerId, u64)>);

/// What to prefer where a delay's starts are rarer than its time, but can come in bursts.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Preference {
    /// The starts, which give the lower load in the long run.
    LowRate,
    /// The delay's own time, which gives the lower load in a short window.
    SmallBurst,
}

/// All that reaches a task, added up. Only `once` is a bound; the rest guides the choices.
#[derive(Clone, Copy, Default)]
struct Inflow {
    /// How many jobs come only once in a run.
    once: u64,
    /// How many can come together again and again.
    burst: u64,
    /// The jobs in a nanosecond, which is infinite where no rate is known.
    rate: f64,
    /// Whether the baselines can lie closer together than the rate says.
    is_uneven: bool,
}

impl Inflow {
    fn of(rate: Result<Rate, NoBound>) -> Self {
        match rate {
            Ok(Rate { count, period: None }) => Self { once: count, ..Self::default() },
            Ok(rate) => Self { burst: rate.count, rate: rate.sustained(), ..Self::default() },
            Err(_) => Self { burst: 1, rate: f64::INFINITY, ..Self::default() },
        }
    }

    fn behind(self, hop: &Hop) -> Self {
        let sent = hop.no_bound.map_or(self, |no_bound| Self::of(Err(no_bound)));
        Self {
            once: sent.once.saturating_mul(hop.count),
            burst: sent.burst.saturating_mul(hop.count),
            rate: sent.rate * hop.count as f64,
            is_uneven: sent.is_uneven || hop.is_pend || hop.timer.is_some(),
        }
    }

    fn plus(self, other: Self) -> Self {
        Self {
            once: self.once.saturating_add(other.once),
            burst: self.burst.saturating_add(other.burst),
            rate: self.rate + other.rate,
            is_uneven: self.is_uneven || other.is_uneven,
        }
    }

    fn is_faster_than(self, period: u64) -> bool {
        self.rate * period as f64 > 1.0 + ROUNDING
    }

    fn has_bursts(self) -> bool {
        self.once.saturating_add(self.burst) > 1
    }
}

/// The limits and the gates of all devices. With them no way through the tasks is endless.
#[derive(Default)]
pub(crate) struct Limits {
    pub inlets: BTreeMap<Inlet, Limit>,
    pub gates: Table<GateId, Gate>,
    /// The gate of each hop that has one, by its task and its index.
    pub gated: HashMap<(NodeId, usize), GateId>,
    /// The gates in whose loops a task lies.
    pub around: HashMap<NodeId, Vec<GateId>>,
    /// For each task, a number that it shares with just those on a loop with it.
    pub loops: Table<NodeId, usize>,
}

impl Limits {
    /// Outside loops, the `min`s of the tasks `trusted` count. Without it, those that help do.
    pub fn of(
        devices: &[Effects<'_>],
        schedules: &[Schedule],
        graph: &ReleaseGraph,
        preference: Preference,
        trusted: Option<&BTreeSet<NodeId>>,
    ) -> Self {
        let limits = Self { loops: graph.tasks.map(|_| 0), ..Self::default() };
        let inflows = graph.tasks.map(|_| BTreeMap::new());
        let mut chooser = Chooser {
            devices,
            schedules,
            graph,
            preference,
            trusted,
            limits,
            inflows,
            bursts: graph.tasks.map(|_| 1),
            indices: OnceCell::new(),
        };
        for root in &graph.roots {
            for hop in &root.hops {
                let inflow = Inflow::of(root_rate(devices, root, hop));
                let is_uneven = root.occurrences.recurrence == Recurrence::Outside;
                chooser.add(hop, Inflow { is_uneven, ..inflow });
            }
        }
        let successors =
            graph.hops.map(|hops| hops.iter().map(|hop| graph.target(hop)).collect::<Vec<_>>());
        let mut groups = components(&successors);
        for (number, members) in groups.iter_mut().enumerate() {
            members.sort();
            members.iter().for_each(|&node| chooser.limits.loops[node] = number);
        }
        for members in groups {
            if members.len() == 1 && !successors[members[0]].contains(&members[0]) {
                chooser.hand_on(members[0]);
            } else if members.iter().any(|&node| !chooser.inflows[node].is_empty()) {
                chooser.pass_loop(&members);
            }
        }
        chooser.limits
    }

    /// The limit on the jobs that `hop` releases, if they have one.
    pub fn on(&self, graph: &ReleaseGraph, hop: &Hop) -> Option<(Inlet, Limit)> {
        let inlets = [(graph.target(hop), None), inlet(graph, hop)];
        inlets.into_iter().find_map(|inlet| Some((inlet, *self.inlets.get(&inlet)?)))
    }
}

fn inlet(graph: &ReleaseGraph, hop: &Hop) -> Inlet {
    (graph.target(hop), hop.timer.map(|timer| (timer, hop.offset)))
}

fn stated_min(task: &Task) -> Option<u64> {
    task.min.map(Duration::nanos).filter(|&min| min > 0)
}

/// The period that a cycle has by itself, or that a driver keeps. 0 if none is known.
pub(crate) fn own_period(devices: &[Effects<'_>], root: &Root) -> u64 {
    let program = devices[root.source.0].program;
    match (program.sources[root.source.1].kind, root.occurrences.recurrence) {
        (SourceKind::Timer(timer), Recurrence::Cycle(_)) => {
            program.timers[timer].least_time().nanos()
        }
        _ => program.spacings.get(&root.source.1).map_or(0, |time| time.nanos()),
    }
}

/// The rate of the jobs that a source releases by `hop`.
pub(crate) fn root_rate(devices: &[Effects<'_>], root: &Root, hop: &Hop) -> Result<Rate, NoBound> {
    hop.no_bound.map_or(Ok(()), Err)?;
    if !root.occurrences.recurrence.is_spontaneous() {
        return Ok(Rate { count: root.occurrences.once, period: None }.times(hop.count));
    }
    let min = stated_min(&devices[hop.device].program.tasks[hop.task]).unwrap_or(0);
    match min.max(own_period(devices, root)) {
        0 => Err(NoBound::Interarrival(hop.device, hop.task)),
        period => Ok(Rate::every(period).times(hop.count)),
    }
}

/// Goes through the tasks, senders first, and chooses the limits.
struct Chooser<'a> {
    devices: &'a [Effects<'a>],
    schedules: &'a [Schedule],
    graph: &'a ReleaseGraph,
    preference: Preference,
    trusted: Option<&'a BTreeSet<NodeId>>,
    limits: Limits,
    /// What has reached each task so far, by the delay that it comes through.
    inflows: Table<NodeId, BTreeMap<Option<(TimerId, u64)>, Inflow>>,
    /// How many jobs of each task can come together. It is 1 for a task that is yet to be passed.
    bursts: Table<NodeId, u64>,
    indices: OnceCell<Vec<Index>>,
}

impl Chooser<'_> {
    fn task(&self, node: NodeId) -> &Task {
        let (device, task) = self.graph.tasks[node];
        &self.devices[device].program.tasks[task]
    }

    fn add(&mut self, hop: &Hop, inflow: Inflow) {
        let (node, delay) = inlet(self.graph, hop);
        let sum = self.inflows[node].entry(delay).or_default();
        *sum = sum.plus(inflow);
    }

    fn limit_by_delay(&mut self, inlet: Inlet, time: u64) {
        let limit = Limit { origin: Origin::Delay, rate: Ok(Rate::every(time)) };
        self.limits.inlets.insert(inlet, limit);
    }

    fn limit_by_min(&mut self, node: NodeId, min: u64) {
        let limit = Limit { origin: Origin::Min, rate: Ok(Rate::every(min)) };
        self.limits.inlets.insert((node, None), limit);
    }

    /// Adds up what reaches a task, with the limits that are better than their senders' rates.
    fn arriving(&mut self, node: NodeId) -> Inflow {
        let program = self.devices[self.graph.tasks[node].0].program;
        let mut sum = Inflow::default();
        for (delay, inflow) in std::mem::take(&mut self.inflows[node]) {
            if let Some((timer, _)) = delay {
                let (timer, rate) = (&program.timers[timer], inflow.rate);
                let is_bursty = inflow.has_bursts() || timer.delay.is_none() && rate > 0.0;
                let time = timer.least_time().nanos();
                let prefers_time = self.preference == Preference::SmallBurst && is_bursty;
                if time > 0 && (inflow.is_faster_than(time) || prefers_time) {
                    self.limit_by_delay((node, delay), time);
                }
            }
            if !self.limits.inlets.contains_key(&(node, delay)) {
                sum = sum.plus(inflow);
            }
        }
        let limited = self.limits.inlets.range((node, None)..).take_while(|(at, _)| at.0 == node);
        for (&(_, delay), limit) in limited {
            if delay.is_none() {
                return Inflow::of(limit.rate);
            }
            sum = sum.plus(Inflow::of(limit.rate));
        }
        sum
    }

    /// Settles the limits of one task, and adds its jobs to the tasks that it releases.
    fn hand_on(&mut self, node: NodeId) {
        let mut inflow = self.arriving(node);
        let (task, graph) = (self.task(node), self.graph);
        if inflow.once == 0 && inflow.burst == 0 {
            return;
        }
        if let Some(min) = stated_min(task) {
            let can_be_early = inflow.has_bursts() || inflow.is_uneven && inflow.burst > 0;
            let counts = match self.trusted {
                Some(trusted) => trusted.contains(&node),
                None => inflow.is_faster_than(min) || task.waits_for_min && can_be_early,
            };
            if counts {
                self.limit_by_min(node, min);
                inflow = Inflow::of(Ok(Rate::every(min)));
            }
        }
        self.bursts[node] = inflow.once.saturating_add(inflow.burst);
        for (index, hop) in graph.hops[node].iter().enumerate() {
            if !self.limits.gated.contains_key(&(node, index)) {
                self.add(hop, inflow.behind(hop));
            }
        }
    }

    /// The hops of a task that still lead round a loop: those without a limit and without a gate.
    fn open_hops(&self, node: NodeId) -> impl Iterator<Item = &Hop> {
        let hops = self.graph.hops[node].iter().enumerate();
        hops.filter(move |&(index, _)| self.is_open(node, index)).map(|(_, hop)| hop)
    }

    fn is_open(&self, node: NodeId, index: usize) -> bool {
        self.limits.on(self.graph, &self.graph.hops[node][index]).is_none()
            && !self.limits.gated.contains_key(&(node, index))
    }

    /// `members` in groups, each before those that it leads to, and whether the group is a loop.
    fn groups(&self, members: &[NodeId]) -> Vec<(Vec<NodeId>, bool)> {
        let ids: HashMap<NodeId, MemberId> =
            members.iter().enumerate().map(|(at, &node)| (node, MemberId::new(at))).collect();
        let next = |&node: &NodeId| -> Vec<MemberId> {
            let targets = self.open_hops(node).map(|hop| self.graph.target(hop));
            targets.filter_map(|target| ids.get(&target).copied()).collect()
        };
        let successors: Table<MemberId, Vec<MemberId>> = members.iter().map(next).collect();
        let group = |ids: Vec<MemberId>| {
            let is_loop = ids.len() > 1 || successors[ids[0]].contains(&ids[0]);
            let mut nodes: Vec<NodeId> = ids.iter().map(|id| members[id.index()]).collect();
            nodes.sort();
            (nodes, is_loop)
        };
        components(&successors).into_iter().map(group).collect()
    }

    /// Gives a loop its limits, and hands on what leaves it.
    fn pass_loop(&mut self, members: &[NodeId]) {
        let (events, first_gate) = (self.events_in_ring(members), self.limits.gates.len());
        let mut open = vec![(members.to_vec(), 0)];
        while let Some((rest, depth)) = open.pop() {
            match events {
                Some(events) => self.limit_ring(&rest, events, depth >= DEEPEST_NESTING),
                None => self.limit_loop(&rest, depth >= DEEPEST_NESTING),
            }
            let loops = self.groups(&rest).into_iter().filter(|(_, is_loop)| *is_loop);
            open.extend(loops.map(|(rest, _)| (rest, depth + 1)));
        }
        // How often an event passes a gate is not known yet. So what comes from there is guessed
        // from what enters the loop, and never counts as coming only once.
        let entering = members.iter().flat_map(|&node| self.inflows[node].values().copied());
        let entering = entering.fold(Inflow::default(), Inflow::plus);
        for (_, gate) in self.limits.gates.iter().skip(first_gate) {
            let rate = entering.rate * gate.rounds.max(1) as f64;
            for &(node, index) in &gate.hops {
                let (target, delay) = inlet(self.graph, &self.graph.hops[node][index]);
                let sum = self.inflows[target].entry(delay).or_default();
                *sum = sum.plus(Inflow { once: 0, burst: 2, rate, is_uneven: true });
            }
        }
        for (group, _) in self.groups(members) {
            self.hand_on(group[0]);
        }
    }

    /// How many events can go round `members`, if those form a ring.
    fn events_in_ring(&self, members: &[NodeId]) -> Option<u64> {
        let entering = members.iter().flat_map(|&node| self.inflows[node].values().copied());
        let entering = entering.fold(Inflow::default(), Inflow::plus);
        let number = self.limits.loops[members[0]];
        let is_inside = |hop: &&Hop| self.limits.loops[self.graph.target(hop)] == number;
        let inside = |node: NodeId| self.graph.hops[node].iter().filter(is_inside);
        let hands_on_one = |&node: &NodeId| {
            let program = self.devices[self.graph.tasks[node].0].program;
            let jobs = |effect| {
                let hops = inside(node).filter(|hop| hop.effect == effect);
                hops.map(|hop| hop.per_effect).fold(0, u64::saturating_add)
            };
            inside(node).all(|hop| hop.no_bound.is_none() && hop.count == 1)
                && (inside(node).count() == 1
                    || most_in_one_run(program, self.task(node).function, jobs, |_| 0) <= 1)
        };
        if entering.burst > 0 || !members.iter().all(hands_on_one) {
            return None;
        }
        let ids: HashMap<NodeId, MemberId> =
            members.iter().enumerate().map(|(at, &node)| (node, MemberId::new(at))).collect();
        let at_once = |&node: &NodeId| -> Vec<MemberId> {
            let hops = inside(node).filter(|hop| hop.offset == 0);
            hops.map(|hop| ids[&self.graph.target(hop)]).collect()
        };
        let at_once: Table<MemberId, Vec<MemberId>> = members.iter().map(at_once).collect();
        let waits = at_once.iter().all(|(id, next)| !next.contains(&id))
            && components(&at_once).len() == members.len();
        waits.then_some(entering.once)
    }

    /// The least sum of offsets on a way from a task of a ring back to it.
    fn shortest_round(&self, start: NodeId) -> u64 {
        let (mut seen, mut open) = (BTreeSet::new(), BinaryHeap::from([Reverse((0, start))]));
        while let Some(Reverse((time, node))) = open.pop() {
            if node == start && !seen.is_empty() {
                return time;
            } else if seen.insert(node) {
                let next = self.graph.hops[node].iter().map(|hop| (hop, self.graph.target(hop)));
                let next =
                    next.filter(|&(_, to)| self.limits.loops[to] == self.limits.loops[start]);
                open.extend(next.map(|(hop, to)| Reverse((hop.offset.saturating_add(time), to))));
            }
        }
        0
    }

    /// Limits the tasks at which events enter what is left of a ring.
    fn limit_ring(&mut self, rest: &[NodeId], events: u64, takes_all: bool) {
        let mut heads: Vec<NodeId> = rest.to_vec();
        heads.retain(|&node| takes_all || !self.inflows[node].is_empty());
        if heads.is_empty() {
            heads.push(rest[0]);
        }
        for head in heads {
            let rate = Ok(Rate::every(self.shortest_round(head)).times(events));
            self.limits.inlets.insert((head, None), Limit { origin: Origin::Ring, rate });
        }
    }

    /// Closes at least one hop of the loop that `rest` forms, in the best way that there is.
    fn limit_loop(&mut self, rest: &[NodeId], takes_all: bool) {
        let (graph, most) = (self.graph, if takes_all { usize::MAX } else { 1 });
        let hops = rest.iter().flat_map(|&node| self.open_hops(node).copied());
        let mut hops: Vec<Hop> =
            hops.filter(|hop| rest.binary_search(&graph.target(hop)).is_ok()).collect();
        hops.sort_by_key(|hop| Reverse(hop.delay));
        let mut mins: Vec<(u64, NodeId)> =
            rest.iter().filter_map(|&node| Some((stated_min(self.task(node))?, node))).collect();
        mins.sort_by_key(|&(min, _)| Reverse(min));
        if hops.first().is_some_and(|hop| hop.delay > 0) {
            for hop in hops.iter().filter(|hop| hop.delay > 0).take(most) {
                self.limit_by_delay(inlet(graph, hop), hop.delay);
            }
        } else if !mins.is_empty() {
            mins.into_iter().take(most).for_each(|(min, node)| self.limit_by_min(node, min));
        } else if takes_all || !self.add_gate(rest) {
            // What is more urgent on the loop then waits for the task that has no rate.
            let mut tasks = rest.to_vec();
            tasks.sort_by_key(|&node| {
                let (device, task) = graph.tasks[node];
                self.schedules[device].priorities[task]
            });
            let rebase = |hop: &Hop| hop.no_bound.filter(|why| matches!(why, NoBound::Rebase(..)));
            let delay = |hop: &Hop| Some(NoBound::Delay(hop.device, hop.timer?));
            let why = hops.iter().find_map(rebase).or_else(|| hops.iter().find_map(delay));
            let drawn = rest.iter().find(|&&node| self.task(node).is_drawn).unwrap_or(&rest[0]);
            let (device, task) = graph.tasks[*drawn];
            let rate = Err(why.unwrap_or(NoBound::Loop(device, task)));
            for node in tasks.into_iter().take(most) {
                self.limits.inlets.insert((node, None), Limit { origin: Origin::Endless, rate });
            }
        }
    }

    /// Adds the gate that promises the fewest rounds of a loop, and tells whether there is any.
    fn add_gate(&mut self, rest: &[NodeId]) -> bool {
        let indices = (self.indices)
            .get_or_init(|| self.devices.iter().map(|device| Index::of(device.program)).collect());
        let found =
            gates(self.devices, indices, self.graph, rest, |node, at| self.is_open(node, at));
        let rounds = |gate: &Gate| {
            let refills =
                gate.refillers.iter().map(|&(node, count)| self.bursts[node].saturating_mul(count));
            (
                refills.fold(1, u64::saturating_add).saturating_mul(gate.rounds),
                Reverse(gate.hops.len()),
            )
        };
        let Some(gate) = found.into_iter().min_by_key(rounds) else { return false };
        let id = GateId::new(self.limits.gates.len());
        self.limits.gated.extend(gate.hops.iter().map(|&hop| (hop, id)));
        gate.scope.iter().for_each(|&node| self.limits.around.entry(node).or_default().push(id));
        self.limits.gates.push(gate);
        true
    }
}
