//! The simulated devices of a system in one virtual time, with the network between them.
//!
//! Each device is a process that asks before its clock moves; `runtime/net/virtual.c` is its side.
//! The earliest thing always happens next, so the lines of all devices come out as one trace.

use std::collections::BTreeMap;
use std::io::Write;
use std::iter::Peekable;
use std::process::ChildStdin;
use std::rc::Rc;

use fun4_platform::SwitchPortId;
use fun4_rtfm::Program;

use crate::running::lines::{Line, WAIT};

const NEVER: u64 = i64::MAX as u64;
/// For each party of `net.h` (publisher, subscriber, client, server), the party that hears it.
const HEARERS: [u64; 4] = [1, u64::MAX, 3, 2];
/// What TCP's header has more than UDP's.
const TCP_EXTRA_BYTES: u64 = 12;

/// One simulated device: its program, the lines that it prints, and the pipe for answers to it.
pub(crate) struct Member<'a, L: Iterator<Item = Line>> {
    pub program: &'a Program,
    pub lines: Peekable<L>,
    pub answers: Option<ChildStdin>,
}

/// A party of `net.h`, a host and a port.
type Address = [u64; 3];

struct Frame {
    sent: u64,
    bytes: Rc<[u8]>,
    wire_bytes: u64,
    /// The ports still to pass, the next one last.
    route: Vec<SwitchPortId>,
    device: usize,
    /// The endpoint that a packet is for. It is `None` for a message between fun4's own devices.
    endpoint: Option<u64>,
}

enum Event {
    /// Who hears a packet is settled once every device has reached its time.
    Packet {
        sender: usize,
        to: Address,
        bytes: Rc<[u8]>,
    },
    Frame(Frame),
}

pub(crate) struct Lockstep<'a, L: Iterator<Item = Line>> {
    members: Vec<Member<'a, L>>,
    limit: u64,
    /// Whether a message that finds a shared port idle waits for a frame of other traffic.
    is_worst_case: bool,
    events: BTreeMap<(u64, u64), Event>,
    count: u64,
    listeners: BTreeMap<(usize, u64), Address>,
    /// When each port is free of messages, and of packets.
    free: BTreeMap<SwitchPortId, [u64; 2]>,
}

/// What a line asks of the network. It is `None` for a line of the trace.
fn request(line: &str) -> Option<&str> {
    line.split_once(',')?.1.strip_prefix("\"fun4\":\"")?.strip_suffix("\"}")
}

/// Whether a listener hears what is sent to an address. A host of 0 stands for any host.
fn hears([party, host, port]: Address, [sender, far_host, far_port]: Address) -> bool {
    HEARERS.get(sender as usize) == Some(&party)
        && port == far_port
        && port > 0
        && (host == far_host || host == 0 || far_host == 0)
}

impl<'a, L: Iterator<Item = Line>> Lockstep<'a, L> {
    pub fn new(members: Vec<Member<'a, L>>, limit: Option<u64>, is_worst_case: bool) -> Self {
        let (events, listeners, free) = Default::default();
        Self {
            members,
            limit: limit.unwrap_or(NEVER),
            is_worst_case,
            events,
            count: 0,
            listeners,
            free,
        }
    }

    fn plan(&mut self, time: u64, event: Event) {
        self.count += 1;
        if time <= self.limit {
            self.events.insert((time, self.count), event);
        }
    }

    fn send(
        &mut self,
        time: u64,
        [sender, device]: [usize; 2],
        endpoint: Option<u64>,
        bytes: Rc<[u8]>,
        extra: u64,
    ) {
        let [from, to] = [sender, device].map(|index| self.members[index].program);
        let mut route = from.exchange.topology.route(&from.name, &to.name);
        route.reverse();
        let wire_bytes = from.exchange.topology.wire_bytes(bytes.len() as u64 + extra);
        // Within a device it takes a microsecond, so that time passes in an endless exchange.
        let start = time + if route.is_empty() { 1000 } else { 0 };
        self.plan(
            start,
            Event::Frame(Frame { sent: time, bytes, wire_bytes, route, device, endpoint }),
        );
    }

    fn hear(&mut self, time: u64, sender: usize, request: &str) -> Option<()> {
        let &[verb, subject, party, host, port, digits] =
            &request.split(' ').collect::<Vec<&str>>()[..]
        else {
            return None;
        };
        let (subject, address) =
            (subject.parse().ok()?, [party.parse().ok()?, host.parse().ok()?, port.parse().ok()?]);
        let byte = |at: usize| u8::from_str_radix(digits.get(at..at + 2)?, 16).ok();
        let bytes: Rc<[u8]> = (0..digits.len()).step_by(2).map(byte).collect::<Option<_>>()?;
        match verb {
            "listen" => drop(self.listeners.insert((sender, subject), address)),
            "packet" => self.plan(time, Event::Packet { sender, to: address, bytes }),
            _ => {
                let (name, _) =
                    self.members[sender].program.exchange.peers.get(subject as usize)?;
                let device = self.members.iter().position(|member| member.program.name == *name)?;
                self.send(time, [sender, device], None, bytes, 0);
            }
        }
        Some(())
    }

    /// Sends these bytes to a device that waits for an answer. One that has ended gets nothing.
    fn answer(&mut self, device: usize, parts: &[&[u8]]) {
        let member = &mut self.members[device];
        if member.lines.next_if(|(_, line)| line.ends_with(WAIT)).is_some() {
            let _ = member.answers.as_mut().map(|answers| answers.write_all(&parts.concat()));
        }
    }

    fn forward(&mut self, time: u64, mut frame: Frame) {
        let Some(id) = frame.route.pop() else {
            let endpoint = frame.endpoint.map_or(-1, |number| number as i64);
            let head = format!("f {time} {} {endpoint} {} ", frame.sent, frame.bytes.len());
            return self.answer(frame.device, &[head.as_bytes(), &frame.bytes]);
        };
        let topology = &self.members[frame.device].program.exchange.topology;
        let (port, [of_messages, of_packets]) =
            (&topology.ports[id], self.free.entry(id).or_default());
        let overtakes = frame.endpoint.is_none() && topology.priority.is_some();
        let start = match overtakes {
            true if *of_messages > time => *of_messages,
            true if self.is_worst_case => time + port.blocking(),
            true => (*of_packets).clamp(time, time + port.blocking()),
            false => time.max(*of_messages).max(*of_packets),
        };
        let end = start.saturating_add(port.time_of(frame.wire_bytes));
        *(if overtakes { of_messages } else { of_packets }) = end;
        self.plan(end.saturating_add(port.latency.nanos()), Event::Frame(frame));
    }

    fn happen(&mut self, time: u64, event: Event) {
        match event {
            Event::Frame(frame) => self.forward(time, frame),
            Event::Packet { sender, to, bytes } => {
                let listening = self.listeners.iter().filter(|(_, address)| hears(**address, to));
                for (device, endpoint) in listening.map(|(place, _)| *place).collect::<Vec<_>>() {
                    self.send(
                        time,
                        [sender, device],
                        Some(endpoint),
                        bytes.clone(),
                        if to[0] > 1 { TCP_EXTRA_BYTES } else { 0 },
                    );
                }
            }
        }
    }
}

/// Each line comes with its device. At one time, the devices take turns in their order.
impl<L: Iterator<Item = Line>> Iterator for Lockstep<'_, L> {
    type Item = (usize, Line);

    fn next(&mut self) -> Option<Self::Item> {
        loop {
            let times = self
                .members
                .iter_mut()
                .enumerate()
                .filter_map(|(index, member)| Some((member.lines.peek()?.0, index)));
            let mut times: Vec<(u64, usize)> = times.collect();
            times.sort_unstable();
            let (&(time, device), next_event) =
                (times.first()?, self.events.keys().next().map_or(NEVER, |key| key.0));
            if next_event < time {
                let (_, event) = self.events.pop_first()?;
                self.happen(next_event, event);
            } else if self.members[device].lines.peek()?.1.ends_with(WAIT) {
                let horizon = times.get(1).map_or(NEVER, |other| other.0).min(next_event);
                self.answer(device, &[format!("g {horizon}\n").as_bytes()]);
            } else {
                let line = self.members[device].lines.next()?;
                match request(&line.1) {
                    Some(request) => drop(self.hear(time, device, request)),
                    None => return Some((device, line)),
                }
            }
        }
    }
}
