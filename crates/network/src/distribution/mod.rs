//! The devices as a whole: what they send to each other, at which addresses and over which links.

pub(crate) mod channels;
pub(crate) mod messages;
pub(crate) mod partners;

use std::rc::Rc;

use fun4_diagnostics::{Code, Diagnostics, suggest};
use fun4_model::{System, parse_address, topology_of};
use rustc_hash::FxHashMap;

use crate::Network;

/// Adds the messages and the channels to `network`, and the topology and the devices' addresses if
/// anything leaves a device or the settings state links.
pub(crate) fn apply(network: &mut Network, system: &System, diagnostics: &Diagnostics) {
    let names = system.devices.iter().map(|device| &device.name).chain([&system.name]);
    for stated in network
        .settings
        .devices
        .iter()
        .filter(|stated| !names.clone().any(|name| name.is(&stated.name.text)))
    {
        let help = suggest(
            &stated.name.text,
            names.clone().map(|name| &*name.text),
            "name a device of the system",
        );
        diagnostics.add(
            Code::Settings,
            stated.name.span,
            format!("there is no device `{}`", stated.name),
            help,
        );
    }
    messages::find(network);
    network.channels = channels::find(network);
    let has_other_traffic = network.channels.iter().any(|channel| !channel.is_local());
    if network.messages.is_empty()
        && !has_other_traffic
        && network.settings.network.links.is_empty()
    {
        return;
    }
    network.topology =
        Rc::new(topology_of(system, &network.settings, has_other_traffic, diagnostics));
    let by_name =
        system.devices.iter().rev().map(|device| (device.name.text.to_ascii_lowercase(), device));
    let by_name: FxHashMap<String, _> = by_name.collect();
    for device in network.devices.values_mut() {
        let stated = network.settings.of_device(&device.name).and_then(|stated| stated.address);
        let declared = by_name
            .get(&device.name.to_ascii_lowercase())
            .and_then(|declared| declared.address.as_ref());
        let declared = declared.and_then(|text| {
            parse_address(text.text.rsplit('#').next()?.trim_matches(['"', '\'', ' ']))
        });
        device.address = stated.or(declared);
    }
}
