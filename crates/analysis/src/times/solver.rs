//! The state of the search for the response times, which the other files of this folder advance.

use std::cell::Cell;

use fun4_base::Table;
use fun4_platform::SwitchPortId;
use fun4_rtfm::Priority;

use crate::arrivals::effects::Effects;
use crate::arrivals::streams::{Stream, StreamId, Streams, Ways};
use crate::arrivals::sustained::sustained_rates;
use crate::times::demand::{Cost, Demands};
use crate::times::load::{Jitter, Response, WHOLE_PROCESSOR};
use crate::{Bound, NoBound};

/// How many terms all fixed points together may add up before the analysis gives up.
const MOST_STEPS: u64 = 100_000_000;
/// A response of this many periods counts as growing without end.
const LONGEST_RESPONSE_IN_PERIODS: u64 = 10_000;

/// The jitters, response times and link delays of the devices that are analysed together.
pub(crate) struct Solver<'a> {
    pub devices: &'a [Demands<'a>],
    pub effects: &'a [Effects<'a>],
    pub streams: &'a Streams,
    /// The streams of each device, in their order. A level looks at no others.
    pub of_device: Vec<Vec<StreamId>>,
    /// For each switch port, the longest time from a frame's arrival in its queue to the frame's
    /// end on the link.
    pub ports: Table<SwitchPortId, Bound>,
    pub jitters: Table<StreamId, Result<Jitter, NoBound>>,
    pub responses: Table<StreamId, Result<Response, NoBound>>,
    /// The last bound that each response had. It only grows, also if the analysis gives up on it.
    pub reached: Table<StreamId, u64>,
    /// The jobs of each stream per nanosecond in the long run, to tell whether an overload is real.
    pub sustained_rates: Table<StreamId, f64>,
    /// A window or a response that is longer than this counts as growing without end.
    pub horizon: u64,
    /// How much of [`MOST_STEPS`] is used up.
    steps: Cell<u64>,
}

impl<'a> Solver<'a> {
    /// The state before the first round, with every jitter, response and delay at 0.
    pub fn new(devices: &'a [Demands<'a>], ways: &'a Ways<'a>) -> Self {
        let streams = &ways.streams;
        let longest = streams.values().filter_map(|stream| stream.rate.ok()?.period).max();
        let all_once = streams.values().filter_map(|stream| {
            Some(
                stream
                    .rate
                    .ok()?
                    .count
                    .saturating_mul(devices[stream.hop.device].of_task(stream.hop.task).known),
            )
        });
        let scale = longest.map(|longest| all_once.fold(longest, u64::saturating_add));
        let mut of_device = vec![Vec::new(); devices.len()];
        streams.iter().for_each(|(id, stream)| of_device[stream.hop.device].push(id));
        Self {
            effects: &ways.effects,
            of_device,
            devices,
            ports: devices
                .iter()
                .take(1)
                .flat_map(|demands| demands.program.exchange.topology.ports.ids())
                .map(|_| Ok(0))
                .collect(),
            streams,
            jitters: streams.map(|_| Ok(Jitter::default())),
            responses: streams.map(|_| Ok(Response::default())),
            reached: streams.map(|_| 0),
            sustained_rates: sustained_rates(ways),
            horizon: scale
                .unwrap_or(u64::MAX)
                .saturating_mul(LONGEST_RESPONSE_IN_PERIODS)
                .min(i64::MAX as u64),
            steps: Cell::new(0),
        }
    }

    /// The streams of one device. Each comes after its sender.
    pub fn streams_of(
        &self,
        device: usize,
    ) -> impl DoubleEndedIterator<Item = (StreamId, &Stream)> + Clone {
        self.of_device[device].iter().map(|&id| (id, &self.streams[id]))
    }

    /// The priority of a stream's task, or `None` if the stream is not on `device`.
    pub fn priority(&self, device: usize, id: StreamId) -> Option<Priority> {
        let hop = &self.streams[id].hop;
        (hop.device == device).then(|| self.devices[device].schedule.priorities[hop.task])
    }

    pub fn cost(&self, id: StreamId) -> Cost {
        let hop = &self.streams[id].hop;
        self.devices[hop.device].of_task(hop.task)
    }

    /// The response time of a stream, as far as the rounds have got.
    pub fn time(&self, id: StreamId) -> Bound {
        self.responses[id].map(|response| response.time)
    }

    /// Counts `steps` against [`MOST_STEPS`], and fails once that is exceeded.
    pub fn spend(&self, steps: usize) -> Result<(), NoBound> {
        self.steps.set(self.steps.get() + steps as u64);
        if self.steps.get() > MOST_STEPS { Err(NoBound::TooLarge) } else { Ok(()) }
    }

    /// Whether the work that is known at this priority and above is more than the processor can do.
    pub fn is_overloaded(&self, device: usize, priority: Priority) -> bool {
        let demands = &self.devices[device];
        let shares = self.streams_of(device).map(|(id, stream)| {
            let is_above = demands.schedule.priorities[stream.hop.task] >= priority;
            let task = if is_above { demands.of_task(stream.hop.task).known } else { 0 };
            let handlers = match stream.parent {
                None => demands.of_handlers(stream.source.1).unwrap_or(0),
                Some(_) => 0,
            };
            let kernel = demands.overheads.release.nanos();
            self.sustained_rates[id] * (task as f64 + handlers as f64 + kernel as f64)
        });
        shares.sum::<f64>() > WHOLE_PROCESSOR
    }
}
