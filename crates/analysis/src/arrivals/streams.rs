//! The jobs of each task, by the way that leads to them from a source.
//!
//! Each way is a stream. Every hop is first in, first out, so the jobs of one stream run in the
//! order of the occurrences of its source, unless [`Stream::is_unordered`] says otherwise. A way can
//! lead over several devices.

use fun4_base::{Duration, Table, id_type};
use fun4_rtfm::{FunctionId, MessageId, Program, Schedule, SourceId, SourceKind, TaskId};

use crate::NoBound;
use crate::arrivals::effects::{COUNTLESS, Effects};
use crate::arrivals::sources::{Recurrence, occurrences, receiver};
use crate::arrivals::steps::Effect;

/// The analysis gives up beyond this many streams. Their number can double at every step.
const MOST_STREAMS: usize = 200_000;

id_type!(StreamId);

/// The streams of all devices that are analysed together. Each comes after its parent.
pub(crate) type Streams = Table<StreamId, Stream>;

/// The step from one job to those that it releases.
#[derive(Clone, Copy)]
pub(crate) struct Hop {
    /// The device of the task that is released.
    pub device: usize,
    pub task: TaskId,
    /// For a step from another device: that device, and what it sends.
    pub message: Option<(usize, MessageId)>,
    /// How often one run of the sender can take this step.
    pub count: u64,
    /// The nanoseconds from the sender's baseline to the receiver's.
    pub offset: u64,
    /// The part of the offset in which a timer runs, and no job waits.
    pub delay: u64,
    /// Whether the job's baseline is the time of its release, and not the sender's baseline.
    pub is_pend: bool,
    /// Whether the job is ready as soon as it is released.
    pub is_direct: bool,
    /// Why the jobs behind this step have no known rate, even if the sender has one.
    no_bound: Option<NoBound>,
}

/// At most `count` jobs for each occurrence. Without a period there is one occurrence.
#[derive(Clone, Copy)]
pub(crate) struct Rate {
    pub count: u64,
    pub period: Option<u64>,
}

/// The jobs of one task that come about by one way from one source.
pub(crate) struct Stream {
    /// The source at the start of the way, with the index of its device.
    pub source: (usize, SourceId),
    /// The stream whose jobs release these. `None` if the source does.
    pub parent: Option<StreamId>,
    pub hop: Hop,
    pub rate: Result<Rate, NoBound>,
    /// Whether its rate comes from its source or from a stated `min`, and not from its parent.
    pub is_origin: bool,
    /// Whether a message lies on the way here.
    pub has_crossed: bool,
    /// Whether a later occurrence can overtake an earlier one. Behind a message, an offset counts
    /// from a baseline that is late by that message's time in the network, which varies.
    pub is_unordered: bool,
    /// The streams below that release it again, with their hops.
    pub returns: Vec<(StreamId, Hop)>,
}

/// The ways from all sources of the devices that are analysed together.
pub(crate) struct Ways<'a> {
    /// The effects of each device's functions.
    pub effects: Vec<Effects<'a>>,
    pub streams: Streams,
    /// Whether all ways could be listed. If not, `streams` is empty.
    pub is_complete: bool,
}

impl<'a> Ways<'a> {
    pub fn of(programs: &[&'a Program], schedules: &[Schedule]) -> Self {
        let devices = programs.iter().zip(schedules);
        let effects: Vec<Effects<'a>> =
            devices.map(|(program, schedule)| Effects::of(program, schedule)).collect();
        let streams = streams(&effects);
        Self { effects, is_complete: streams.is_some(), streams: streams.unwrap_or_default() }
    }
}

/// Follows every way from every source. `None` if there are too many streams or effects to list.
fn streams(devices: &[Effects<'_>]) -> Option<Streams> {
    let mut streams = Streams::default();
    let mut on_way: Vec<Table<TaskId, Option<StreamId>>> =
        devices.iter().map(|device| device.program.tasks.map(|_| None)).collect();
    let sources = devices.iter().enumerate().flat_map(|(home, device)| {
        let all = occurrences(device.program);
        device.program.sources.ids().map(move |id| (home, id, all[id]))
    });
    for (home, id, occurrences) in sources {
        let source = &devices[home].program.sources[id];
        // The ways through a delay or a message begin at the sources of its senders.
        let (count, recurs) = match occurrences.recurrence {
            Recurrence::Cycle(_) | Recurrence::Outside => (1, true),
            Recurrence::Never | Recurrence::Delay(_) | Recurrence::Message => {
                (occurrences.once, false)
            }
        };
        let mut open =
            vec![(None, if count > 0 { hops(devices, home, source.function) } else { Vec::new() })];
        while let Some((parent, rest)) = open.last_mut() {
            let (parent, Some(hop)) = (*parent, rest.pop()) else {
                let finished: Option<StreamId> = open.pop().and_then(|(stream, _)| stream);
                finished
                    .map(|stream| streams[stream].hop)
                    .into_iter()
                    .for_each(|hop| on_way[hop.device][hop.task] = None);
                continue;
            };
            if let (Some(head), Some(parent)) = (on_way[hop.device][hop.task], parent) {
                streams[head].returns.push((parent, hop));
                continue;
            }
            let task = &devices[hop.device].program.tasks[hop.task];
            let min = task.min.map(Duration::nanos).filter(|&min| min > 0);
            let period = if recurs {
                min.map(Some).ok_or(NoBound::Interarrival(hop.device, hop.task))
            } else {
                Ok(None)
            };
            let rate = period.map(|period| Rate { count, period });
            let sender = parent.map(|parent| &streams[parent]);
            let has_crossed =
                hop.message.is_some() || sender.is_some_and(|sender| sender.has_crossed);
            let is_unordered =
                has_crossed && hop.offset > 0 || sender.is_some_and(|sender| sender.is_unordered);
            let stream = streams.push(Stream {
                has_crossed,
                is_unordered,
                source: (home, id),
                parent,
                hop,
                rate,
                is_origin: parent.is_none(),
                returns: Vec::new(),
            });
            on_way[hop.device][hop.task] = Some(stream);
            open.push((Some(stream), hops(devices, hop.device, task.function)));
            if streams.len() > MOST_STREAMS {
                return None;
            }
        }
    }
    streams.ids().for_each(|id| hand_down_rate(&mut streams, id, devices));
    devices.iter().all(Effects::is_complete).then_some(streams)
}

/// The steps that one run of `function` can take, in reverse order, for the caller to pop.
fn hops(devices: &[Effects<'_>], device: usize, function: FunctionId) -> Vec<Hop> {
    let (program, mut all) = (devices[device].program, Vec::new());
    let run = &devices[device].functions[function];
    for (&effect, &count) in run.counts.iter().rev() {
        let no_bound = |to: usize, task: TaskId, is_pend: bool| {
            let rebase =
                run.rebase.filter(|_| !is_pend).map(|mover| NoBound::Rebase(device, mover));
            rebase.or((count == COUNTLESS).then_some(NoBound::Loop(to, task)))
        };
        let hop = |task: TaskId, offset: u64, is_pend: bool| {
            let no_bound = no_bound(device, task, is_pend);
            let (message, delay, is_direct) = (None, 0, offset == 0);
            Hop { device, task, message, count, offset, delay, is_pend, is_direct, no_bound }
        };
        match effect {
            Effect::Async(task, offset) => all.push(hop(task, offset.nanos(), false)),
            Effect::Pend(task) => all.push(hop(task, 0, true)),
            Effect::Cycle(_) => {}
            Effect::Send(id) => {
                let Some((to, incoming)) =
                    receiver(devices.iter().map(|device| device.program), program, id)
                else {
                    continue;
                };
                let (message, is_pend) = (Some((device, id)), program.exchange.sent[id].is_pend);
                let no_bound = no_bound(to, incoming.task, is_pend);
                let arriving =
                    hops(devices, to, devices[to].program.sources[incoming.source].function);
                all.extend(arriving.into_iter().map(|hop| Hop {
                    message,
                    count,
                    is_pend,
                    is_direct: false,
                    no_bound,
                    ..hop
                }));
            }
            Effect::Delay(source) => {
                let source = &program.sources[source];
                let SourceKind::Timer(timer) = source.kind else { continue };
                let delay = program.timers[timer].delay.map(Duration::nanos);
                all.extend(hops(devices, device, source.function).into_iter().map(|fired| {
                    let started =
                        hop(fired.task, fired.offset.saturating_add(delay.unwrap_or(0)), false);
                    let no_bound = started
                        .no_bound
                        .or(delay.is_none().then_some(NoBound::Delay(device, timer)));
                    Hop { is_direct: false, delay: delay.unwrap_or(0), no_bound, ..started }
                }));
            }
        }
    }
    all
}

/// Sets the rate of a stream from its parent's, which has to be final. The head of a loop gets the
/// loop's period, and a `pend` without a known rate falls back on its task's `min`.
fn hand_down_rate(streams: &mut Streams, id: StreamId, devices: &[Effects<'_>]) {
    let Stream { parent, hop, rate, .. } = streams[id];
    let inherited = parent.map_or(rate, |parent| streams[parent].rate);
    let mut rate = hop
        .no_bound
        .map_or(inherited, Err)
        .map(|rate| Rate { count: rate.count.saturating_mul(hop.count), ..rate });
    if !streams[id].returns.is_empty() {
        let period =
            loop_period(streams, id).filter(|_| rate.is_ok_and(|rate| rate.period.is_none()));
        let no_bound = streams[id].returns.iter().find_map(|(_, back)| back.no_bound);
        let no_bound = no_bound.filter(|no_bound| matches!(no_bound, NoBound::Rebase(..)));
        let period = period.ok_or(no_bound.unwrap_or(NoBound::Loop(hop.device, hop.task)));
        rate = rate.and_then(|rate| Ok(Rate { period: Some(period?), ..rate }));
    } else if let (Err(_), true, Some(min)) = (
        rate,
        hop.is_pend,
        devices[hop.device].program.tasks[hop.task].min.filter(|&min| min > Duration::ZERO),
    ) {
        (rate, streams[id].is_origin) = (Ok(Rate { count: 1, period: Some(min.nanos()) }), true);
    }
    streams[id].rate = rate;
}

/// The time of one round, where a single way leads back, hands on one event, and waits on the way.
fn loop_period(streams: &Streams, head: StreamId) -> Option<u64> {
    let &[(last, back)] = &streams[head].returns[..] else { return None };
    let way =
        std::iter::successors(Some(last), |&id| streams[id].parent).take_while(|&id| id != head);
    let mut hops = way.map(|id| streams[id].hop).chain([back]);
    let period = hops.try_fold(0, |sum: u64, hop| {
        (hop.count == 1 && !hop.is_pend && hop.no_bound.is_none())
            .then(|| sum.saturating_add(hop.offset))
    });
    period.filter(|&period| period > 0)
}
