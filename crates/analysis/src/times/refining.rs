//! Two further bounds on a response, which are often closer than the recurrence's. Times are in
//! nanoseconds.
//!
//! - The job ends within the busy window, less what has to wait for it. With the loads in
//!   [groups](super::groups) that window is shorter, and the job may arrive late in it.
//! - From the instant when the job is ready, it waits only for what is ahead of it: each queue is
//!   first in, first out. No occurrence in the window has more than [`Member::ahead`] of that.

use std::collections::BTreeSet;

use fun4_rtfm::TaskId;

use crate::arrivals::rate::Origin;
use crate::arrivals::streams::StreamId;
use crate::times::families::Member;
use crate::times::groups::{Group, Kind, Measure};
use crate::times::level::Level;
use crate::times::solver::Solver;
use crate::times::window::Window;

impl Solver<'_> {
    /// The lesser of the two bounds for a stream. `None` if neither is found.
    pub fn refined(
        &self,
        id: StreamId,
        level: &Level,
        busy: &Window,
        groups: &[Group],
    ) -> Option<u64> {
        let member: Member = level.families.members[self.places[id]]?;
        let is_carried = level.families.members[self.places[member.anchor]]?.carried_with.is_some();
        let size: usize = groups.iter().map(Group::size).sum();
        self.refine(size).filter(|()| !is_carried)?;
        let (own_group, own) = groups.iter().enumerate().find_map(|(index, group)| {
            Some((index, group.parts.iter().find(|part| part.anchor == Some(member.anchor))?))
        })?;
        let [later, later_ahead] = self.released_later(id, level, groups);
        let (spared, not_ahead) =
            (member.spared().saturating_add(later), member.not_ahead().saturating_add(later_ahead));
        // An arrival in a transaction is a time of readiness, and else the window's start stands for it.
        let anchor_lateness = match groups[own_group].kind {
            _ if member.is_rebased => Some(0),
            Kind::Transaction => self.jitters[member.anchor].lateness.ok(),
            _ => level.families.lateness[self.places[member.anchor]].ok(),
        };
        // The bound in the windows that begin `start` after an occurrence of the stream's own
        // transaction, or for `None` in all.
        let bound = |start: Option<u64>| {
            let total = |length: u64, measure: Measure| {
                let of_group = |(index, group): (usize, &Group)| match start {
                    Some(start) if index == own_group => group.from(start, length, measure),
                    _ => group.most(length, measure),
                };
                let once = busy.blocking.saturating_add(busy.carried);
                groups.iter().enumerate().map(of_group).fold(once, u64::saturating_add)
            };
            let least_length = |mut length: u64, less: u64| loop {
                self.refine(size)?;
                match total(length, Measure::Work).saturating_sub(less).min(busy.length) {
                    needed if needed <= length => break Some(length),
                    needed => length = needed,
                }
            };
            let length = least_length(0, 0)?;
            let (count, arrival) = start
                .map_or((own.load.occurrences(length), 0), |start| own.arrivals(start, length));
            if count == 0 {
                return Some(0);
            }
            let end =
                if count == 1 { least_length(arrival + 1, spared)?.min(length) } else { length };
            let in_window =
                anchor_lateness.map(|late| end.saturating_sub(arrival).saturating_add(late));
            let waiting = total(length, Measure::Ahead).saturating_sub(not_ahead);
            let in_queue = self.jitters[id].lateness.ok().map(|late| late.saturating_add(waiting));
            in_window.into_iter().chain(in_queue).min()
        };
        match groups[own_group].kind {
            Kind::Transaction => {
                let mut starts = groups[own_group].parts.iter().map(|part| part.latest);
                starts.try_fold(0, |worst, start| Some(bound(Some(start))?.max(worst)))
            }
            _ => bound(None),
        }
    }

    /// For a stream that a source releases: the work and the `ahead` of one occurrence of the families
    /// that the same source releases after it at the same priority. They stand behind it.
    fn released_later(&self, id: StreamId, level: &Level, groups: &[Group]) -> [u64; 2] {
        let is_plain = |id: StreamId| {
            let stream = &self.streams[id];
            stream.origin == Some(Origin::Source)
                && stream.hop().is_direct
                && stream.rate.is_ok_and(|rate| rate.count == 1)
                && !self.task(id).waits_for_min
                && self.priority(id) == level.priority
        };
        if !is_plain(id) {
            return [0; 2];
        }
        let (stream, program) = (&self.streams[id], self.devices[level.device].program);
        let order = program.released_by(program.sources[stream.source().1].function);
        let later: BTreeSet<TaskId> =
            order.into_iter().skip_while(|&task| task != stream.hop().task).skip(1).collect();
        let anchors = groups.iter().flat_map(|group| &group.parts).filter_map(|part| part.anchor);
        let siblings = anchors.filter(|&other| {
            let sibling = &self.streams[other];
            is_plain(other)
                && (sibling.source(), sibling.rate) == (stream.source(), stream.rate)
                && later.contains(&sibling.hop().task)
        });
        let members = siblings.filter_map(|other| level.families.members[self.places[other]]);
        members.fold([0; 2], |[work, ahead]: [u64; 2], member| {
            [work.saturating_add(member.work), ahead.saturating_add(member.ahead)]
        })
    }
}
