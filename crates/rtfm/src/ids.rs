//! The indices into the tables of a [`Program`](crate::Program).

use fun4_base::id_type;

id_type!(
    /// The index of a task in [`Program::tasks`](crate::Program::tasks).
    TaskId,
    /// The index of a resource in [`Program::resources`](crate::Program::resources).
    ResourceId,
    /// The index of a function in [`Program::functions`](crate::Program::functions).
    FunctionId,
    /// The index of a source in [`Program::sources`](crate::Program::sources).
    SourceId,
    /// The index of a timer in [`Program::timers`](crate::Program::timers).
    TimerId,
    /// The index of an outgoing message in [`Exchange::sent`](crate::Exchange::sent).
    MessageId,
);
