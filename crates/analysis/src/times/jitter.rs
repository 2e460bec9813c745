//! How unevenly the jobs of each stream arrive, given the responses of their senders.

use fun4_rtfm::SourceKind;

use crate::arrivals::rate::Origin;
use crate::arrivals::streams::{Feeder, StreamId};
use crate::times::load::{Jitter, greater, lesser, plus};
use crate::times::solver::Solver;
use crate::{Bound, NoBound};

impl Solver<'_> {
    /// How much later than its offset says the expiry of a delay can be due, beside the delay's
    /// longer times.
    ///
    /// A delay counts from its last expiry if that is later than the starter's baseline. The start
    /// comes after that expiry, so this is at most the starter's response. It cannot happen where
    /// each start is due after the one before has expired.
    fn postponement(&self, sender: StreamId, feeder: &Feeder) -> Bound {
        let hop = &feeder.hop;
        let is_spaced = || {
            let Some(period) = self.streams[sender].rate.ok()?.period else { return Some(true) };
            let longest = hop.delay.saturating_add(hop.spread?);
            let drift = self.jitters[sender].drift.ok()?;
            Some(!self.streams[sender].is_unordered && longest.saturating_add(drift) <= period)
        };
        match hop.timer {
            Some(_) if !(self.listed.is_only_start(hop) && is_spaced() == Some(true)) => {
                self.time(sender)
            }
            _ => Ok(0),
        }
    }

    /// How much later than the least offset says a baseline can lie after that of its sender.
    pub fn shift(&self, feeder: &Feeder) -> Bound {
        let (Some(sender), hop) = (feeder.sender, &feeder.hop) else { return Ok(0) };
        match hop.timer {
            _ if hop.is_pend => self.time(sender),
            Some(timer) => plus(
                hop.spread.ok_or(NoBound::Delay(hop.device, timer)),
                self.postponement(sender, feeder),
            ),
            None => Ok(0),
        }
    }

    /// The jitter of the jobs that come by `feeder`. `latency` is how long after its interrupt a
    /// handler of the device can post.
    pub fn jitter_behind(&self, feeder: &Feeder, latency: Bound) -> Jitter {
        let (hop, transit) = (&feeder.hop, self.transit(&feeder.hop));
        let Some(sender) = feeder.sender else {
            let drift = self.interrupt_drift(feeder, latency);
            return Jitter { drift, lateness: transit, skew: transit };
        };
        let (before, sent) = (self.jitters[sender], self.time(sender));
        let mut shift = self.shift(feeder);
        // A delay holds one event. Of any expiries in a row, all but the first were started after
        // the first, so however long it runs, it adds at most one occurrence.
        if let (Some(_), Ok(Some(period))) =
            (hop.timer, self.streams[sender].rate.map(|rate| rate.period))
        {
            shift = lesser(shift, plus(sent, Ok(period)));
        }
        let drift = plus(before.drift, shift);
        if hop.is_pend {
            return Jitter { drift, lateness: transit, skew: transit };
        }
        let skew = plus(before.skew, transit);
        let lateness = plus(sent, transit).map(|ready| ready.saturating_sub(hop.offset));
        Jitter { drift, lateness: greater(lateness, skew), skew }
    }

    /// How much the baselines of a source vary. Its `min` spaces its interrupts, but the baseline is
    /// the time of the post.
    fn interrupt_drift(&self, feeder: &Feeder, latency: Bound) -> Bound {
        let (hop, (home, source)) = (&feeder.hop, feeder.source);
        let program = self.devices[home].program;
        if program.sources[source].kind != SourceKind::External {
            return Ok(0);
        }
        // Interrupts that are held up for a whole period merge into one.
        let min = self.devices[hop.device].program.tasks[hop.task].min.unwrap_or_default();
        plus(latency, Ok(program.start_delay(source).map_or(min, |time| time.min(min)).nanos()))
    }

    /// How late a job with a `min` can be ready, if it follows from an earlier job of its own stream.
    /// Its baseline then lies at least `min` after that one's.
    fn lateness_after_round(&self, id: StreamId, feeder: &Feeder) -> Option<Bound> {
        let sender = feeder.sender.filter(|&sender| self.streams[sender].head == id)?;
        let stream = Some(&self.streams[id]).filter(|stream| stream.origin == Some(Origin::Min))?;
        let way = std::iter::successors(Some(sender), |&at| self.streams[at].parent());
        let steps = way.take_while(|&at| at != id).map(|at| &self.streams[at].feeders[0]);
        let steps = steps.map(|step| plus(self.shift(step), Ok(step.hop.offset)));
        let ready = steps.fold(plus(self.time(sender), self.transit(&feeder.hop)), plus);
        let min = stream.rate.ok()?.period.filter(|_| !self.streams[sender].has_crossed)?;
        Some(ready.map(|ready| ready.saturating_sub(min)))
    }

    /// The jitter of a stream. A limit spaces the baselines itself, so there only the lateness of
    /// the senders counts.
    pub fn jitter_of(&self, id: StreamId, latency: Bound) -> Jitter {
        let (stream, task) = (&self.streams[id], self.task(id));
        let of_feeder = |feeder: &Feeder| {
            let mut jitter = self.jitter_behind(feeder, latency);
            if let Some(lateness) = self.lateness_after_round(id, feeder) {
                jitter.lateness = lesser(jitter.lateness, lateness);
            }
            // Each round of a loop counts from the baseline that its device believes in.
            let skew = if feeder.returns { Ok(0) } else { jitter.skew };
            match stream.origin {
                None => jitter,
                Some(_) if task.waits_for_min => Jitter { drift: skew, skew, ..jitter },
                Some(_) if feeder.sender.is_none() => jitter,
                Some(Origin::Delay) => Jitter { drift: jitter.skew, skew, ..jitter },
                Some(_) => Jitter { drift: Ok(0), skew, ..jitter },
            }
        };
        stream.feeders.iter().map(of_feeder).fold(Jitter::NONE, Jitter::or)
    }
}
