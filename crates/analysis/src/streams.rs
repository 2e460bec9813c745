//! The jobs of each task, by the way that leads to them from a source.
//!
//! Each way is a stream. Every hop is first in, first out, so the jobs of one stream run in the
//! order of the occurrences of its source.

use fun4_diagnostics::{Duration, Table, id_type};
use fun4_rtfm::{FunctionId, Program, SourceId, SourceKind, TaskId, TimerKind};

use crate::Gap;
use crate::demand::{COUNTLESS, Demands, Effect};

/// Ways can double at every step.
const MOST_STREAMS: usize = 200_000;

id_type!(StreamId);

/// Each stream comes after its parent.
pub(crate) type Streams = Table<StreamId, Stream>;

/// The step from one job to those that it releases.
#[derive(Clone, Copy)]
pub(crate) struct Hop {
    pub task: TaskId,
    pub count: u64,
    /// From the sender's baseline to the receiver's.
    pub offset: u64,
    pub is_pend: bool,
    /// Whether the job is ready as soon as it is released.
    pub is_direct: bool,
    gap: Option<Gap>,
}

/// At most `count` jobs for each occurrence. Without a period there is one occurrence.
#[derive(Clone, Copy)]
pub(crate) struct Rate {
    pub count: u64,
    pub period: Option<u64>,
}

pub(crate) struct Stream {
    pub source: SourceId,
    pub parent: Option<StreamId>,
    pub hop: Hop,
    pub rate: Result<Rate, Gap>,
    /// Whether its rate comes from a stated `min`, and not from its parent.
    pub is_origin: bool,
    /// The streams below that release it again, with their hops.
    pub returns: Vec<(StreamId, Hop)>,
}

/// `None` if there are too many.
pub(crate) fn streams(program: &Program, demands: &Demands<'_>) -> Option<Streams> {
    let mut streams = Streams::default();
    let mut on_way: Table<TaskId, Option<StreamId>> = program.tasks.map(|_| None);
    for (id, source) in program.sources.iter() {
        let triggers =
            program.stimuli.iter().filter(|each| each.function == source.function).count() as u64;
        let (count, recurs) = match source.kind {
            SourceKind::Startup | SourceKind::Shutdown => (1 + triggers, false),
            SourceKind::Timer(timer) if program.timers[timer].kind != TimerKind::Periodic => {
                (triggers, false)
            }
            SourceKind::Timer(_) | SourceKind::External => (1, true),
            SourceKind::Manual => (triggers, false),
        };
        let mut open = vec![(
            None,
            if count > 0 { hops(program, demands, source.function) } else { Vec::new() },
        )];
        while let Some((parent, rest)) = open.last_mut() {
            let (parent, Some(hop)) = (*parent, rest.pop()) else {
                let finished: Option<StreamId> = open.pop().and_then(|(stream, _)| stream);
                finished.into_iter().for_each(|stream| on_way[streams[stream].hop.task] = None);
                continue;
            };
            if let (Some(head), Some(parent)) = (on_way[hop.task], parent) {
                streams[head].returns.push((parent, hop));
                continue;
            }
            let min = program.tasks[hop.task].min.map(Duration::nanos).filter(|&min| min > 0);
            let period =
                if recurs { min.map(Some).ok_or(Gap::Interarrival(hop.task)) } else { Ok(None) };
            let rate = period.map(|period| Rate { count, period });
            let stream = streams.push(Stream {
                source: id,
                parent,
                hop,
                rate,
                is_origin: parent.is_none(),
                returns: Vec::new(),
            });
            on_way[hop.task] = Some(stream);
            open.push((Some(stream), hops(program, demands, program.tasks[hop.task].function)));
            if streams.len() > MOST_STREAMS {
                return None;
            }
        }
    }
    streams.ids().for_each(|id| hand_down_rate(&mut streams, id, program));
    demands.has_all_effects().then_some(streams)
}

/// The last comes first.
fn hops(program: &Program, demands: &Demands<'_>, function: FunctionId) -> Vec<Hop> {
    let mut all = Vec::new();
    for (&effect, &count) in demands.functions[function].effects.iter().rev() {
        let hop = |task: TaskId, offset: u64, is_pend: bool| {
            let gap = (count == COUNTLESS).then_some(Gap::Loop(task));
            Hop { task, count, offset, is_pend, is_direct: offset == 0, gap }
        };
        match effect {
            Effect::Async(task, offset) => all.push(hop(task, offset.nanos(), false)),
            Effect::Pend(task) => all.push(hop(task, 0, true)),
            Effect::Delay(source) => {
                let source = &program.sources[source];
                let SourceKind::Timer(timer) = source.kind else { continue };
                let delay = program.timers[timer].delay.map(Duration::nanos);
                all.extend(hops(program, demands, source.function).into_iter().map(|fired| {
                    let started =
                        hop(fired.task, fired.offset.saturating_add(delay.unwrap_or(0)), false);
                    let gap = started.gap.or(delay.is_none().then_some(Gap::Delay(timer)));
                    Hop { is_direct: false, gap, ..started }
                }));
            }
        }
    }
    all
}

fn hand_down_rate(streams: &mut Streams, id: StreamId, program: &Program) {
    let Stream { parent, hop, rate, .. } = streams[id];
    let inherited = parent.map_or(rate, |parent| streams[parent].rate);
    let mut rate = hop
        .gap
        .map_or(inherited, Err)
        .map(|rate| Rate { count: rate.count.saturating_mul(hop.count), ..rate });
    if !streams[id].returns.is_empty() {
        let period =
            loop_period(streams, id).filter(|_| rate.is_ok_and(|rate| rate.period.is_none()));
        rate = rate
            .and_then(|rate| Ok(Rate { period: Some(period.ok_or(Gap::Loop(hop.task))?), ..rate }));
    } else if let (Err(_), true, Some(min)) =
        (rate, hop.is_pend, program.tasks[hop.task].min.filter(|&min| min > Duration::ZERO))
    {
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
        (hop.count == 1 && !hop.is_pend && hop.gap.is_none())
            .then(|| sum.saturating_add(hop.offset))
    });
    period.filter(|&period| period > 0)
}
