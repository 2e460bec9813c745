//! Each device's share of the network.
//!
//! A device is lowered by itself. If it looked through all blocks, or kept a table of them all,
//! time and memory would grow with the square of the number of devices. So the network is divided
//! once.

use std::ops::{Index, IndexMut};
use std::rc::Rc;

use fun4_base::{Id, Table};
use fun4_network::{BlockId, ConnectionId, DeviceId, Network, WireId};

use super::ranges::TimerRanges;

/// The blocks, the wires and the connections of each device.
pub(crate) struct Shares {
    pub blocks: Rc<Division<BlockId>>,
    pub wires: Rc<Division<WireId>>,
    /// The connections that end on each device, in the order of the network.
    pub arriving: Table<DeviceId, Vec<ConnectionId>>,
    /// The times of the timers of all devices, which are found once too.
    pub timer_ranges: Rc<TimerRanges>,
}

/// One kind of thing, divided among the devices.
pub(crate) struct Division<I> {
    members: Table<DeviceId, Vec<I>>,
    /// The device of each thing, and its position among the members of that device.
    places: Table<I, Option<(DeviceId, u32)>>,
}

/// A value for each thing of one device. All things of other devices read as one default value.
pub(crate) struct DeviceTable<I, T> {
    division: Rc<Division<I>>,
    device: DeviceId,
    /// The values by their position. The last one is the default.
    values: Vec<T>,
}

impl Shares {
    pub fn of(network: &Network) -> Self {
        let mut arriving = network.devices.map(|_| Vec::new());
        for (id, connection) in network.connections.iter() {
            if let Some(device) = network.blocks[connection.to.block].device {
                arriving[device].push(id);
            }
        }
        let blocks = network.blocks.iter().map(|(id, block)| (id, block.device));
        let wires = network.wires.iter().map(|(id, wire)| (id, wire.device));
        Self {
            blocks: Division::new(network, blocks),
            wires: Division::new(network, wires),
            arriving,
            timer_ranges: TimerRanges::of(network).into(),
        }
    }
}

impl<I: Id> Division<I> {
    fn new(network: &Network, homes: impl Iterator<Item = (I, Option<DeviceId>)>) -> Rc<Self> {
        let mut members = network.devices.map(|_| Vec::new());
        let places = homes.map(|(id, home)| {
            let device = home?;
            members[device].push(id);
            Some((device, members[device].len() as u32 - 1))
        });
        let places = places.collect();
        Rc::new(Self { members, places })
    }

    /// A table with the `value` of each thing of a device. They are asked for in their order.
    pub fn table<T: Default>(
        self: &Rc<Self>,
        device: DeviceId,
        value: impl FnMut(I) -> T,
    ) -> DeviceTable<I, T> {
        let values = self.members[device].iter().copied().map(value).chain([T::default()]);
        DeviceTable { division: self.clone(), device, values: values.collect() }
    }
}

impl<I: Id, T> DeviceTable<I, T> {
    fn position(&self, id: I) -> Option<usize> {
        let (device, position) = self.division.places[id]?;
        (device == self.device).then_some(position as usize)
    }
}

impl<I: Id, T> Index<I> for DeviceTable<I, T> {
    type Output = T;

    fn index(&self, id: I) -> &T {
        &self.values[self.position(id).unwrap_or(self.values.len() - 1)]
    }
}

impl<I: Id, T> IndexMut<I> for DeviceTable<I, T> {
    fn index_mut(&mut self, id: I) -> &mut T {
        let position = self.position(id).expect("a device changes only its own entries");
        &mut self.values[position]
    }
}
