//! The connections of a device, by the entry at which they end.

use fun4_network::{ConnectionId, Entry, Network};
use rustc_hash::FxHashMap;

pub(super) struct Arrivals(FxHashMap<Entry, Vec<ConnectionId>>);

impl Arrivals {
    pub fn of(network: &Network, arriving: &[ConnectionId]) -> Self {
        let mut entries: FxHashMap<Entry, Vec<ConnectionId>> = FxHashMap::default();
        for &id in arriving {
            entries.entry(network.connections[id].to).or_default().push(id);
        }
        Self(entries)
    }

    pub fn at(&self, entry: Entry) -> &[ConnectionId] {
        self.0.get(&entry).map_or(&[], Vec::as_slice)
    }
}
