//! What a statement means for the jobs that follow, and for the order in which statements run.

use fun4_base::Duration;
use fun4_rtfm::{Baseline, FunctionId, MessageId, Program, SourceId, Statement, TaskId, TimerKind};

/// Something that a function does which leads to further jobs.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Effect {
    /// An `async` with this offset.
    Async(TaskId, Duration),
    Pend(TaskId),
    /// The start of a timer that expires once, and then fires this source.
    Delay(SourceId),
    /// The start of a cycle, which fires this source.
    Cycle(SourceId),
    Send(MessageId),
    /// A value for a subscriber on the same device, which fires this source at once.
    Publish(SourceId),
}

/// A statement as the analyses see it.
pub(crate) enum Step<'a> {
    Effect(Effect),
    Call(FunctionId),
    /// Statements that run once.
    Once(&'a [Statement]),
    /// Statements that run once or not at all.
    Optional(&'a [Statement]),
    /// Lists of statements of which exactly one runs.
    OneOf(Vec<&'a [Statement]>),
    /// A way through the states of an ECC that cannot loop.
    Walk(Walk<'a>),
    /// Statements that can run any number of times.
    Repeated(&'a [Statement]),
    /// A statement that releases nothing, and holds no others.
    Plain,
}

impl<'a> Step<'a> {
    pub fn of(statement: &'a Statement, program: &Program) -> Self {
        match statement {
            Statement::Call(callee) => Self::Call(*callee),
            Statement::Release(task, Baseline::After(offset)) => {
                Self::Effect(Effect::Async(*task, *offset))
            }
            Statement::Release(task, Baseline::Now) => Self::Effect(Effect::Pend(*task)),
            Statement::StartTimer { timer, source, .. } => {
                Self::Effect(match program.timers[*timer].kind {
                    TimerKind::Periodic => Effect::Cycle(*source),
                    TimerKind::OneShot | TimerKind::Restartable => Effect::Delay(*source),
                })
            }
            Statement::Publishes(source) => Self::Effect(Effect::Publish(*source)),
            Statement::Send(message) => Self::Effect(Effect::Send(*message)),
            Statement::Choice { arms, otherwise } => {
                let bodies = arms.iter().map(|(_, body)| &body[..]);
                Self::OneOf(bodies.chain([&otherwise[..]]).collect())
            }
            Statement::Loop { body, follows: Some(follows), .. } => match body.last() {
                Some(Statement::Choice { arms, .. }) => Self::Walk(Walk {
                    states: arms.iter().map(|(_, body)| &body[..]).collect(),
                    follows,
                }),
                _ => Self::Plain,
            },
            Statement::Loop { body, .. } => Self::Repeated(body),
            Statement::Site(site) if site.is_repeated => Self::Repeated(&site.body),
            Statement::Site(site) if site.is_conditional => Self::Optional(&site.body),
            Statement::Site(site) => Self::Once(&site.body),
            Statement::Claim { body, .. } => Self::Once(body),
            Statement::TakeArgument(body) => Self::Optional(body),
            _ => Self::Plain,
        }
    }
}

/// The states that an event can lead through. A run starts at any of them, and goes on to at most
/// one of those that follow. No state can follow itself, also not by way of others.
pub(crate) struct Walk<'a> {
    /// The statements of each state.
    pub states: Vec<&'a [Statement]>,
    /// For each state, those that can come next.
    pub follows: &'a [Vec<usize>],
}

impl Walk<'_> {
    /// All states, each after those that can follow it.
    pub fn last_first(&self) -> Vec<usize> {
        let (mut order, mut is_listed) = (Vec::new(), vec![false; self.states.len()]);
        let mut open: Vec<usize> = (0..self.states.len()).collect();
        while let Some(&state) = open.last() {
            match self.follows[state].iter().find(|&&next| !is_listed[next]) {
                Some(&next) => open.push(next),
                None => {
                    open.pop();
                    if !std::mem::replace(&mut is_listed[state], true) {
                        order.push(state);
                    }
                }
            }
        }
        order
    }

    /// The states that follow no other. Every run is the end of one that starts at such a state.
    pub fn first_states(&self) -> Vec<usize> {
        let mut is_first = vec![true; self.states.len()];
        self.follows.iter().flatten().for_each(|&next| is_first[next] = false);
        (0..self.states.len()).filter(|&state| is_first[state]).collect()
    }
}

/// How two pieces of code relate.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Join {
    /// The first runs, and then the second.
    Both,
    /// Only one of them runs.
    Either,
}

impl Join {
    /// The most of something in the two pieces together, from the most in each.
    pub fn of(self, first: u64, second: u64) -> u64 {
        match self {
            Self::Both => first.saturating_add(second),
            Self::Either => first.max(second),
        }
    }
}

/// A quantity that is worked out for the worst run of some statements, such as their time.
pub(crate) trait WorstRun {
    type Value: Clone + Default;

    fn of_statement(&mut self, statement: &Statement) -> Self::Value;

    fn join(&mut self, first: Self::Value, second: Self::Value, join: Join) -> Self::Value;

    fn of_sequence(&mut self, statements: &[Statement]) -> Self::Value {
        statements.iter().fold(Self::Value::default(), |sum, statement| {
            let next = self.of_statement(statement);
            self.join(sum, next, Join::Both)
        })
    }

    fn of_choice(&mut self, bodies: &[&[Statement]]) -> Self::Value {
        let arms = bodies.iter().map(|body| self.of_sequence(body)).collect();
        self.of_any(arms)
    }

    fn of_walk(&mut self, walk: &Walk<'_>) -> Self::Value {
        let mut from = vec![Self::Value::default(); walk.states.len()];
        for state in walk.last_first() {
            let rest =
                self.of_any(walk.follows[state].iter().map(|&next| from[next].clone()).collect());
            let first = self.of_sequence(walk.states[state]);
            from[state] = self.join(first, rest, Join::Both);
        }
        self.of_any(walk.first_states().into_iter().map(|state| from[state].clone()).collect())
    }

    fn of_any(&mut self, values: Vec<Self::Value>) -> Self::Value {
        let worst = values.into_iter().reduce(|worst, next| self.join(worst, next, Join::Either));
        worst.unwrap_or_default()
    }
}
