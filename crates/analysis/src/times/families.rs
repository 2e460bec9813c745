//! The work that each job brings to one level, with all that it sets off there at once.
//!
//! A *level* is a priority p with all above it. A stream of the level is *anchored* if a sender of
//! the level, on the same device, makes its jobs ready at once. Following such senders back leads to
//! its *anchor*, the first stream that is not anchored. An anchor with all that is anchored to it is
//! a *family*.
//!
//! # Why a family counts as one load
//!
//! A sender is unfinished work of the level at the instant when it releases a job, and that job is
//! work of the level from the same instant. So no busy window ends between the two, and by induction
//! every job in a window descends from a job of its anchor that became ready in that window. So no
//! jitter piles up along a chain, and of a job's exclusive branches only the worst counts.
//!
//! The argument fails wherever the level can fall idle between sender and job, or the job has other
//! causes. So a stream is its own anchor behind an offset, a timer, a message or a less urgent
//! sender, and where it has a limit.
//!
//! # Why a late sender of the level adds no jitter
//!
//! A job behind an offset or a delay is ready at its baseline, or else at the instant when its sender
//! releases it. A sender of the level is then running, in the same window. So what counts as lateness
//! is only how far before the window's start a baseline can lie, and each offset makes that less. A
//! loop that has fallen behind therefore catches up in the bound, as it does when it runs.
//!
//! But such a job comes by an alarm, which goes off a moment after it is set. In that gap a less
//! urgent job can begin a claim, or carry work into the level. So each job that can be late pays for
//! both once more. Outside loops the rule is used only where there is nothing to pay.
//!
//! # Why a less urgent sender needs no rate
//!
//! A less urgent job runs during a window only to finish a claim with a ceiling in the level, and
//! only one job can be in such a claim. So all that less urgent senders release into one window comes
//! from one job, however often they run. Without such a claim it is a single release, which preempts
//! its sender at once. These families are *carried* into the window.

use fun4_rtfm::Priority;

use crate::arrivals::streams::{Feeder, StreamId};
use crate::times::load::{greater, lesser};
use crate::times::solver::Solver;
use crate::times::work::{Weights, WorstWay};
use crate::{Bound, NoBound};

/// A stream of a level, as a part of its family. Times are in nanoseconds.
#[derive(Clone, Copy)]
pub(crate) struct Member {
    pub anchor: StreamId,
    /// How many of its jobs one job of the anchor leads to.
    pub jobs: u64,
    /// The most work of one of its jobs, with the members that follow from that.
    pub work: u64,
    /// The same if all branches were taken at once. Unlike `work`, parts of it can be taken away.
    pub sum: u64,
    /// The part of `work` that can be done before the job ends. What the job releases at the
    /// level's lowest priority has to wait for it.
    pub urgent_work: u64,
    /// By how much the anchor's work is less than its most, if it leads to a job of this stream.
    pub shortfall: u64,
    /// The most of `work` that can run between one instant and the end of a job that becomes ready
    /// then at the level's lowest priority. What is done by then does not count, and nor does what
    /// enters that queue later.
    pub ahead: u64,
    /// By how much the anchor's `ahead` is less than its most, while a job of this stream exists.
    pub ahead_shortfall: u64,
    /// For the level's lowest priority: how much less than its most the work and the `ahead` of its
    /// sender's job can put before one of its jobs. What the sender releases later at that priority
    /// stands behind it in the queue.
    pub behind: [u64; 2],
    /// Whether a `pend` lies on the way from the anchor.
    pub is_rebased: bool,
    /// For the anchor of a carried family: the most that its sender releases into a window beside
    /// one job of it.
    pub carried_with: Option<u64>,
}

impl Member {
    /// How much of its anchor's `work` cannot come before the end of one of its jobs, if those have
    /// the level's lowest priority.
    pub fn spared(&self) -> u64 {
        self.shortfall.saturating_add(self.behind[0]).saturating_add(self.work - self.urgent_work)
    }

    /// The same of its anchor's `ahead`.
    pub fn not_ahead(&self) -> u64 {
        self.ahead_shortfall
            .saturating_add(self.behind[1])
            .saturating_add(self.ahead - self.urgent_work)
    }
}

/// The families of one level.
pub(crate) struct Families {
    /// The member that each stream of the device is, by its place. `None` below the level.
    pub members: Vec<Option<Member>>,
    /// Each less urgent sender that carries work into the level, and the most that it carries.
    pub carriers: Vec<(StreamId, u64)>,
    /// For each stream of the level, by its place: how far before the start of a window the baseline of
    /// a job in that window can lie.
    pub lateness: Vec<Bound>,
    /// Whether any anchor's work holds what can slip in before its alarm.
    pub has_gaps: bool,
    /// Why the work is only a part of what there can be.
    pub no_bound: Option<NoBound>,
}

impl Solver<'_> {
    /// The stream whose jobs make those of `id` ready at once, and a known number of them.
    fn direct_parent(&self, id: StreamId) -> Option<StreamId> {
        let stream = &self.streams[id];
        stream.parent().filter(|_| stream.hop().is_direct && stream.hop().no_bound.is_none())
    }

    /// Gathers the streams of `device` at `priority` and above into families. `claim` is the
    /// longest that a less urgent task can hold with a ceiling in the level, if it can hold any.
    pub fn families(&self, device: usize, priority: Priority, claim: Option<u64>) -> Families {
        let streams = &self.of_device[device];
        let mut families = Families {
            members: vec![None; streams.len()],
            carriers: Vec::new(),
            lateness: Vec::new(),
            has_gaps: false,
            no_bound: None,
        };
        for &id in streams.iter().rev() {
            if self.priority(id) >= priority {
                self.add_member(id, priority, &mut families);
            } else {
                self.add_carrier(id, claim.is_some(), &mut families);
            }
        }
        for &id in streams {
            let parent = self.direct_parent(id).and_then(|at| families.members[self.places[at]]);
            if let (Some(member), Some(parent)) = (&mut families.members[self.places[id]], parent) {
                let hop = self.streams[id].hop();
                member.anchor = parent.anchor;
                member.jobs = parent.jobs.saturating_mul(hop.count);
                member.shortfall = member.shortfall.saturating_add(parent.shortfall);
                member.ahead_shortfall =
                    member.ahead_shortfall.saturating_add(parent.ahead_shortfall);
                member.is_rebased = parent.is_rebased || hop.is_pend;
            }
        }
        let carried = families.carriers.iter().map(|&(_, work)| work).max().unwrap_or(0);
        let gap = claim.unwrap_or(0).saturating_add(carried);
        families.lateness = self.lateness_in(device, priority, gap == 0);
        for &id in streams.iter().filter(|&&id| gap > 0 && self.jitters[id].lateness != Ok(0)) {
            let by_alarm = |feeder: &Feeder| !feeder.hop.is_direct || self.task(id).waits_for_min;
            let can_be_late =
                self.streams[id].feeders.iter().any(|feeder| feeder.returns && by_alarm(feeder));
            if let Some(Member { work, sum, urgent_work, ahead, .. }) =
                families.members[self.places[id]].as_mut().filter(|_| can_be_late)
            {
                for time in [work, sum, urgent_work, ahead] {
                    *time = time.saturating_add(gap);
                }
                families.has_gaps = true;
            }
        }
        families
    }

    /// See [`Families::lateness`]. The passes end, since no way round a loop makes it greater.
    fn lateness_in(&self, device: usize, priority: Priority, are_gaps_free: bool) -> Vec<Bound> {
        let mut all: Vec<Bound> = vec![Ok(0); self.of_device[device].len()];
        let mut has_changed = true;
        while std::mem::take(&mut has_changed) {
            for (id, stream) in
                self.streams_of(device).filter(|&(id, _)| self.priority(id) >= priority)
            {
                let jitter = self.jitters[id];
                let of_feeder = |feeder: &Feeder| {
                    let is_inside = |&sender: &StreamId| {
                        let is_at_once = feeder.hop.is_direct && !self.task(id).waits_for_min;
                        feeder.hop.message.is_none()
                            && (is_at_once || are_gaps_free || feeder.returns)
                            && self.jitters[sender].skew == Ok(0)
                            && self.priority(sender) >= priority
                    };
                    match feeder.sender.filter(is_inside) {
                        Some(_) if feeder.hop.is_pend => Ok(0),
                        Some(sender) => all[self.places[sender]]
                            .map(|late| late.saturating_sub(feeder.hop.offset)),
                        None => self.jitter_behind(feeder, Ok(0)).lateness,
                    }
                };
                let before = all[self.places[id]];
                let found = lesser(
                    stream.feeders.iter().map(of_feeder).fold(Ok(0), greater),
                    jitter.lateness,
                );
                all[self.places[id]] = greater(before, found);
                has_changed |= all[self.places[id]] != before;
            }
        }
        all
    }

    /// The members that the jobs of `id` make ready at once.
    fn direct_members(&self, id: StreamId, families: &Families) -> Vec<(StreamId, Member)> {
        let children = self.streams[id].children.iter().copied();
        let direct = children.filter(|&child| self.direct_parent(child).is_some());
        direct.filter_map(|child| Some((child, families.members[self.places[child]]?))).collect()
    }

    fn add_weight(&self, weights: &mut Weights, child: StreamId, time: u64) {
        let hop = self.streams[child].hop();
        let weight = weights.entry(hop.effect).or_default();
        *weight = weight.saturating_add(time.saturating_mul(hop.per_effect));
    }

    /// Adds a stream of the level, whose children have been added.
    fn add_member(&self, id: StreamId, priority: Priority, families: &mut Families) {
        let (stream, cost) = (&self.streams[id], self.cost(id));
        let work = &self.works[stream.node];
        let found = self.spend(work.size()).and(cost.bound());
        families.no_bound = found.err().or(families.no_bound);
        let demands = &self.devices[stream.hop().device];
        let (release, mut sum) = (demands.overheads.release.nanos(), self.time_with_releases(id));
        let mut all = Weights::new();
        for hop in self.ways.graph.hops[stream.node].iter().filter(|hop| hop.is_direct) {
            *all.entry(hop.effect).or_default() += release.saturating_mul(hop.per_effect);
        }
        let (mut urgent, mut ahead, children) =
            (all.clone(), all.clone(), self.direct_members(id, families));
        for &(child, member) in &children {
            self.add_weight(&mut all, child, member.work);
            self.add_weight(&mut ahead, child, member.ahead);
            if self.priority(child) > priority {
                self.add_weight(&mut urgent, child, member.urgent_work);
            }
            sum = sum.saturating_add(member.sum.saturating_mul(self.streams[child].hop().count));
        }
        let (worst, most) = self.worst_way(id, &all);
        let urgent_work = self.worst_way(id, &urgent).1;
        // Once the job has released a member, only its rest is left of it.
        let behind = work.most(&ahead, false);
        let is_member =
            |effect| children.iter().any(|&(child, _)| self.streams[child].hop().effect == effect);
        let rest = match self.task(id).execution_time {
            Some(_) => cost.known,
            None => work.rest_after(is_member).saturating_add(demands.overheads.dispatch.nanos()),
        };
        let released = rest.saturating_add(behind.total()).min(most);
        let ahead = if children.is_empty() { urgent_work } else { urgent_work.max(released) };
        let (shortfalls, ahead_shortfalls) = (worst.shortfalls(), behind.shortfalls());
        let work_up_to = work.most(&all, false).up_to();
        let (ahead_up_to, preempting) = (behind.up_to(), work.most(&urgent, false).total());
        for &(child, member) in &children {
            let of =
                |all: &Weights| all.get(&self.streams[child].hop().effect).copied().unwrap_or(0);
            let with_child = rest.saturating_add(behind.total() - of(&ahead_shortfalls));
            let (shortfall, ahead_shortfall) = (of(&shortfalls), ahead.saturating_sub(with_child));
            let less = |most: u64, own: u64, up_to: &Weights| {
                most.saturating_sub(own.saturating_add(of(up_to)).saturating_add(preempting))
            };
            let behind = [
                less(most - shortfall, cost.known, &work_up_to),
                less(ahead - ahead_shortfall, rest, &ahead_up_to),
            ];
            families.members[self.places[child]] =
                Some(Member { shortfall, ahead_shortfall, behind, ..member });
        }
        families.members[self.places[id]] = Some(Member {
            anchor: id,
            jobs: 1,
            work: most,
            sum,
            urgent_work,
            ahead,
            ahead_shortfall: 0,
            behind: [0; 2],
            shortfall: 0,
            is_rebased: false,
            carried_with: None,
        });
    }

    /// The time of one job of a stream, with the kernel's time for all that it can make ready.
    pub fn time_with_releases(&self, id: StreamId) -> u64 {
        let stream = &self.streams[id];
        let release = self.devices[stream.hop().device].overheads.release.nanos();
        let hops = self.ways.graph.hops[stream.node].iter().filter(|hop| hop.is_direct);
        hops.map(|hop| hop.count.saturating_mul(release))
            .fold(self.cost(id).known, u64::saturating_add)
    }

    /// The worst way through a job of a stream, and its time with the weights of its effects.
    pub fn worst_way(&self, id: StreamId, weights: &Weights) -> (WorstWay<'_>, u64) {
        let dispatch = self.devices[self.streams[id].hop().device].overheads.dispatch.nanos();
        // A time that is stated for the whole task can be taken on any of its ways.
        let is_timed = self.task(id).execution_time.is_none();
        let way = self.works[self.streams[id].node].most(weights, is_timed);
        let time =
            way.total().saturating_add(if is_timed { dispatch } else { self.cost(id).known });
        (way, time)
    }

    /// Adds what a stream below the level releases into it.
    fn add_carrier(&self, id: StreamId, can_be_blocked: bool, families: &mut Families) {
        let children = self.direct_members(id, families);
        if children.is_empty() {
            return;
        }
        let mut weights = Weights::new();
        for &(child, member) in &children {
            self.add_weight(&mut weights, child, member.work);
        }
        let work = &self.works[self.streams[id].node];
        families.no_bound = self.spend(work.size()).err().or(families.no_bound);
        let worst = work.most(&weights, false);
        let (shortfalls, mut most) = (worst.shortfalls(), 0);
        for (child, member) in children {
            let effect = self.streams[child].hop().effect;
            let carried =
                if can_be_blocked { worst.total() - shortfalls[&effect] } else { weights[&effect] };
            most = most.max(carried);
            let carried_with = Some(carried.saturating_sub(member.work));
            families.members[self.places[child]] = Some(Member { carried_with, ..member });
        }
        families.carriers.push((id, most));
    }
}
