//! Applications and resources become instances, and the mappings put them on devices.

use std::rc::Rc;

use fun4_base::Id;
use fun4_diagnostics::{Code, Excerpt, suggest};
use fun4_model::{self as model, Category, Content, System};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::instances::Instances;
use crate::instances::hardware_types::DEFAULT_RESOURCE_TYPE;
use crate::instances::reflection;
use crate::instances::superseded::drop_superseded;
use crate::paths::{Relation, relation};
use crate::types::{Child, View};
use crate::{Behaviour, BlockId, BlockType, DeviceId, Interface, Selection, Types, UsageError};

/// A resource with the index of its device, and what is mapped to it.
struct Site<'a> {
    device: usize,
    resource: &'a model::Resource,
    mappings: Vec<&'a model::Mapping>,
    is_selected: bool,
}

struct Builder<'a> {
    system: &'a System,
    types: &'a Types,
    view: View,
    instances: Instances,
    /// The index of the [`Site`] of each instance that is mapped or is a resource.
    sites: FxHashMap<BlockId, usize>,
}

pub(crate) fn instantiate(
    system: &System,
    types: &Types,
    selection: &Selection,
) -> Result<Instances, UsageError> {
    let only = selection.only.as_deref();
    let _ = types
        .catalog
        .require_unique(system.applications.iter().map(|application| &application.name));
    let _ = types.catalog.require_unique(system.devices.iter().map(|device| &device.name));
    let instances = Instances {
        selected: selection.only.clone(),
        is_partial: only.is_some() || selection.device.is_some(),
        ..Instances::default()
    };
    let mut builder = Builder {
        system,
        types,
        view: types.view(&system.namespace),
        instances,
        sites: FxHashMap::default(),
    };
    let sites = builder.sites(selection)?;
    let only_in_applications = only.filter(|only| {
        sites.iter().all(|site| relation(&site.resource.path, only) != Relation::Inside)
    });
    let is_restricted = only_in_applications != only || sites.iter().any(|site| !site.is_selected);
    let wanted = is_restricted
        .then(|| sites.iter().filter(|site| site.is_selected).flat_map(|site| &site.mappings));
    let wanted: Option<Vec<&str>> =
        wanted.map(|mappings| mappings.map(|mapping| &*mapping.from.text).collect());
    let wanted = wanted.filter(|_| !system.mappings.is_empty() || only_in_applications != only);
    builder.add_applications(only_in_applications, wanted.as_deref());
    let application_links = builder.instances.links.len();
    let by_path: FxHashMap<String, BlockId> = match system.mappings.is_empty() {
        true => FxHashMap::default(),
        false => builder
            .instances
            .all
            .iter()
            .map(|(id, instance)| (instance.path.to_lowercase(), id))
            .collect(),
    };
    for (index, site) in sites.iter().enumerate() {
        builder.add_resource(index, site, &by_path, only_in_applications);
    }
    if let Some(only) = only_in_applications {
        builder.require_path(only)?;
    }
    let site_of = builder.place(&sites, selection)?;
    if !system.mappings.is_empty() {
        let (instances, is_mapped) = (&mut builder.instances, |id| builder.sites.contains_key(&id));
        drop_superseded(instances, application_links, &site_of, is_mapped, types.diagnostics());
    }
    let resources: Vec<&str> = sites.iter().map(|site| site.resource.path.as_str()).collect();
    reflection::apply(&mut builder.instances, &site_of, &resources, types.diagnostics());
    Ok(builder.instances)
}

impl<'a> Builder<'a> {
    fn sites(&self, selection: &Selection) -> Result<Vec<Site<'a>>, UsageError> {
        let system = self.system;
        let mut sites = Vec::new();
        for (device, declared) in system.devices.iter().enumerate() {
            let _ = self
                .types
                .catalog
                .require_unique(declared.resources.iter().map(|resource| &resource.name));
            let is_selected = selection.device.as_ref().is_none_or(|name| declared.name.is(name));
            if is_selected {
                self.view.require_plain_type(declared);
            }
            sites.extend(declared.resources.iter().map(|resource| Site {
                device,
                resource,
                mappings: Vec::new(),
                is_selected,
            }));
        }
        if let Some(only) = &selection.only {
            let is_inside =
                |site: &Site<'_>| relation(&site.resource.path, only) == Relation::Inside;
            if sites.iter().any(is_inside) {
                sites.iter_mut().for_each(|site| site.is_selected &= is_inside(site));
            }
        }
        let paths = sites.iter().map(|site| site.resource.path.to_lowercase());
        let by_path: FxHashMap<String, usize> = paths.zip(0..sites.len()).rev().collect();
        for mapping in &system.mappings {
            let path = mapping.to.text.to_lowercase();
            let ends = path.match_indices('.').map(|(dot, _)| dot).chain([path.len()]);
            match ends.filter_map(|end| by_path.get(&path[..end])).min() {
                Some(&site) => sites[site].mappings.push(mapping),
                None if selection.only.is_some() || selection.device.is_some() => {}
                None => {
                    let help = suggest(
                        &mapping.to.text,
                        sites.iter().map(|site| &site.resource.path),
                        "map it to Device.Resource",
                    );
                    self.types.diagnostics().add(
                        Code::Mapping,
                        mapping.to.span,
                        format!("there is no resource `{}`", mapping.to),
                        help,
                    );
                }
            }
        }
        let names = system.devices.iter().map(|device| &device.name).chain([&system.name]);
        match &selection.device {
            Some(name) if !names.clone().any(|known| known.is(name)) => {
                Err(no_device(name, names.map(|known| &*known.text)))
            }
            _ => Ok(sites),
        }
    }

    /// Instantiates the applications, or only what lies on the path `only`. `wanted` lists the
    /// mapped paths that are needed, and is `None` if all are.
    fn add_applications(&mut self, only: Option<&str>, wanted: Option<&[&str]>) {
        let wanted: Option<FxHashSet<String>> = wanted.map(|paths| {
            paths
                .iter()
                .map(|path| {
                    path.splitn(3, '.').take(2).collect::<Vec<_>>().join(".").to_lowercase()
                })
                .collect()
        });
        for model::Application { name, network } in &self.system.applications {
            let only = match only.map_or(Relation::Inside, |only| relation(&name.text, only)) {
                Relation::Inside => None,
                Relation::Above(rest) => Some(rest),
                Relation::Apart => {
                    self.instances.left_out.push(name.to_string());
                    continue;
                }
            };
            let is_unwanted = |instance: &&model::Instance| {
                wanted.as_ref().is_some_and(|wanted| {
                    [name.to_string(), format!("{name}.{}", instance.name)]
                        .iter()
                        .all(|path| !wanted.contains(&path.to_lowercase()))
                })
            };
            let absent = network
                .instances
                .iter()
                .filter(is_unwanted)
                .map(|instance| absent(instance.name.clone()))
                .collect();
            self.add_network(name, &name.text, network, only, absent);
        }
    }

    fn add_network(
        &mut self,
        name: &Excerpt,
        path: &str,
        network: &model::Network,
        only: Option<&str>,
        given: Vec<Child>,
    ) -> Option<BlockId> {
        let layout = self.types.layout(&self.view, network, &Interface::default(), only, given);
        let ty = BlockType::new(name, Interface::default(), Behaviour::Subapp(layout), &self.view);
        self.instances.add_root(path, Rc::new(ty), self.types)
    }

    fn add_resource(
        &mut self,
        index: usize,
        site: &Site<'_>,
        by_path: &FxHashMap<String, BlockId>,
        only: Option<&str>,
    ) {
        let resource = site.resource;
        let mut given = Vec::new();
        for mapping in &site.mappings {
            let block = self.map(mapping, index, by_path);
            let child = |name: Excerpt| match block {
                Some(id) => self.existing(id, name),
                None => absent(name),
            };
            // A resource's network names the block by its path, or before 4diac 2 by a local name.
            let local =
                mapping.to.text.get(resource.path.len() + 1..).filter(|local| !local.is_empty());
            given.extend(local.map(|local| child(mapping.to.part(local))));
            given.push(child(mapping.from.clone()));
            let all = &self.instances.all;
            if let Some(application) = block.filter(|&id| all[id].parent.is_none()) {
                given.extend(
                    self.children(application).map(|id| {
                        self.existing(id, Excerpt::verbatim(&all[id].path, all[id].span))
                    }),
                );
            }
        }
        let has_mapped = given.iter().any(|child| child.mapped.is_some());
        let inner_only = only.and_then(|only| {
            if let Relation::Above(rest) = relation(&resource.path, only) {
                Some(rest)
            } else {
                None
            }
        });
        let has_own =
            only.is_none() && !resource.network.instances.is_empty() || inner_only.is_some();
        let runs = site.is_selected
            && (has_mapped || has_own || only.is_none() && self.view.runs_by_itself(resource));
        if !runs {
            let is_whole = site.is_selected && only.is_none() && site.mappings.is_empty();
            if let Some(connection) = resource.network.connections.first().filter(|_| is_whole) {
                let message = format!(
                    "`{}` holds no block, so its connections have no effect",
                    resource.path
                );
                let help = "map the blocks that they name to this resource, or remove them";
                self.types.diagnostics().add(Code::Ignored, connection.span(), message, help);
            }
            self.instances.left_out.push(resource.path.clone());
            return;
        }
        // Whatever is selected keeps the blocks of the resource's type, which start it.
        if only.is_some() {
            let is_apart = |instance: &&model::Instance| {
                inner_only
                    .is_none_or(|rest| relation(&instance.name.text, rest) != Relation::Inside)
            };
            let taken: FxHashSet<String> =
                given.iter().map(|child| child.name.text.to_lowercase()).collect();
            let apart = resource
                .network
                .instances
                .iter()
                .filter(is_apart)
                .filter(|instance| !taken.contains(&instance.name.text.to_lowercase()));
            given.extend(apart.map(|instance| absent(instance.name.clone())));
        }
        let Some(standard) = self.resource_type(resource) else {
            self.instances.left_out.push(resource.path.clone());
            return;
        };
        let Content::Resource(standard) = &standard.content else { return };
        let is_redeclared = |instance: &&model::Instance| {
            only.is_none()
                && resource
                    .network
                    .instances
                    .iter()
                    .any(|written| written.name.is(&instance.name.text))
        };
        let standard = model::Network {
            instances: standard
                .instances
                .iter()
                .filter(|instance| !is_redeclared(instance))
                .cloned()
                .collect(),
            ..standard.clone()
        };
        let roots = [self.add_network(&resource.name, &resource.path, &standard, None, Vec::new())];
        given.extend(roots[0].into_iter().flat_map(|root| self.children(root)).map(|id| {
            let instance = &self.instances.all[id];
            self.existing(
                id,
                Excerpt::verbatim(&instance.path[resource.path.len() + 1..], instance.span),
            )
        }));
        let network =
            self.add_network(&resource.name, &resource.path, &resource.network, None, given);
        self.sites.extend(roots.into_iter().chain([network]).flatten().map(|root| (root, index)));
    }

    /// An instance that exists already, as a child of a resource's network.
    fn existing(&self, id: BlockId, name: Excerpt) -> Child {
        let instance = &self.instances.all[id];
        let (ty, parameters) = (Some(instance.ty.clone()), instance.parameters.clone());
        Child { ty, parameters, mapped: Some(id), ..absent(name) }
    }

    /// The instances directly inside `root`, an application or a resource. This relies on all
    /// instances inside a root following it in the table.
    fn children(&self, root: BlockId) -> impl Iterator<Item = BlockId> {
        let all = &self.instances.all;
        (root.index() + 1..all.len())
            .map(BlockId::new)
            .take_while(|&id| all[id].parent.is_some())
            .filter(move |&id| all[id].parent == Some(root))
    }

    fn resource_type(&self, resource: &model::Resource) -> Option<Rc<model::Definition>> {
        let (name, span) = resource
            .ty
            .as_ref()
            .map_or((DEFAULT_RESOURCE_TYPE, resource.name.span), |ty| (&*ty.text, ty.span));
        self.types.library().require(Category::Resource, name, &self.view.namespace, span).ok()
    }

    fn map(
        &mut self,
        mapping: &model::Mapping,
        site: usize,
        by_path: &FxHashMap<String, BlockId>,
    ) -> Option<BlockId> {
        let from = &mapping.from;
        let diagnostics = self.types.diagnostics();
        let Some(&block) = by_path.get(&from.text.to_lowercase()) else {
            let is_group = self.system.applications.iter().any(|application| {
                application
                    .network
                    .groups
                    .iter()
                    .any(|group| from.is(&format!("{}.{group}", application.name)))
            });
            let is_left_out = || {
                self.instances
                    .left_out
                    .iter()
                    .any(|part| relation(&from.text, part) == Relation::Inside)
            };
            if !is_group && self.instances.selected.is_none() && !is_left_out() {
                let help = suggest(
                    &from.text,
                    self.instances.all.values().map(|instance| &instance.path),
                    "remove the mapping",
                );
                diagnostics.add(
                    Code::Mapping,
                    from.span,
                    format!("there is no block `{from}` to map"),
                    help,
                );
            }
            return None;
        };
        if self.sites.insert(block, site).is_some_and(|earlier| earlier != site) {
            diagnostics.add(
                Code::Mapping,
                from.span,
                format!("`{from}` is mapped twice"),
                "remove one mapping",
            );
        }
        Some(block)
    }

    fn require_path(&self, only: &str) -> Result<(), UsageError> {
        let is_it = |path: &str| path.to_lowercase() == only.to_lowercase();
        let paths = self
            .instances
            .all
            .values()
            .map(|instance| &*instance.path)
            .chain(self.instances.left_out.iter().map(String::as_str));
        if paths.clone().any(is_it) || self.types.diagnostics().verdict().is_err() {
            return Ok(());
        }
        let help = suggest(only, paths, "name an application, a subapplication or a resource");
        Err(UsageError(format!("--only: the system has no `{only}`; {help}")))
    }

    /// Gives each instance its device. It returns the index in `sites` of each instance's resource,
    /// or `None` for an instance that is in no resource.
    fn place(
        &mut self,
        sites: &[Site<'_>],
        selection: &Selection,
    ) -> Result<Vec<Option<usize>>, UsageError> {
        let all = &mut self.instances.all;
        let mut site_of: Vec<Option<usize>> = Vec::with_capacity(all.len());
        for (id, instance) in all.iter() {
            site_of.push(
                self.sites
                    .get(&id)
                    .copied()
                    .or(instance.parent.and_then(|parent| site_of[parent.index()])),
            );
        }
        let is_block = |id: &BlockId| !all[*id].ty.is_subapp();
        // With --only, a part that is mapped nowhere runs by itself.
        let nothing_is_mapped = self.system.mappings.is_empty()
            || selection.only.is_some()
                && all.ids().filter(is_block).all(|id| site_of[id.index()].is_none());
        let has_loose_blocks = all.ids().filter(is_block).any(|id| site_of[id.index()].is_none());
        let used: FxHashSet<usize> = self.sites.values().copied().collect();
        let mut names: Vec<&Excerpt> = sites
            .iter()
            .enumerate()
            .filter(|(index, _)| used.contains(index))
            .map(|(_, site)| &self.system.devices[site.device].name)
            .collect();
        let has_own_device = nothing_is_mapped && (has_loose_blocks || names.is_empty());
        names.splice(0..0, has_own_device.then_some(&self.system.name));
        let mut by_name: FxHashMap<String, DeviceId> = FxHashMap::default();
        for name in names
            .iter()
            .filter(|name| selection.device.as_ref().is_none_or(|wanted| name.is(wanted)))
        {
            by_name
                .entry(name.text.to_lowercase())
                .or_insert_with(|| self.instances.devices.push(name.to_string()));
        }
        if let (Some(name), true) = (&selection.device, by_name.is_empty()) {
            return Err(UsageError(format!("--device: nothing runs on `{name}`")));
        }
        let device = |name: &Excerpt| by_name.get(&name.text.to_lowercase()).copied();
        let of_site: Vec<_> = sites
            .iter()
            .map(|site| device(&self.system.devices[site.device].name).filter(|_| site.is_selected))
            .collect();
        let own_device = device(&self.system.name).filter(|_| has_own_device);
        for id in all.ids() {
            all[id].device = site_of[id.index()].map_or(own_device, |site| of_site[site]);
        }
        if !nothing_is_mapped && selection.device.is_none() {
            self.warn_of_unmapped(&site_of);
        }
        Ok(site_of)
    }

    /// One warning for each outermost part that holds blocks, none of which is mapped.
    fn warn_of_unmapped(&self, site_of: &[Option<usize>]) {
        let all = &self.instances.all;
        let (mut holds_mapped, mut holds_block) =
            (all.map(|_| false), all.map(|instance| !instance.ty.is_subapp()));
        for (id, instance) in all.iter().rev() {
            holds_mapped[id] |= site_of[id.index()].is_some();
            if let Some(parent) = instance.parent {
                holds_mapped[parent] |= holds_mapped[id];
                holds_block[parent] |= holds_block[id];
            }
        }
        for (id, instance) in all.iter() {
            let is_outermost = instance
                .parent
                .is_some_and(|parent| holds_mapped[parent] || all[parent].parent.is_none());
            if is_outermost && holds_block[id] && !holds_mapped[id] {
                let message = format!("`{}` is not mapped, so it does not run", instance.path);
                self.types.diagnostics().add(
                    Code::Unmapped,
                    instance.span,
                    message,
                    "map it to a resource, or remove it",
                );
            }
        }
    }
}

/// A child that is not instantiated. It only occupies its name, so that connections to it are
/// passed over without a message.
fn absent(name: Excerpt) -> Child {
    Child { name, comment: None, ty: None, parameters: Rc::default(), mapped: None }
}

fn no_device<'a>(name: &str, known: impl Iterator<Item = &'a str>) -> UsageError {
    UsageError(format!(
        "--device: the system has no `{name}`; use one of: {}",
        known.collect::<Vec<_>>().join(", ")
    ))
}
