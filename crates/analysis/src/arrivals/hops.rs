//! The steps from each task and each source to the tasks that it releases, over all devices.

use fun4_base::{Duration, Id, Table, id_type};
use fun4_rtfm::{FunctionId, MessageId, SourceId, SourceKind, TaskId, TimerId};

use crate::NoBound;
use crate::arrivals::effects::{COUNTLESS, Effects};
use crate::arrivals::sources::{Occurrences, Recurrence, occurrences, receiver};
use crate::arrivals::steps::Effect;

id_type!(
    /// A task of any of the devices that are analysed together.
    NodeId
);

/// The step from one job to those that it releases.
#[derive(Clone, Copy)]
pub(crate) struct Hop {
    /// The device of the task that is released.
    pub device: usize,
    pub task: TaskId,
    /// What the sender does to take this step.
    pub effect: Effect,
    /// For a step from another device: that device, and what it sends.
    pub message: Option<(usize, MessageId)>,
    /// The delay whose expiry releases the task, if the sender only starts that.
    pub timer: Option<TimerId>,
    /// How many jobs one run of the sender can release by this step.
    pub count: u64,
    /// How many of those follow each time that the sender has the effect.
    pub per_effect: u64,
    /// The least nanoseconds from the sender's baseline to the receiver's.
    pub offset: u64,
    /// The part of the offset in which a timer runs, and no job waits.
    pub delay: u64,
    /// How much longer than `delay` the timer can run. `None` if that has no known limit.
    pub spread: Option<u64>,
    /// Whether the job's baseline is the time of its release, and not the sender's baseline.
    pub is_pend: bool,
    /// Whether the sender itself makes the job ready, at once.
    pub is_direct: bool,
    /// Why the jobs behind this step have no known rate, even if the sender has one.
    pub no_bound: Option<NoBound>,
}

/// A source that fires without a task's doing, with the steps that it takes.
pub(crate) struct Root {
    /// The source, with the index of its device.
    pub source: (usize, SourceId),
    pub occurrences: Occurrences,
    pub hops: Vec<Hop>,
}

/// Which tasks release which.
pub(crate) struct ReleaseGraph {
    /// The device and the task that each node stands for.
    pub tasks: Table<NodeId, (usize, TaskId)>,
    /// The steps that one job of each task can take.
    pub hops: Table<NodeId, Vec<Hop>>,
    pub roots: Vec<Root>,
    /// The index of each device's first node.
    first_nodes: Vec<usize>,
}

impl ReleaseGraph {
    pub fn of(devices: &[Effects<'_>]) -> Self {
        let (mut tasks, mut steps) = (Table::default(), Table::default());
        let (mut first_nodes, mut roots) = (Vec::new(), Vec::new());
        for (device, Effects { program, .. }) in devices.iter().enumerate() {
            first_nodes.push(tasks.len());
            for (id, task) in program.tasks.iter() {
                tasks.push((device, id));
                steps.push(hops(devices, device, task.function));
            }
            for (id, &occurrences) in occurrences(program).iter() {
                if occurrences.once > 0 || occurrences.recurrence.is_spontaneous() {
                    let hops = hops(devices, device, program.sources[id].function);
                    roots.push(Root { source: (device, id), occurrences, hops });
                }
            }
        }
        Self { tasks, hops: steps, roots, first_nodes }
    }

    /// The node of the task that `hop` releases.
    pub fn target(&self, hop: &Hop) -> NodeId {
        self.node(hop.device, hop.task)
    }

    pub fn node(&self, device: usize, task: TaskId) -> NodeId {
        NodeId::new(self.first_nodes[device] + task.index())
    }
}

impl Recurrence {
    /// Whether the source recurs by itself. The ways through a delay, a message or a local channel
    /// begin at the sources of their senders instead.
    pub fn is_spontaneous(self) -> bool {
        matches!(self, Self::Cycle(_) | Self::Outside)
    }
}

/// The steps that one run of `function` can take.
fn hops(devices: &[Effects<'_>], device: usize, function: FunctionId) -> Vec<Hop> {
    let (program, mut all) = (devices[device].program, Vec::new());
    let run = &devices[device].functions[function];
    for (&effect, &count) in run.counts.iter() {
        // The step to a task, where `first` is the step that a source would take there.
        let through = |first: Hop, is_pend: bool| {
            let rebase = run.rebase.filter(|_| !is_pend).map(|at| NoBound::Rebase(device, at));
            let endless = (count == COUNTLESS).then_some(NoBound::Loop(first.device, first.task));
            let (count, no_bound) = (count.saturating_mul(first.count), rebase.or(endless));
            Hop { effect, count, per_effect: first.count, is_pend, no_bound, ..first }
        };
        let release = |task: TaskId, offset: Duration| Hop {
            device,
            task,
            effect,
            message: None,
            timer: None,
            count: 1,
            per_effect: 1,
            offset: offset.nanos(),
            delay: 0,
            spread: Some(0),
            is_pend: false,
            is_direct: offset == Duration::ZERO,
            no_bound: None,
        };
        let of_source = |device: usize, source: SourceId| {
            hops(devices, device, devices[device].program.sources[source].function).into_iter()
        };
        match effect {
            Effect::Async(task, offset) => all.push(through(release(task, offset), false)),
            Effect::Pend(task) => all.push(through(release(task, Duration::ZERO), true)),
            Effect::Publish(source) => {
                all.extend(of_source(device, source).map(|first| through(first, true)));
            }
            Effect::Cycle(_) => {}
            Effect::Send(id) => {
                let programs = devices.iter().map(|device| device.program);
                let Some((to, incoming)) = receiver(programs, program, id) else { continue };
                all.extend(of_source(to, incoming.source).map(|first| Hop {
                    message: Some((device, id)),
                    is_direct: false,
                    ..through(first, program.exchange.sent[id].is_pend)
                }));
            }
            Effect::Delay(source) => {
                let SourceKind::Timer(id) = program.sources[source].kind else { continue };
                let timer = &program.timers[id];
                let delay = timer.least_time().nanos();
                all.extend(of_source(device, source).map(|first| Hop {
                    timer: Some(id),
                    offset: first.offset.saturating_add(delay),
                    delay,
                    spread: timer.longest.map(|longest| longest.nanos().saturating_sub(delay)),
                    is_direct: false,
                    ..through(first, false)
                }));
            }
        }
    }
    all
}
