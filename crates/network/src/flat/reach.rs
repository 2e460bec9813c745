//! Where an event can come to.

use rustc_hash::FxHashSet;

use super::{Entry, Exit, Network};
use crate::{Behaviour, EntryId, ExitId};

/// What [`Network::reach`] follows besides the calls and the releases within a device.
#[derive(Clone, Copy, Debug)]
pub struct Follow {
    /// Whether a timer's `START` leads on to its expiry.
    pub timers: bool,
    /// Whether connections between devices are followed.
    pub other_devices: bool,
}

impl Network {
    /// The entries that an event can reach from those in `open`, which are among them.
    pub fn reach(&self, mut open: Vec<Entry>, follow: Follow) -> FxHashSet<Entry> {
        let mut entered: FxHashSet<Entry> = open.iter().copied().collect();
        while let Some(Entry { block, index }) = open.pop() {
            let receiver = &self.blocks[block];
            let is_timer = matches!(receiver.ty.behaviour, Behaviour::Timer(_));
            let expiry =
                (follow.timers && is_timer && index == EntryId::START).then_some(ExitId::EXPIRY);
            let exits = receiver.causes(index).chain(expiry);
            let leaving = exits.flat_map(|index| self.leaving(Exit { block, index }));
            let followed = leaving.filter(|&&id| follow.other_devices || !self.crosses(id));
            open.extend(
                followed.map(|&id| self.connections[id].to).filter(|&entry| entered.insert(entry)),
            );
        }
        entered
    }
}
