//! The stable code of each kind of message. A number is never given to another meaning.

use std::fmt;

/// How serious a message is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Severity {
    /// A fault that makes the command fail, unless its code can be allowed and is.
    Error,
    /// A likely mistake or a missing guarantee, which does not make the command fail.
    Warning,
    /// Information about something that fun4 did.
    Note,
}

impl fmt::Display for Severity {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match self {
            Self::Error => "error",
            Self::Warning => "warning",
            Self::Note => "note",
        })
    }
}

macro_rules! codes {
    ($($(#[$comment:meta])* $number:literal $severity:ident $name:ident,)+) => {
        /// The kind of a message, printed as `F` and four digits. The hundreds group the codes by
        /// subject. `docs/messages.md` describes each code for users.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub enum Code {
            $($(#[$comment])* $name = $number,)+
        }

        impl Code {
            /// Every code, in ascending order of its number.
            pub const ALL: &[Self] = &[$(Self::$name,)+];

            /// The severity that messages with this code have unless the user denies the code.
            pub fn severity(self) -> Severity {
                match self {
                    $(Self::$name => Severity::$severity,)+
                }
            }
        }
    };
}

codes! {
    /// A file is not well-formed XML, or uses an entity of its own.
    101 Error MalformedXml,
    /// A file's bytes are not in the encoding that it marks, or in UTF-8 if it marks none.
    102 Error Encoding,
    /// An element lacks a part or has one twice, or a file's content does not match its extension.
    103 Error InvalidDeclaration,
    /// The model uses a feature, an element or an attribute that fun4 does not support.
    104 Error Unsupported,
    /// One of fun4's size limits is exceeded, or the `state-limit` of a search.
    105 Error Limit,
    /// `fun4.toml` has a wrong key, value or pin.
    106 Error Settings,
    /// A file cannot be read.
    107 Error Unreadable,
    /// A board file is wrong.
    108 Error Board,
    /// An element, or something that looks like an annotation, has no effect.
    109 Warning Ignored,

    /// No library has a type that the model names.
    201 Error UnknownType,
    /// A name is declared twice.
    202 Error DuplicateName,
    /// A type contains itself, or a function calls itself.
    203 Error Recursion,
    /// Two different files in one library define the same type.
    204 Warning AmbiguousType,

    /// Structured Text does not follow the grammar.
    301 Error Syntax,
    /// A variable, function, state or algorithm is not declared.
    302 Error UnknownName,
    /// A value has the wrong type.
    303 Error TypeMismatch,
    /// A value must be known before the program runs, and is not.
    304 Error NotConstant,
    /// The arguments of a call do not match its parameters.
    305 Error WrongCall,
    /// A literal, a bound or an index is out of range.
    306 Error OutOfRange,
    /// A statement or declaration stands where it cannot, or assigns to what must not change.
    307 Error Misplaced,
    /// A constant string is longer than its variable.
    308 Warning Truncated,

    /// A block, pin or member does not exist.
    401 Error UnknownPin,
    /// A connection joins pins of the wrong side or kind, or leads back to itself.
    402 Error WrongConnection,
    /// The type of a data connection's source does not fit its destination.
    403 Error WireType,
    /// A data input has more than one source.
    404 Error SeveralSources,
    /// A generic pin gets a type that it cannot take, or a generic type stands where it cannot.
    405 Error GenericType,
    /// A mapping names a block or a resource that does not exist, or maps a block twice.
    406 Error Mapping,
    /// A block does not run: it is not mapped, or a boot file does not start its resource.
    407 Warning Unmapped,
    /// A connection between devices is `sync`, shares an in-out variable, or carries too much.
    408 Error BetweenDevices,
    /// A connection has no effect, for instance because it lacks an end or repeats another.
    409 Warning IdleConnection,
    /// A service block has no implementation, or a board that exchanges messages has no driver.
    410 Error NoImplementation,
    /// A device that exchanges messages has no address, or the address of another device.
    411 Warning NoAddress,
    /// The ID of a communication block names a protocol that fun4 lacks.
    412 Error Protocol,
    /// Nothing tells the type of a value that a communication block receives.
    413 Warning GuessedType,

    /// An annotation does not follow the grammar, is misspelt, or stands in the wrong place.
    501 Error Annotation,
    /// A deadline is 0, or above the inter-arrival time.
    502 Error Deadline,
    /// A device mixes `priority` and `before`.
    503 Error PriorityAndDeadline,
    /// A synchronous chain can enter a block that it already holds.
    504 Error SynchronousCycle,
    /// `--break-cycles` made a connection `async`.
    505 Note BrokenCycle,
    /// A cycle has no period.
    506 Warning NoPeriod,
    /// A time of an `RT_E_*` block is not a parameter, so it gives no annotation.
    507 Warning VaryingTiming,
    /// The model has more priorities than the board, so some share a level.
    508 Warning MergedLevels,

    /// The model uses something that RTFM-core cannot express.
    601 Error NotInCore,
    /// The board lacks something that the model needs, such as an interrupt, a pin or files.
    602 Error NotOnBoard,
    /// The program needs more flash or RAM than the board has.
    603 Error BoardTooSmall,
    /// The stack has no bound: C recurses, calls through a pointer or has a frame of variable size.
    604 Warning NoStackBound,
    /// An interrupt is bound although the target is posix, or an ISR is bound to none on a board.
    605 Warning NoInterrupts,

    /// A response time can exceed its deadline, or work arrives faster than it is done.
    701 Error MissedDeadline,
    /// A deadline is neither proven nor refuted, because a time or a rate is unknown.
    702 Warning Unproven,
    /// More releases can be waiting than a task's queue, or an offline schedule, can hold.
    703 Error LostEvent,
    /// Deadlines are stated, but no execution time is, so they are not checked.
    704 Warning NotAnalysed,
    /// A deadline depends on a speed, a time or a link of the network that is not stated.
    705 Warning AssumedNetwork,
    /// No offline schedule keeps every (m,k) window.
    706 Error Infeasible,
    /// An offline schedule cannot hold a part of the model, or lacks a period or an execution time.
    707 Error NotOffline,
    /// A runtime with one queue can drop an event, because that event is still queued.
    708 Warning DroppedByQueue,
    /// The sources bring two events closer together than a `min` inside the network states.
    709 Error FalseMin,
    /// A message between devices may come more often than its `min`, and would then be dropped.
    710 Warning UnconfirmedMin,
    /// No deadline is in doubt, but a queue has no bound, because a time or a rate is unknown.
    711 Note UnboundedQueue,

    /// An ECC enters a loop of transitions that always hold, and never returns.
    801 Error EndlessChart,
    /// An ECC has a loop of transitions without an event, which only its guards can end.
    802 Warning LoopingChart,
    /// No transition that can be taken leads to a state of an ECC.
    803 Warning UnreachableState,
    /// A transition is never taken, because an earlier one of its state holds whenever it does.
    804 Warning ShadowedTransition,
    /// No event from a source can reach a block.
    805 Warning UnreachedBlock,
    /// A data pin is connected, but is in no `With`, so its value never passes.
    806 Warning NotCarried,
    /// Two branches of one event meet again, and fun4 and FORTE take them in different orders.
    807 Warning OrderMatters,

    /// RTFM-core does not follow its grammar.
    901 Error CoreSyntax,
    /// A name in RTFM-core is unknown, defined twice, of the wrong kind, or given wrong arguments.
    902 Error CoreName,
    /// RTFM-core has a cycle of calls, claims what it holds, or includes itself.
    903 Error CoreCycle,
    /// A periodic chain has a deadline above its period, is started by each interrupt, or
    /// multiplies its jobs.
    904 Error PeriodicChain,
    /// Resources are claimed in opposite orders, which can deadlock with a mutex for each.
    905 Warning LockOrder,
    /// Embedded C jumps out of a claim, or its braces cross the border of one.
    906 Error LeavesClaim,
    /// A service block in RTFM-core lacks a handler, uses the block without holding it, or waits
    /// for a time that is not constant.
    907 Error CoreService,
    /// A definition of RTFM-core that nothing runs has a wrong name in it.
    908 Warning CoreUnused,
}

impl fmt::Display for Code {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "F{:04}", *self as u16)
    }
}

impl Code {
    /// The code that is printed as `name`, such as `F0701`, in any letter case.
    pub fn named(name: &str) -> Option<Self> {
        Self::ALL.iter().copied().find(|code| code.to_string().eq_ignore_ascii_case(name))
    }

    /// Whether the user may hide this code with `allow`. That holds for all warnings and notes, and
    /// for the few errors that still leave a program to go on with.
    pub fn can_be_allowed(self) -> bool {
        self.severity() != Severity::Error
            || matches!(
                self,
                Self::MissedDeadline
                    | Self::LostEvent
                    | Self::FalseMin
                    | Self::EndlessChart
                    | Self::PeriodicChain
            )
    }
}
