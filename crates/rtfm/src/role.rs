//! What a function is to its block, for the analyses that follow the states of an ECC.

use std::rc::Rc;

use crate::ResourceId;

/// One way in which an input event can take an ECC from a resting state to a resting state.
pub struct Move {
    /// A number for the state that the event finds, which all events of the block share.
    pub from: usize,
    /// The same for the state in which the ECC comes to rest.
    pub to: usize,
    /// The indices of the output events that it can emit on the way.
    pub outputs: Vec<usize>,
}

/// What a [`Function`](crate::Function) is to its block.
#[derive(Clone, Default)]
pub enum Role {
    /// It runs the ECC of a block for one input event. If one event of a block has this role, all
    /// do.
    Reaction {
        /// The block's resource, which tells it from other blocks.
        block: ResourceId,
        /// All that the event can do to the ECC, apart from nothing.
        moves: Rc<[Move]>,
        /// Whether the block's own work is over once it emits: no algorithm, guard or further
        /// output follows an output.
        ends_at_output: bool,
    },
    /// It writes and delivers the output event with this index.
    Output(usize),
    /// Anything else.
    #[default]
    Other,
}
