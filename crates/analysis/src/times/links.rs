//! The time of messages in the network.
//!
//! Each port has one queue for messages, first in, first out, and switches store and forward. A
//! frame reaches each port with the jitter of its sender and of all ports before.

use fun4_base::Table;
use fun4_platform::{SwitchPortId, Topology};
use fun4_rtfm::{Incoming, Message};

use crate::arrivals::hops::Hop;
use crate::arrivals::rate::{Origin, Rate};
use crate::times::load::{greater, plus};
use crate::times::solver::Solver;
use crate::{Bound, Load, NoBound};

/// A message on one link. Times are in nanoseconds.
pub struct LinkTiming {
    /// The name of the link, as in `PLC -> Switch`.
    pub link: String,
    /// How long the message itself occupies the link.
    pub frame: u64,
    /// How long the message can wait behind other messages.
    pub queueing: Bound,
    /// How long the message can wait behind one frame of other traffic.
    pub blocking: Bound,
    /// The time in the switch or the MAC at the far end.
    pub latency: u64,
    /// The sum of the four times above.
    pub total: Bound,
}

/// The way of one message through the network.
pub struct MessageTiming {
    /// The bytes that the message takes on a link, with all headers, padding and gaps between
    /// frames.
    pub wire_bytes: u64,
    /// The message's times on each link of its route, in order.
    pub links: Vec<LinkTiming>,
    /// The nanoseconds from the sender's driver to the release of the receiver's driver, at most.
    pub transit: Bound,
}

/// How long other traffic can hold up a message at a port: for one frame if messages have priority,
/// and else without limit.
fn blocking(topology: &Topology, id: SwitchPortId) -> Bound {
    let time = topology.ports[id].blocking();
    if time > 0 && topology.priority.is_none() { Err(NoBound::SharedLink(id)) } else { Ok(time) }
}

impl Solver<'_> {
    fn topology(&self) -> &Topology {
        &self.devices[0].program.exchange.topology
    }

    pub fn message(&self, hop: &Hop) -> Option<&Message> {
        hop.message.map(|(sender, id)| &self.devices[sender].program.exchange.sent[id].message)
    }

    /// The longest time from the queue of a port to that of the next, or to the receiver.
    pub fn crossing(&self, id: SwitchPortId) -> Bound {
        blocking(self.topology(), id)?;
        Ok(self.ports[id]?.saturating_add(self.topology().ports[id].latency.nanos()))
    }

    fn along(&self, route: &[SwitchPortId]) -> Bound {
        route.iter().try_for_each(|&id| blocking(self.topology(), id).map(drop))?;
        route.iter().try_fold(0, |sum: u64, &id| Ok(sum.saturating_add(self.crossing(id)?)))
    }

    /// The longest time that the message of a hop is in the network. 0 for a hop within a device.
    pub fn transit(&self, hop: &Hop) -> Bound {
        self.message(hop).map_or(Ok(0), |message| self.along(&message.route))
    }

    pub fn timing_of(&self, Incoming { message, .. }: &Incoming) -> MessageTiming {
        let wire_bytes = self.topology().wire_bytes(message.bytes);
        let link = |&id: &SwitchPortId| {
            let (port, blocking) = (&self.topology().ports[id], blocking(self.topology(), id));
            let frame = port.time_of(wire_bytes);
            let queueing =
                blocking.and_then(|blocking| Ok(self.ports[id]?.saturating_sub(frame + blocking)));
            LinkTiming {
                link: port.name.clone(),
                frame,
                queueing,
                blocking,
                latency: port.latency.nanos(),
                total: queueing
                    .and_then(|queueing| Ok(queueing + frame + blocking? + port.latency.nanos())),
            }
        };
        let links: Vec<LinkTiming> = message.route.iter().map(link).collect();
        let transit =
            self.along(&message.route).and_then(|_| links.iter().map(|link| link.total).sum());
        MessageTiming { wire_bytes, links, transit }
    }

    /// Adds the frames of `hop` to the loads of each port on its route. They leave at `rate`, up to
    /// `jitter` late.
    fn add_frames(
        &self,
        hop: &Hop,
        rate: Result<Rate, NoBound>,
        mut jitter: Bound,
        loads: &mut Table<SwitchPortId, Vec<Result<Load, NoBound>>>,
    ) {
        let Some(message) = self.message(hop) else { return };
        let bytes = self.topology().wire_bytes(message.bytes);
        for &id in &message.route {
            let port = &self.topology().ports[id];
            loads[id].push(rate.and_then(|Rate { count, period }| {
                Ok(Load {
                    time: port.time_of(bytes).saturating_mul(count),
                    period,
                    jitter: period.map_or(Ok(0), |_| jitter)?,
                })
            }));
            jitter = jitter.and_then(|before| Ok(before.saturating_add(self.crossing(id)?)));
        }
    }

    /// The most work that a frame can find in the queue, its own included.
    fn delay(&self, id: SwitchPortId, loads: Vec<Result<Load, NoBound>>) -> Bound {
        let (blocking, loads) = (
            blocking(self.topology(), id)?,
            loads.into_iter().collect::<Result<Vec<Load>, NoBound>>()?,
        );
        if loads.iter().filter_map(|load| Some(load.time as f64 / load.period? as f64)).sum::<f64>()
            >= 1.0
        {
            return Err(NoBound::FullLink(id));
        }
        let (mut now, mut worst) = (0, self.ports[id]?);
        loop {
            self.spend(loads.len())?;
            let work =
                loads.iter().map(|load| load.work(now + 1)).fold(blocking, u64::saturating_add);
            worst = worst.max(work.saturating_sub(now));
            let arrivals = loads.iter().filter_map(|load| {
                Some(load.occurrences(now + 1).saturating_mul(load.period?) - load.jitter)
            });
            match arrivals.min().filter(|&next| next < work) {
                _ if work > self.horizon => return Err(NoBound::FullLink(id)),
                Some(next) => now = next,
                None => return Ok(worst),
            }
        }
    }

    /// Recomputes the delay of each port, and returns whether any has changed.
    pub fn update_ports(&mut self) -> bool {
        let mut loads = self.ports.map(|_| Vec::new());
        for (id, stream) in self.streams.iter() {
            let messages = stream.feeders.iter().filter(|feeder| feeder.hop.message.is_some());
            let sent = messages.filter_map(|feeder| Some((feeder.sender?, &feeder.hop)));
            if stream.origin == Some(Origin::Min) && !self.task(id).waits_for_min {
                // The `min` spaces the baselines, and a `pend` sends at its baseline.
                let late = sent.clone().filter(|(_, hop)| !hop.is_pend);
                let late = late.map(|(sender, _)| self.time(sender)).fold(Ok(0), greater);
                sent.take(1)
                    .for_each(|(_, hop)| self.add_frames(hop, stream.rate, late, &mut loads));
                continue;
            }
            for (sender, hop) in sent {
                let rate = hop.no_bound.map_or(self.streams[sender].rate, Err);
                let late = plus(self.jitters[sender].drift, self.time(sender));
                self.add_frames(hop, rate.map(|rate| rate.times(hop.count)), late, &mut loads);
            }
        }
        let mut has_changed = false;
        for id in self.ports.ids() {
            if !loads[id].is_empty() {
                let delay = self.delay(id, std::mem::take(&mut loads[id]));
                // The first reason stays, so that the rounds end.
                has_changed |= self.ports[id].is_ok()
                    && std::mem::replace(&mut self.ports[id], delay) != delay;
            }
        }
        has_changed
    }
}
