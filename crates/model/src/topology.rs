//! Builds the [`Topology`] from a system's segments and from `[network]` in `fun4.toml`.

use fun4_diagnostics::{Code, Diagnostics, Excerpt, suggest};
use fun4_platform::{SwitchPort, Topology};
use petgraph::unionfind::UnionFind;

use crate::{Cable, Settings, System};

const ASSUMED_SPEED: u64 = 100_000_000;
const LARGEST_FRAME: u16 = 1518;

/// Builds the Ethernet of a system from its segments and links and from `[network]`. Devices that
/// no link joins are assumed to have one switch between them.
///
/// `has_other_traffic` says that blocks of the model send packets of their own, to unknown
/// destinations. Every link is then taken to carry other frames of the largest size.
pub fn topology_of(
    system: &System,
    settings: &Settings,
    has_other_traffic: bool,
    diagnostics: &Diagnostics,
) -> Topology {
    let stated = &settings.network;
    let mut nodes: Vec<String> =
        system.devices.iter().map(|device| device.name.to_string()).collect();
    let devices = nodes.len();
    let segments = system.segments.iter().filter(|_| !stated.ignores_segments);
    for name in segments.chain(stated.switches.iter().map(|(name, _)| name)) {
        if !nodes[devices..].iter().any(|known| name.is(known)) {
            nodes.push(name.to_string());
        }
    }
    let fallback = nodes.len();
    let mut topology = Topology::new(nodes, devices, stated.priority);
    let mut links: Vec<([usize; 2], Cable)> = Vec::new();
    for (device, segment) in system.links.iter().filter(|_| !stated.ignores_segments) {
        let device = topology.device(device.text.split('.').next().unwrap_or_default());
        let segment = (devices..fallback).find(|&node| segment.is(&topology.nodes()[node]));
        links.extend(device.zip(segment).map(|ends| (ends.into(), Cable::default())));
    }
    links.sort_by_key(|(ends, _)| *ends);
    links.dedup_by_key(|(ends, _)| *ends);
    add_stated(&topology.nodes()[..fallback], devices, &mut links, &stated.links, diagnostics);
    links.extend((0..devices).map(|device| ([device, fallback], Cable::default())));
    for ([near, far], cable) in links {
        let speed = cable.speed.or(stated.cable.speed);
        let mtu = cable.best_effort_mtu.or(stated.cable.best_effort_mtu).unwrap_or(0);
        for ends @ [from, to] in [[near, far], [far, near]] {
            let name = &topology.nodes()[to];
            let of_switch =
                stated.switches.iter().find(|(switch, _)| switch.is(name)).map(|&(_, time)| time);
            let latency = if to < devices {
                settings.interface_of(name).mac
            } else {
                of_switch.or(stated.switch)
            };
            let assumption = match () {
                () if far == fallback => Some("one switch between devices that no link joins"),
                () if speed.is_none() => Some("a `speed` of 100Mbit/s"),
                () if latency.is_some() => None,
                () => Some(if to < devices { "no time for `mac`" } else { "no time for `switch`" }),
            };
            topology.add_port(SwitchPort {
                ends,
                name: format!("{} -> {name}", topology.nodes()[from]),
                speed: speed.unwrap_or(ASSUMED_SPEED),
                best_effort_mtu: if has_other_traffic { mtu.max(LARGEST_FRAME) } else { mtu },
                latency: latency.unwrap_or_default(),
                assumption,
            });
        }
    }
    topology
}

/// Adds the links that `fun4.toml` states to `links`, and reports unknown ends and loops. `devices`
/// is the number of devices, which come first in `nodes`.
fn add_stated(
    nodes: &[String],
    devices: usize,
    links: &mut Vec<([usize; 2], Cable)>,
    stated: &[([Excerpt; 2], Cable)],
    diagnostics: &Diagnostics,
) {
    let mut joined = UnionFind::new(nodes.len());
    for (names, cable) in stated {
        let [Some(near), Some(far)] = names.each_ref().map(|name| {
            let node = nodes.iter().position(|known| name.is(known));
            if node.is_none() {
                let help = suggest(&name.text, nodes, "list it under [network.switches]");
                let message = format!("there is no device, segment or switch `{name}`");
                diagnostics.add(Code::Settings, name.span, message, help);
            }
            node
        }) else {
            continue;
        };
        let ends = [near.min(far), near.max(far)];
        if near == far || ends[0] >= devices && !joined.union(near, far) {
            let help = "leave out the link that the spanning tree blocks";
            diagnostics.add(
                Code::Settings,
                names[0].span.to(names[1].span),
                "this link closes a loop",
                help,
            );
        }
        match links.iter_mut().find(|(known, _)| *known == ends) {
            Some((_, known)) => *known = *cable,
            None => links.push((ends, *cable)),
        }
    }
}
