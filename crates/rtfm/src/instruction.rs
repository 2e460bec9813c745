//! The steps that compute, and that no analysis of timing has to look into.

use std::rc::Rc;

use fun4_base::Duration;

use crate::{Expression, SourceId, Symbol, TimerId, Variable};

/// A step that claims nothing, releases nothing, and calls no [`Function`](crate::Function).
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Instruction {
    /// Declares a local variable.
    Declare(Storage, Rc<Variable>),
    /// Declares a local constant with this value.
    Define(Rc<Variable>, Expression),
    /// Stores the second expression in the first.
    Assign(Expression, Expression),
    /// Makes a call for its effects.
    Evaluate(Expression),
    /// Evaluates an expression whose value is left unused on purpose.
    Discard(Expression),
    /// Leaves the routine, with its result if it has one.
    Return(Option<Expression>),
    /// Leaves the innermost loop.
    Break,
    /// Starts the next round of the innermost loop.
    Continue,
    /// Counts a round of a loop, so that the simulator can stop one that never ends.
    CountRound,
    /// Fills a stretch of an array with copies of the elements at its start.
    Repeat {
        /// The place that holds the array.
        array: Expression,
        /// The offset of the stretch, from 0.
        start: usize,
        /// How many elements at the start of the stretch have their values already.
        period: usize,
        /// The number of elements in the stretch.
        length: usize,
    },
    /// Makes an instance the block at hand for the rest of the function.
    BindBlock {
        /// The symbol of the block's type.
        ty: Symbol,
        /// The variable that holds the instance.
        variable: Symbol,
        /// How the function works on the instance.
        binding: Binding,
    },
    /// Lets the user's C in RTFM-core reach this one of its [`Unit::states`](crate::Unit::states).
    BindState(Symbol),

    /// Calls the user's handler of an input event, for the service block at hand.
    HandleInput {
        /// The symbol of the block's type.
        ty: Symbol,
        /// The input, as in [`Service::inputs`](crate::Service::inputs).
        input: Symbol,
    },
    /// Calls the user's handler of an interrupt, for the service block at hand.
    HandleInterrupt {
        /// The symbol of the block's type.
        ty: Symbol,
        /// The output that is bound, as in [`Service::bound`](crate::Service::bound).
        output: Symbol,
    },
    /// Reports each mark of the service block at hand that was not taken, as a fault of the input
    /// event with this name.
    CheckMarks(Rc<str>),
    /// Tells the I/O block at hand its path, which it reports faults with.
    NamePins(Rc<str>),
    /// Tells the I/O block at hand that it is bound to an interrupt.
    WatchPins {
        /// The position of that interrupt among the board's interrupts for pins.
        interrupt: usize,
        /// Whether the handler of another block runs after this block's.
        has_follower: bool,
    },

    /// Disables this interrupt vector until the task that handles it has ended.
    HoldInterrupt(u32),
    /// Disables an interrupt vector that has come too early, until its turn.
    SpaceInterrupt {
        /// The vector.
        vector: u32,
        /// The timer that expires at that turn. Its delay is the time between two turns.
        timer: TimerId,
        /// The source of that timer, which enables the vector again.
        source: SourceId,
    },
    /// Enables this interrupt vector. An interrupt that has come meanwhile is then served.
    EnableInterrupt(u32),
    /// Fires a source without data, from outside all tasks.
    Signal(SourceId),
    /// Keeps a timer's expiry at this very instant from being cancelled.
    SpareExpiry(TimerId),
    /// Puts a timer behind the others that are due at its time, as if it were started now.
    TakeTurn(TimerId),
    /// Records in the trace that the expiry of the running job was cancelled.
    TraceCancelled,

    /// Tells the sequencer that the source of the operation with this index has occurred.
    Arrive(usize),
    /// Tells the sequencer that the cycle of an operation is started or stopped.
    SwitchCycle {
        /// The index of the operation.
        operation: usize,
        /// Whether the cycle runs from now on.
        is_running: bool,
    },

    /// Writes the values of a received message to their wires.
    StoreMessage {
        /// The index of the message in [`Exchange::received`](crate::Exchange::received).
        message: usize,
        /// The array that holds the message's bytes.
        bytes: Symbol,
    },
    /// Tells a server how long after a request its answer can still come.
    ExpectAnswers {
        /// The index of the server in [`Exchange::endpoints`](crate::Exchange::endpoints).
        endpoint: usize,
        /// The longest time from a request to its answer.
        within: Duration,
    },
}

/// How long a local variable lasts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Storage {
    /// It lasts until the statements around it end.
    Temporary,
    /// It keeps its value from one call to the next.
    Lasting,
}

/// How a function works on the block at hand.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Binding {
    /// It works on the instance itself.
    Direct,
    /// It works on a local copy, and stores what has to last through [`Expression::Kept`].
    Copy,
    /// The user's C works on the instance itself, or does not use it at all.
    ForUserCode,
}

impl Instruction {
    /// Whether this needs the block at hand.
    pub fn uses_block(&self) -> bool {
        match self {
            Self::Assign(place, value) => place.uses_block() || value.uses_block(),
            Self::Evaluate(value)
            | Self::Define(_, value)
            | Self::Discard(value)
            | Self::Return(Some(value))
            | Self::Repeat { array: value, .. } => value.uses_block(),
            Self::HandleInput { .. }
            | Self::HandleInterrupt { .. }
            | Self::CheckMarks(_)
            | Self::NamePins(_)
            | Self::WatchPins { .. } => true,
            Self::Declare(..)
            | Self::Return(None)
            | Self::Break
            | Self::Continue
            | Self::CountRound
            | Self::BindBlock { .. }
            | Self::BindState(_)
            | Self::HoldInterrupt(_)
            | Self::SpaceInterrupt { .. }
            | Self::EnableInterrupt(_)
            | Self::Signal(_)
            | Self::SpareExpiry(_)
            | Self::TakeTurn(_)
            | Self::TraceCancelled
            | Self::Arrive(_)
            | Self::SwitchCycle { .. }
            | Self::StoreMessage { .. }
            | Self::ExpectAnswers { .. } => false,
        }
    }
}
