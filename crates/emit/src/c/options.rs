//! The choices for the C of a device.

/// What a program does about execution times.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Times {
    /// Nothing: each block takes as long as its code does, or no time in the simulator.
    Ignored,
    /// Each block lets its stated time pass in the simulator, as under `--spend-wcet`.
    Spent,
    /// Each input event runs under a stopwatch, for `fun4 measure`.
    Measured,
}

/// The choices for the C of a device that do not follow from its task program.
#[derive(Clone, Debug)]
pub struct COptions {
    /// Whether the program spends or measures execution times.
    pub times: Times,
    /// Whether the code that reports each output event is compiled in.
    pub is_traced: bool,
    /// Whether fun4 starts the program, which then ends when fun4 is gone.
    pub is_attended: bool,
}
