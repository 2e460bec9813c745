//! The data that an event carries into a block, and out of it.

use super::{Entry, Exit, Network, Sample, Write};

impl Network {
    /// The data pins that an event samples when it enters its block.
    pub fn samples(&self, entry: Entry) -> impl Iterator<Item = &Sample> {
        let block = &self.blocks[entry.block];
        let (event, is_inner) = (block.ty.entry(entry.index), block.ty.is_inner_entry(entry.index));
        let samples = block.samples.iter();
        samples.filter(move |sample| sample.is_inner == is_inner && event.carries(sample.pin))
    }

    /// The data pins that an event writes to wires when it leaves its block.
    pub fn writes(&self, exit: Exit) -> impl Iterator<Item = &Write> {
        let block = &self.blocks[exit.block];
        let (event, is_inner) = (block.ty.exit(exit.index), block.ty.is_inner_exit(exit.index));
        let writes = block.writes.iter();
        writes.filter(move |write| write.is_inner == is_inner && event.carries(write.pin))
    }
}
