//! What crosses from one device to another: a message for each event connection, and one for the
//! data of an output event that no connection takes along.

use std::collections::{BTreeMap, BTreeSet};

use fun4_base::Duration;
use rustc_hash::FxHashMap;

use crate::{Behaviour, ConnectionId, DeviceId, Entry, Exit, Follow, Message, Network, WireId};

/// For each wire, its replicas: the wires that stand for it on other devices, each with its device.
type Replicas = BTreeMap<WireId, Vec<(DeviceId, WireId)>>;

impl Network {
    /// The replicas that are sampled at these entries, or at those that they reach on their device.
    /// Each comes with its home, which is the device of its original.
    fn replicas_behind(&self, entries: Vec<Entry>) -> BTreeSet<(WireId, Option<DeviceId>)> {
        let sampled = self
            .reach(entries, Follow { timers: true, other_devices: false })
            .into_iter()
            .flat_map(|entry| {
                let block = &self.blocks[entry.block];
                let event = block.ty.entry(entry.index);
                block
                    .samples
                    .iter()
                    .filter(|sample| event.carries(sample.pin))
                    .filter_map(|sample| sample.reading)
            });
        let replica =
            |wire: WireId| Some((wire, self.wires[self.wires[wire].original?.wire].device));
        sampled.filter_map(|reading| replica(reading.wire)).collect()
    }

    /// The replicas of the wires that an exit writes, by their devices.
    fn replicas_written(
        &self,
        exit: Exit,
        replicas: &Replicas,
    ) -> BTreeMap<DeviceId, BTreeSet<WireId>> {
        let block = &self.blocks[exit.block];
        let mut written: BTreeMap<DeviceId, BTreeSet<WireId>> = BTreeMap::new();
        let is_inner = block.ty.is_inner_exit(exit.index);
        let event = block.ty.exit(exit.index);
        for write in block
            .writes
            .iter()
            .filter(|write| write.is_inner == is_inner && event.carries(write.pin))
        {
            for &(device, replica) in replicas.get(&write.wire).into_iter().flatten() {
                written.entry(device).or_default().insert(replica);
            }
        }
        written
    }

    /// The replicas that can be sampled by an event which did not come from the device of their
    /// original. `crossing` lists the connections between devices.
    fn unaccompanied(&self, crossing: &[ConnectionId]) -> BTreeSet<WireId> {
        let mut arriving: FxHashMap<Option<DeviceId>, Vec<Entry>> = FxHashMap::default();
        for connection in crossing.iter().map(|&id| &self.connections[id]) {
            arriving
                .entry(self.blocks[connection.from.block].device)
                .or_default()
                .push(connection.to);
        }
        for (id, connection) in self.connections.iter() {
            let block = &self.blocks[connection.from.block];
            let is_source =
                block.sources.contains(&connection.from.index) || block.ty.core().is_some();
            let is_triggered = matches!(block.ty.behaviour, Behaviour::Service(_))
                && self.stimuli.iter().any(|stimulus| stimulus.block == connection.from.block);
            if (is_source || is_triggered) && !self.crosses(id) {
                arriving.entry(None).or_default().push(connection.to);
            }
        }
        let foreign = arriving.into_iter().flat_map(|(sender, entries)| {
            self.replicas_behind(entries).into_iter().filter(move |&(_, home)| home != sender)
        });
        foreign.map(|(replica, _)| replica).collect()
    }
}

/// Fills in the messages of the network. An event takes along all wires of the sending device that
/// it can go on to sample. So it finds the values that it would find on one device, in whatever
/// order the messages are handled.
pub(crate) fn find(network: &mut Network) {
    let crossing: Vec<ConnectionId> =
        network.connections.ids().filter(|&id| network.crosses(id)).collect();
    let mut replicas = Replicas::new();
    for (id, wire) in network.wires.iter() {
        if let Some((original, device)) = wire.original.zip(wire.device) {
            replicas.entry(original.wire).or_default().push((device, id));
        }
    }
    if crossing.is_empty() && replicas.is_empty() {
        return;
    }
    let unaccompanied = network.unaccompanied(&crossing);
    let exits = network
        .blocks
        .iter()
        .flat_map(|(block, sender)| sender.ty.exits().map(move |index| Exit { block, index }));
    let mut messages = FxHashMap::default();
    for exit in exits {
        let home = network.blocks[exit.block].device;
        let mut written = network.replicas_written(exit, &replicas);
        written.values_mut().for_each(|wires| wires.retain(|wire| unaccompanied.contains(wire)));
        let mut sent = Vec::new();
        for &id in network.leaving(exit).iter().filter(|&&id| network.crosses(id)) {
            let connection = &network.connections[id];
            let Some(to) = network.blocks[connection.to.block].device else { continue };
            let first = Vec::from_iter((!replicas.is_empty()).then_some(connection.to));
            let sampled = network.replicas_behind(first).into_iter();
            let mut wires: BTreeSet<WireId> =
                sampled.filter(|&(_, device)| device == home).map(|(wire, _)| wire).collect();
            if connection.after == Duration::ZERO {
                wires.extend(written.remove(&to).unwrap_or_default());
            }
            sent.push(Message { connection: Some(id), to, wires: wires.into_iter().collect() });
        }
        let rest = written.into_iter().filter(|(_, wires)| !wires.is_empty());
        sent.extend(rest.map(|(to, wires)| Message {
            connection: None,
            to,
            wires: wires.into_iter().collect(),
        }));
        if !sent.is_empty() {
            messages.insert(exit, sent);
        }
    }
    network.messages = messages;
}
