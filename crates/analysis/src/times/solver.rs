//! The state of the search for the response times, which the other files of this folder advance.

use std::cell::Cell;

use fun4_base::Table;
use fun4_platform::SwitchPortId;
use fun4_rtfm::{Priority, Task};

use crate::arrivals::hops::NodeId;
use crate::arrivals::limits::Limits;
use crate::arrivals::streams::{Stream, StreamId, Streams};
use crate::arrivals::ways::Ways;
use crate::times::demand::{Cost, Demands};
use crate::times::load::{Jitter, Response};
use crate::times::start_up::StartUp;
use crate::times::work::Work;
use crate::{Bound, NoBound};

/// How many terms all fixed points together may add up before the analysis gives up.
const MOST_STEPS: u64 = 100_000_000;
/// How many steps it counts to set out one node of a task's work, which also takes memory.
const STEPS_FOR_A_NODE: usize = 20;
/// How many terms the search for closer bounds may add up. Past that, the plain bounds stand.
const MOST_REFINING_STEPS: u64 = 20_000_000;
/// A response of this many periods counts as growing without end.
const LONGEST_RESPONSE_IN_PERIODS: u64 = 10_000;

/// The jitters, response times and link delays of the devices that are analysed together.
pub(crate) struct Solver<'a> {
    pub devices: &'a [Demands<'a>],
    pub ways: &'a Ways<'a>,
    pub limits: &'a Limits,
    pub listed: &'a Streams,
    /// The streams of `listed`.
    pub streams: &'a Table<StreamId, Stream>,
    /// The streams of each device, in their order. A level looks at no others.
    pub of_device: Vec<Vec<StreamId>>,
    /// The place of each stream among those of its device.
    pub places: Table<StreamId, usize>,
    /// The streams of each task.
    pub of_task: Table<NodeId, Vec<StreamId>>,
    /// The ways through each task that has a stream.
    pub works: Table<NodeId, Work>,
    pub start_up: StartUp,
    /// For each device and each of its levels, how long after the start it is first idle.
    pub first_idle: Vec<Vec<Bound>>,
    /// For each switch port, the longest time from a frame's arrival in its queue to the frame's
    /// end on the link.
    pub ports: Table<SwitchPortId, Bound>,
    pub jitters: Table<StreamId, Jitter>,
    pub responses: Table<StreamId, Result<Response, NoBound>>,
    /// The last bound that each response had. It only grows, also if the analysis gives up on it.
    pub reached: Table<StreamId, u64>,
    /// A window or a response that is longer than this counts as growing without end.
    pub horizon: u64,
    /// How much of [`MOST_STEPS`] is used up.
    steps: Cell<u64>,
    /// How much of [`MOST_REFINING_STEPS`] is used up.
    refining_steps: Cell<u64>,
    /// In how many rounds each response has grown.
    pub growths: Table<StreamId, u32>,
}

impl<'a> Solver<'a> {
    /// The state before the first round, with every jitter, response and delay at 0.
    pub fn new(
        devices: &'a [Demands<'a>],
        ways: &'a Ways<'a>,
        limits: &'a Limits,
        listed: &'a Streams,
    ) -> Self {
        let streams = &listed.all;
        let longest = streams.values().filter_map(|stream| stream.rate.ok()?.period).max();
        let all_once = streams.values().filter_map(|stream| {
            let cost = devices[stream.hop().device].of_task(stream.hop().task);
            Some(stream.rate.ok()?.count.saturating_mul(cost.known))
        });
        let scale = longest.map(|longest| all_once.fold(longest, u64::saturating_add));
        let (mut of_device, mut places) = (vec![Vec::new(); devices.len()], Table::default());
        for (id, stream) in streams.iter() {
            places.push(of_device[stream.hop().device].len());
            of_device[stream.hop().device].push(id);
        }
        let mut of_task = ways.graph.tasks.map(|_| Vec::new());
        streams.iter().for_each(|(id, stream)| of_task[stream.node].push(id));
        let ports = devices.iter().take(1).map(|demands| &demands.program.exchange.topology.ports);
        let mut solver = Self {
            devices,
            ways,
            limits,
            listed,
            streams,
            of_device,
            places,
            of_task,
            works: ways.graph.tasks.map(|_| Work::default()),
            start_up: StartUp::of(devices, ways, streams),
            first_idle: devices.iter().map(|at| vec![Ok(0); at.schedule.levels.len()]).collect(),
            ports: ports.flat_map(Table::ids).map(|_| Ok(0)).collect(),
            jitters: streams.map(|_| Jitter::NONE),
            responses: streams.map(|_| Ok(Response::default())),
            reached: streams.map(|_| 0),
            horizon: scale
                .unwrap_or(u64::MAX)
                .saturating_mul(LONGEST_RESPONSE_IN_PERIODS)
                .min(i64::MAX as u64),
            steps: Cell::new(0),
            refining_steps: Cell::new(0),
            growths: streams.map(|_| 0),
        };
        for (node, &(device, task)) in ways.graph.tasks.iter() {
            if solver.of_task[node].is_empty() {
                continue;
            }
            solver.works[node] = devices[device].work(task);
            if solver.spend(STEPS_FOR_A_NODE * solver.works[node].size()).is_err() {
                break;
            }
        }
        solver
    }

    /// The streams of one device. Each comes after its parent.
    pub fn streams_of(
        &self,
        device: usize,
    ) -> impl DoubleEndedIterator<Item = (StreamId, &Stream)> + Clone {
        self.of_device[device].iter().map(|&id| (id, &self.streams[id]))
    }

    pub fn task(&self, id: StreamId) -> &Task {
        let hop = self.streams[id].hop();
        &self.devices[hop.device].program.tasks[hop.task]
    }

    /// The priority of a stream's task on its device.
    pub fn priority(&self, id: StreamId) -> Priority {
        let hop = self.streams[id].hop();
        self.devices[hop.device].schedule.priorities[hop.task]
    }

    pub fn cost(&self, id: StreamId) -> Cost {
        let hop = self.streams[id].hop();
        self.devices[hop.device].of_task(hop.task)
    }

    /// The response time of a stream, as far as the rounds have got.
    pub fn time(&self, id: StreamId) -> Bound {
        self.responses[id].map(|response| response.time)
    }

    /// Counts `steps` against [`MOST_REFINING_STEPS`]. `None` once that is exceeded.
    pub fn refine(&self, steps: usize) -> Option<()> {
        self.refining_steps.set(self.refining_steps.get() + steps as u64);
        (self.refining_steps.get() <= MOST_REFINING_STEPS).then_some(())
    }

    /// Counts `steps` against [`MOST_STEPS`], and fails once that is exceeded.
    pub fn spend(&self, steps: usize) -> Result<(), NoBound> {
        self.steps.set(self.steps.get() + steps as u64);
        if self.steps.get() > MOST_STEPS { Err(NoBound::TooLarge) } else { Ok(()) }
    }
}
