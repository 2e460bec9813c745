//! Whether a device exchanges messages, as far as the declarations tell. If it does, its program
//! depends on the other devices, and `--device` cannot leave them out.

use fun4_diagnostics::Excerpt;
use fun4_model::{Connection, InstanceKind, Network, System};
use rustc_hash::{FxHashMap, FxHashSet};

/// Two facts about a path: whether it holds something that is mapped to the device, and whether it
/// holds something that is mapped elsewhere.
type Sides = [bool; 2];

struct Search {
    /// The side of each path that a mapping names, by the path in lower case.
    mapped: FxHashMap<String, Sides>,
    /// The sides of each mapped path and of each path above one, merged over all that is mapped
    /// below it.
    holding: FxHashMap<String, Sides>,
    /// The pins that resources connect to.
    attached: FxHashSet<String>,
}

fn either(first: Sides, second: Sides) -> Sides {
    [first[0] || second[0], first[1] || second[1]]
}

/// Whether a connection of an application may join the device named `device` with another one.
pub(crate) fn has_partners(system: &System, device: &str) -> bool {
    let (mut mapped, mut holding) = (FxHashMap::default(), FxHashMap::<String, Sides>::default());
    for mapping in &system.mappings {
        let (path, owner) = (mapping.from.text.to_lowercase(), mapping.to.text.split('.').next());
        let is_here = owner.is_some_and(|owner| owner.to_lowercase() == device.to_lowercase());
        for end in path.match_indices('.').map(|(dot, _)| dot).chain([path.len()]) {
            let known = holding.entry(path[..end].to_owned()).or_default();
            *known = either(*known, [is_here, !is_here]);
        }
        mapped.insert(path, [is_here, !is_here]);
    }
    let resources = system.devices.iter().flat_map(|device| &device.resources);
    let ends = resources
        .flat_map(|resource| &resource.network.connections)
        .flat_map(|connection| [&connection.source, &connection.destination]);
    let search =
        Search { mapped, holding, attached: ends.map(|end| end.text.to_lowercase()).collect() };
    system.applications.iter().any(|application| {
        search.crosses(&application.network, &application.name.text.to_lowercase(), [false; 2])
    })
}

impl Search {
    fn crosses(&self, network: &Network, path: &str, inherited: Sides) -> bool {
        let inherited = self.mapped.get(path).copied().unwrap_or(inherited);
        let inner = |name: &str| format!("{path}.{}", name.to_lowercase());
        let sides = |name: &str| {
            let below = self.holding.get(&inner(name)).copied().unwrap_or_default();
            if self.mapped.contains_key(&inner(name)) { below } else { either(below, inherited) }
        };
        let is_carried = |connection: &Connection| {
            let is_attached = |end: &Excerpt| {
                [inner(&end.text), end.text.to_lowercase()]
                    .iter()
                    .any(|pin| self.attached.contains(pin))
            };
            is_attached(&connection.source) && is_attached(&connection.destination)
        };
        let joins_both = |connection: &Connection| {
            let [from, to] = [&connection.source, &connection.destination]
                .map(|end| end.text.split_once('.').map_or([true; 2], |(owner, _)| sides(owner)));
            (from[0] && to[1] || from[1] && to[0]) && !is_carried(connection)
        };
        let mut mixed =
            network.instances.iter().filter(|instance| sides(&instance.name.text) == [true; 2]);
        network.connections.iter().any(joins_both)
            || mixed.any(|instance| match &instance.kind {
                InstanceKind::Subapp(subapp) => {
                    self.crosses(&subapp.network, &inner(&instance.name.text), inherited)
                }
                _ => true,
            })
    }
}
