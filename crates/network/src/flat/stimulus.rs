//! What `--trigger` and `--set` do to a running network.

use fun4_base::Duration;
use fun4_st::tree::Expr;

use super::Reading;
use crate::{BlockId, ExitId};

/// Something that the command line makes happen at a given time.
pub struct Stimulus {
    /// When it happens, counted from the start of the run.
    pub at: Duration,
    /// The block that it happens to.
    pub block: BlockId,
    /// What happens to the block.
    pub effect: Effect,
}

/// What a [`Stimulus`] does to its block.
pub enum Effect {
    /// An output event of the block occurs.
    Fire {
        /// The index of the event among the block's output events.
        output: ExitId,
    },
    /// A variable of the block is set, by this assignment.
    SetVariable(Expr),
    /// One copy of a wire is set, by an assignment in which local 0 stands for that copy.
    SetWire(Reading, Expr),
}
