//! The entries of the table that the sequencer follows.

/// What the sequencer does in one step.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Action {
    /// Stays idle until the next instance is due.
    Wait,
    /// Accepts the next instance of the operation with this index, whose first tasks become ready.
    Admit(usize),
    /// Leaves out the next instance of the operation with this index.
    Drop(usize),
    /// Runs the task with this index in `Offline::tasks`.
    Run(usize),
}

/// One entry of the table that the sequencer follows.
#[derive(Clone)]
pub struct Step {
    /// What the sequencer does.
    pub action: Action,
    /// The nanoseconds from the start of this step to the start of the next.
    pub time: u64,
    /// The indices of the steps that can follow. After a task there is one for each set of its
    /// successors, and none if the task misses its deadline.
    pub next: Vec<usize>,
}
