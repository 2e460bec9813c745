//! The instances of a network.

use std::rc::Rc;

use fun4_base::{Duration, Table};
use fun4_diagnostics::Span;
use fun4_st::Value;

use super::{Sample, Write};
use crate::{
    Behaviour, BlockType, ConnectionId, DeviceId, EntryId, ExitId, TimerKind, VariableId, Variant,
};

/// One instance of a block type or of a subapplication.
pub struct Block {
    /// The names from the application or resource down to the block, with dots between them, such
    /// as `App.Sub.Block`.
    pub path: Rc<str>,
    /// The comment on the instance in the model, if it has one.
    pub comment: Option<Rc<str>>,
    /// The place of the instance's name in the model.
    pub span: Span,
    /// The block's type, whose pins may still be generic.
    pub ty: Rc<BlockType>,
    /// The block's type with a concrete type for each pin. `None` for a subapplication.
    pub variant: Option<Rc<Variant>>,
    /// The device that the block runs on. `None` for a subapplication, and for a block that is not
    /// mapped or not selected.
    pub device: Option<DeviceId>,
    /// Whether the block's events appear in traces. Those of the parts of built-in blocks do not,
    /// nor those of the sources that `--trigger` adds.
    pub is_traced: bool,
    /// The variables that start at another value than their type gives, each with its index in
    /// [`Variant::variables`]. Of two entries for one variable, the last counts.
    pub initial: Vec<(VariableId, Value)>,
    /// How the block's data pins get their values when an event samples them.
    pub samples: Vec<Sample>,
    /// The wires that the block's data pins are written to.
    pub writes: Vec<Write>,
    /// For each exit, by its index, the connections that leave it, in the order of delivery.
    pub connections: Table<ExitId, Vec<ConnectionId>>,
    /// The output events that occur by themselves, and not as a direct result of an
    /// input event.
    pub sources: Vec<ExitId>,
    /// For a timer, its period or delay `DT` if that is constant. `None` for any other block.
    pub delay: Option<Duration>,
    /// The execution times that `[wcet]` gives to the block, each with the index of its input
    /// event. Those for this instance come before those for its type.
    pub execution_times: Vec<(EntryId, Duration)>,
}

impl Block {
    /// The exits that an event at `entry` can cause. The
    /// block's sources are not among them.
    pub fn causes(&self, entry: EntryId) -> impl Iterator<Item = ExitId> + '_ {
        self.ty.causes[entry].iter().copied().filter(|exit| !self.sources.contains(exit))
    }

    /// The entries at which an event can cause `exit`. There is none for a source.
    pub fn causes_of(&self, exit: ExitId) -> impl Iterator<Item = EntryId> + '_ {
        self.ty.entries().filter(move |&entry| self.causes(entry).any(|caused| caused == exit))
    }

    /// Whether the block is an `E_CYCLE`.
    pub fn is_cycle(&self) -> bool {
        matches!(self.ty.behaviour, Behaviour::Timer(TimerKind::Cycle))
    }

    /// Whether the block stays claimed while its synchronous outputs are delivered. That is so for
    /// all but composites.
    pub fn is_held(&self) -> bool {
        !matches!(self.ty.behaviour, Behaviour::Composite(_))
    }
}
