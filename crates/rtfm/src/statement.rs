//! The statements of a function, which say what it claims, calls and releases.

use std::rc::Rc;

use fun4_base::Duration;
use fun4_rtfm_core::{Jump, Sleep};

use crate::{
    DataType, Expression, FunctionId, Instruction, MessageId, Position, ResourceId, SourceId,
    Storage, Symbol, TaskId, TimerId, Variable,
};

/// The baseline that a release gives to its job. The job does not start before it, and its deadline
/// counts from it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Baseline {
    /// `async`: the sender's baseline plus this offset.
    After(Duration),
    /// `pend`: the time of the release.
    Now,
}

/// One step of a [`Function`](crate::Function). Claims, calls, releases and times are explicit, so that analyses can
/// follow them.
#[derive(Clone, Debug)]
pub enum Statement {
    /// A step that only computes.
    Code(Instruction),
    /// The body of the first arm whose condition holds, or else `otherwise`.
    Choice {
        /// Each condition, with the statements that run if it is the first to hold.
        arms: Vec<(Expression, Vec<Statement>)>,
        /// The statements that run if no condition holds.
        otherwise: Vec<Statement>,
    },
    /// Statements that are repeated.
    Loop {
        /// What decides whether there is another round.
        kind: LoopKind,
        /// The statements of one round.
        body: Vec<Statement>,
        /// For each arm of the choice that ends `body`, the arms that the next round can take. It
        /// is given only if each round takes one arm and no arm is taken twice, which bounds the
        /// loop.
        follows: Option<Rc<[Vec<usize>]>>,
    },
    /// The execution time of the block at this point, or `None` if that is not known. It is no
    /// code.
    Spend(Option<Duration>),
    /// The time that the code here takes, where that is part of no stated time. It is no code.
    Overhead(Duration),
    /// The time that a board takes for the copies in the claim that this statement ends. The
    /// block's time holds them already, so it counts only as blocking.
    Copying(Duration),
    /// Tells that the user's C sleeps here. The time comes on top of the execution time.
    Sleep(Sleep),
    /// Tells that the user's C can make the present time the baseline here.
    Rebase,
    /// Tells that a driver can fire this source here, with the present time as its baseline.
    Publishes(SourceId),
    /// Notes for `fun4 measure` that the algorithm with this index in [`Program::algorithms`](crate::Program::algorithms)
    /// runs.
    Mark(usize),
    /// A critical section. It takes a lock only if the [`Schedule`](crate::Schedule) needs one.
    Claim {
        /// The resources that are held, all at once.
        resources: Vec<ResourceId>,
        /// The statements that run while they are held.
        body: Vec<Statement>,
    },
    /// Runs a function to its end, as a part of the running job.
    Call(FunctionId),
    /// Makes a job of a task, with this baseline.
    Release(TaskId, Baseline),
    /// Starts a timer. Its [kind](crate::TimerKind) tells what happens if it is running already.
    StartTimer {
        /// The timer to start.
        timer: TimerId,
        /// The source that the timer fires when it expires.
        source: SourceId,
        /// The delay or the period, in nanoseconds from the baseline.
        delay: Expression,
    },
    /// Stops a timer, if it is running.
    StopTimer(TimerId),
    /// Sends a message to another device.
    Send(MessageId),
    /// C that the user wrote in RTFM-core.
    Text(Text),
    /// Aborts the release that this expression of the user's C names.
    Abort(Text),
    /// A call, a release or a claim that the user wrote in RTFM-core.
    Site(Box<Site>),
    /// A jump in the user's C, with the number of claims that it leaves.
    Jump(Box<Jump>, usize),
    /// Runs these statements to take over the running task's argument, if the release brought one.
    TakeArgument(Vec<Statement>),
    /// Records an output event in the trace.
    Trace {
        /// The path of the block, and the name of its pin.
        event: [Rc<str>; 2],
        /// The symbol of the table that describes the block's outputs, and the block's variable.
        /// `None` if there are no values to show.
        data: Option<Rc<(Symbol, Symbol)>>,
    },
}

impl From<Instruction> for Statement {
    fn from(instruction: Instruction) -> Self {
        Self::Code(instruction)
    }
}

impl Statement {
    /// Stores `value` in `place`.
    pub fn assign(place: Expression, value: Expression) -> Self {
        Instruction::Assign(place, value).into()
    }

    /// Declares a local variable.
    pub fn declare(storage: Storage, variable: Variable) -> Self {
        Instruction::Declare(storage, variable.into()).into()
    }

    /// Runs `body` only if `condition` holds.
    pub fn when(condition: Expression, body: Vec<Self>) -> Self {
        Self::Choice { arms: vec![(condition, body)], otherwise: Vec::new() }
    }

    /// Whether any of the statements needs the block at hand. The user's own C is not looked into.
    pub fn use_block(statements: &[Self]) -> bool {
        let mut is_used = false;
        Self::visit(statements, &mut |statement| {
            is_used = is_used
                || match statement {
                    Self::Code(instruction) => instruction.uses_block(),
                    Self::Choice { arms, .. } => arms.iter().any(|(test, _)| test.uses_block()),
                    Self::Loop { kind, .. } => kind.uses_block(),
                    Self::StartTimer { delay, .. } => delay.uses_block(),
                    _ => false,
                };
        });
        is_used
    }

    /// Whether the program does the same without this statement.
    pub fn only_observes(&self) -> bool {
        matches!(self, Self::Trace { .. } | Self::Mark(_)) || self.is_time()
    }

    /// Whether this statement only tells the analysis about time.
    pub fn is_time(&self) -> bool {
        matches!(
            self,
            Self::Spend(_)
                | Self::Overhead(_)
                | Self::Copying(_)
                | Self::Sleep(_)
                | Self::Rebase
                | Self::Publishes(_)
        )
    }

    /// Calls `visitor` on each statement, and on each inside it.
    pub fn visit<'a>(statements: &'a [Self], visitor: &mut impl FnMut(&'a Self)) {
        for statement in statements {
            visitor(statement);
            match statement {
                Self::Choice { arms, otherwise } => {
                    arms.iter().for_each(|(_, body)| Self::visit(body, visitor));
                    Self::visit(otherwise, visitor);
                }
                Self::Loop { body, .. } | Self::Claim { body, .. } | Self::TakeArgument(body) => {
                    Self::visit(body, visitor);
                }
                Self::Site(site) => Self::visit(&site.body, visitor),
                _ => {}
            }
        }
    }
}

/// What decides whether a [`Statement::Loop`] takes another round.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum LoopKind {
    /// It goes on while this condition holds, which is tested before each round.
    While(Rc<Expression>),
    /// It goes on until this condition holds, which is tested after each round.
    Until(Rc<Expression>),
    /// It takes one round for each value of a counter.
    Counting(Rc<Counting>),
}

/// The head of a `FOR` loop. Its rounds are fixed when it starts, so it also ends where the last
/// value is the greatest of its type, or where the body changes the counter.
#[derive(Debug, PartialEq, Eq)]
pub struct Counting {
    /// The place that gets the value of each round.
    pub counter: Expression,
    /// The type of the counter.
    pub ty: DataType,
    /// The first value, the last value and the step.
    pub range: [Expression; 3],
    /// The variable of the type [`DataType::LoopProgress`] that belongs to this loop.
    pub progress: Symbol,
    /// Where a step of 0 is reported.
    pub position: Position,
}

impl LoopKind {
    fn uses_block(&self) -> bool {
        match self {
            Self::While(condition) | Self::Until(condition) => condition.uses_block(),
            Self::Counting(head) => {
                head.counter.uses_block() || head.range.iter().any(Expression::uses_block)
            }
        }
    }
}

/// C that the user wrote.
#[derive(Clone, Debug)]
pub struct Text {
    /// Where the user wrote it.
    pub position: Position,
    /// The C itself.
    pub text: Rc<str>,
}

/// A place among the user's C where RTFM-core makes a call, a release or a claim.
#[derive(Clone, Debug)]
pub struct Site {
    /// Where the user wrote it.
    pub position: Position,
    /// The arguments of the call or the release, in C.
    pub arguments: String,
    /// The C variable that gets the name of a release, by which that can be aborted.
    pub handle: Option<String>,
    /// Whether the C around it can come here any number of times in one run.
    pub is_repeated: bool,
    /// Whether the C around it can pass it by.
    pub is_conditional: bool,
    /// The one call, release or claim.
    pub body: Vec<Statement>,
}

#[cfg(test)]
mod tests {
    use super::Statement;

    /// A large network has millions of statements, so a variant that needs more goes behind an `Rc`.
    #[test]
    fn a_statement_takes_at_most_eight_words() {
        assert!(size_of::<Statement>() <= 64, "{}", size_of::<Statement>());
    }
}
