//! All that arrives at each task, carried from the sources through calls and releases in one pass.

use std::collections::{HashMap, HashSet};

use fun4_base::{Duration, Table};
use fun4_rtfm::{
    Baseline, FunctionId, Priority, Program, Schedule, SourceId, Statement, Task, TaskId,
    components, post_order,
};

use crate::arrivals::flows::{Arrivals, FlowId, Flows};
use crate::arrivals::sources::{Recurrence, occurrences, receiver};
use crate::arrivals::steps::{Effect, Step, Walk};

/// Messages that still grow after this many rounds over the devices are in a loop.
const MOST_ROUNDS: usize = 32;

/// What a loop further up does to the releases below it.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Looping {
    /// No loop lies further up, or only one that waits in each round and does not grow.
    #[default]
    None,
    /// A loop of tasks, of which the least urgent has this priority, runs without waiting for any
    /// time to pass.
    At(Priority),
    /// Releases can pile up without a known limit.
    Unbounded,
}

/// All that arrives at one task.
#[derive(Clone, Copy)]
pub(crate) struct Total {
    pub arrivals: Arrivals,
    pub looping: Looping,
    /// The longest `after` with which the task is released.
    pub offset: Duration,
}

/// Carries the arrivals through the functions of one device.
struct Carrier<'a> {
    program: &'a Program,
    schedule: &'a Schedule,
    flows: Flows,
    /// What has arrived at each function and has not been handed on yet.
    incoming: Table<FunctionId, Vec<FlowId>>,
    loopings: Table<FunctionId, Looping>,
    arrivals: Table<FunctionId, Arrivals>,
    task_of: Table<FunctionId, Option<TaskId>>,
    /// The longest `after` with which each task is released.
    offsets: Table<TaskId, Duration>,
}

/// What comes from other devices, by the source that it fires.
type Inflow = HashMap<SourceId, (Arrivals, Looping)>;

/// The totals of each of `programs`, which are devices that exchange messages, or one device.
pub(crate) fn totals(programs: &[&Program], schedules: &[Schedule]) -> Vec<Table<TaskId, Total>> {
    let mut inflows = vec![Inflow::new(); programs.len()];
    let (mut totals, mut round, mut has_changed) = (Vec::new(), 0, true);
    while std::mem::take(&mut has_changed) {
        (totals, round) = (Vec::new(), round + 1);
        for (device, program) in programs.iter().enumerate() {
            let carrier = carry(program, &schedules[device], &inflows[device]);
            for (id, outgoing) in program.exchange.sent.iter() {
                let Some((to, incoming)) = receiver(programs.iter().copied(), program, id) else {
                    continue;
                };
                let mut arrivals = carrier.arrivals[outgoing.function];
                arrivals.is_exact &= !outgoing.is_pend;
                let is_calm = carrier.loopings[outgoing.function] == Looping::None;
                let known = inflows[to].entry(incoming.source).or_default();
                if known.1 == Looping::None && (known.0 != arrivals || !is_calm) {
                    *known = (
                        arrivals,
                        if is_calm && round <= MOST_ROUNDS {
                            Looping::None
                        } else {
                            Looping::Unbounded
                        },
                    );
                    has_changed = true;
                }
            }
            let total = |(id, task): (TaskId, &Task)| Total {
                arrivals: carrier.arrivals[task.function],
                looping: carrier.loopings[task.function],
                offset: carrier.offsets[id],
            };
            totals.push(program.tasks.iter().map(total).collect());
        }
    }
    totals
}

/// Carries the arrivals from the sources to every function, senders before their receivers.
fn carry<'a>(program: &'a Program, schedule: &'a Schedule, inflow: &Inflow) -> Carrier<'a> {
    let functions = &program.functions;
    let mut carrier = Carrier {
        program,
        schedule,
        flows: Flows::default(),
        incoming: functions.map(|_| Vec::new()),
        loopings: functions.map(|_| Looping::None),
        arrivals: functions.map(|_| Arrivals::default()),
        task_of: functions.map(|_| None),
        offsets: program.tasks.map(|_| Duration::ZERO),
    };
    program.tasks.iter().for_each(|(id, task)| carrier.task_of[task.function] = Some(id));
    carrier.seed(inflow);
    let successors = functions.ids().map(|function| program.successors(function, true)).collect();
    let mut finished = functions.map(|_| 0);
    let order = post_order(&successors, program.sources.values().map(|source| source.function));
    order.into_iter().enumerate().for_each(|(position, function)| finished[function] = position);
    for mut members in components(&successors) {
        members.sort_by_key(|&function| std::cmp::Reverse(finished[function]));
        if members.len() == 1 && !successors[members[0]].contains(&members[0]) {
            carrier.hand_on(members[0]);
        } else {
            carrier.carry_round_loop(&members);
        }
        for function in members {
            carrier.hand_on_looping(function, &successors[function]);
        }
    }
    carrier
}

impl Carrier<'_> {
    fn seed(&mut self, inflow: &Inflow) {
        inflow.iter().for_each(|(&id, &(_, looping))| {
            self.loopings[self.program.sources[id].function] = looping
        });
        let recurring = |spacing| Arrivals { burst: 1, spacing, ..Arrivals::default() };
        for (id, occurrences) in occurrences(self.program).iter() {
            let arrivals = match occurrences.recurrence {
                Recurrence::Never => Arrivals::default(),
                Recurrence::Cycle(time) | Recurrence::Delay(time) => recurring(time),
                Recurrence::Outside | Recurrence::Local => recurring(None),
                Recurrence::Message => {
                    inflow.get(&id).map(|&(arrivals, _)| arrivals).unwrap_or_default()
                }
            };
            let once = arrivals.once.saturating_add(occurrences.once);
            let flow = self.flows.start(Arrivals { once, ..arrivals });
            self.incoming[self.program.sources[id].function].push(flow);
        }
    }

    fn hand_on(&mut self, function: FunctionId) {
        let mut flow = self.flows.join(&std::mem::take(&mut self.incoming[function]));
        let arrivals = self.flows.arrivals(flow);
        if let Some(min) = self.task_of[function].and_then(|task| self.program.tasks[task].min)
            && arrivals.burst > 0
        {
            flow = self.flows.start(Arrivals {
                once: 0,
                spacing: Some(min),
                is_exact: true,
                ..arrivals
            });
        }
        self.arrivals[function] = self.flows.arrivals(flow);
        self.follow(&self.program.functions[function].body, flow, false);
    }

    fn follow(&mut self, statements: &[Statement], flow: FlowId, is_repeated: bool) {
        for statement in statements {
            match Step::of(statement, self.program) {
                Step::Call(callee) => self.arrive(callee, flow, is_repeated),
                Step::Effect(Effect::Async(task, offset)) => {
                    self.offsets[task] = self.offsets[task].max(offset);
                    self.arrive(self.program.tasks[task].function, flow, is_repeated);
                }
                // The new baselines are as uneven as the sender's response times.
                Step::Effect(Effect::Pend(task)) => {
                    let uneven = Arrivals { is_exact: false, ..self.flows.arrivals(flow) };
                    let flow = self.flows.start(uneven);
                    self.arrive(self.program.tasks[task].function, flow, is_repeated);
                }
                // Timers and messages are sources of their own here.
                Step::Effect(_) | Step::Plain => {}
                Step::Once(body) | Step::Optional(body) => self.follow(body, flow, is_repeated),
                Step::Repeated(body) => self.follow(body, flow, true),
                Step::OneOf(bodies) => {
                    for (body, arm) in bodies.iter().zip(self.flows.part(flow, bodies.len())) {
                        self.follow(body, arm, is_repeated);
                    }
                }
                Step::Walk(walk) => self.follow_walk(&walk, flow, is_repeated),
            }
        }
    }

    fn arrive(&mut self, function: FunctionId, flow: FlowId, is_repeated: bool) {
        self.incoming[function].push(flow);
        if is_repeated {
            self.loopings[function] = Looping::Unbounded;
        }
    }

    /// Each state of an ECC gets the flows of the states before it, and parts them among the next.
    fn follow_walk(&mut self, walk: &Walk<'_>, flow: FlowId, is_repeated: bool) {
        let mut incoming = vec![Vec::new(); walk.states.len()];
        let first = walk.first_states();
        for (&state, arm) in first.iter().zip(self.flows.part(flow, first.len())) {
            incoming[state].push(arm);
        }
        for state in walk.last_first().into_iter().rev() {
            let (flow, follows) = (self.flows.join(&incoming[state]), &walk.follows[state]);
            self.follow(walk.states[state], flow, is_repeated);
            for (&next, arm) in follows.iter().zip(self.flows.part(flow, follows.len())) {
                incoming[next].push(arm);
            }
        }
    }

    /// A loop is bounded if each round hands on no more events than came in.
    fn carry_round_loop(&mut self, members: &[FunctionId]) {
        let head = members[0];
        let entering: Vec<FlowId> =
            members.iter().flat_map(|&member| self.incoming[member].clone()).collect();
        let entering = self.flows.join(&entering);
        let inside: HashSet<&FunctionId> = members.iter().collect();
        let mut offset = Duration::ZERO;
        for &member in members {
            Statement::visit(&self.program.functions[member].body, &mut |statement| {
                if let Statement::Release(task, Baseline::After(after)) = statement
                    && inside.contains(&self.program.tasks[*task].function)
                {
                    offset = offset.max(*after);
                }
            });
        }
        let tokens = self.flows.arrivals(entering);
        let is_periodic = offset > Duration::ZERO;
        let circling =
            Arrivals { once: 0, burst: tokens.total(), spacing: Some(offset), is_exact: false };
        self.incoming[head] = vec![if is_periodic { self.flows.start(circling) } else { entering }];
        members.iter().for_each(|&member| self.hand_on(member));
        // An event that enters late is one of those that circle, however long it waits.
        for task in
            members.iter().filter_map(|&member| self.task_of[member]).filter(|_| is_periodic)
        {
            self.offsets[task] = self.offsets[task].min(offset);
        }
        let returning: Vec<FlowId> =
            members.iter().flat_map(|&member| std::mem::take(&mut self.incoming[member])).collect();
        let returning = self.flows.join(&returning);
        let grows = self.flows.arrivals(returning).total() > tokens.total()
            || is_periodic && tokens.burst > 0;
        let priorities = members
            .iter()
            .filter_map(|&member| self.task_of[member])
            .map(|task| self.schedule.priorities[task]);
        let here = match priorities.min() {
            _ if grows => Looping::Unbounded,
            Some(priority) if !is_periodic => Looping::At(priority),
            _ => Looping::None,
        };
        let looping = members
            .iter()
            .map(|&member| self.behind(member, self.loopings[member]))
            .fold(here, Looping::max);
        members.iter().for_each(|&member| self.loopings[member] = looping);
    }

    /// Releases pile up at a task that waits for time to pass, or is less urgent than their loop.
    fn behind(&self, function: FunctionId, looping: Looping) -> Looping {
        match (looping, self.task_of[function]) {
            (Looping::At(priority), Some(task))
                if self.schedule.priorities[task] < priority
                    || self.offsets[task] > Duration::ZERO =>
            {
                Looping::Unbounded
            }
            _ => looping,
        }
    }

    fn hand_on_looping(&mut self, function: FunctionId, successors: &[FunctionId]) {
        self.loopings[function] = self.behind(function, self.loopings[function]);
        for &successor in successors {
            self.loopings[successor] = self.loopings[successor].max(self.loopings[function]);
        }
    }
}
