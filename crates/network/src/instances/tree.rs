//! The tree of instances, which grows by one application, resource or lone block at a time.

use std::rc::Rc;

use fun4_base::Table;
use fun4_diagnostics::{Code, Span};
use fun4_model::{PinKind, Settings};
use rustc_hash::FxHashMap;

use crate::types::{Child, End, Layout, Link, Parameter, Pin, Side, Size};
use crate::{Block, BlockId, BlockType, Device, DeviceId, Dispatcher, Network, Types, VariableId};

/// All instances of a system, and the written connections between them.
#[derive(Default)]
pub(crate) struct Instances {
    /// All instances. Each comes before those inside it.
    pub all: Table<BlockId, Instance>,
    pub links: Vec<Link<BlockId>>,
    pub devices: Table<DeviceId, String>,
    /// The paths of what is faulty or not selected.
    pub left_out: Vec<String>,
    /// The path that `--only` selects. Pins on the command line may be relative to it.
    pub selected: Option<String>,
    /// Whether one type is being checked by itself, so that nothing outside picks the types of its
    /// generic pins.
    pub is_one_type: bool,
    /// Whether the command line selects a part of the system.
    pub is_partial: bool,
    /// The flattened size of all the roots that have been added.
    pub size: Size,
}

/// A block or a subapplication at one place in the hierarchy.
pub(crate) struct Instance {
    pub path: Rc<str>,
    pub comment: Option<Rc<str>>,
    pub span: Span,
    pub ty: Rc<BlockType>,
    /// The instance's parameters, ordered by the index of their pin.
    pub parameters: Rc<[Parameter]>,
    pub parent: Option<BlockId>,
    pub device: Option<DeviceId>,
    pub is_traced: bool,
}

impl Instance {
    pub fn input(&self, name: &str) -> Option<Pin> {
        self.ty.interface.pin_named(PinKind::Data, Side::Input, name)
    }

    pub fn parameter(&self, input: Pin) -> Option<&Parameter> {
        self.parameters_of(input.variable()).last()
    }

    /// The parameters of one data pin and of its members.
    pub fn parameters_of(&self, pin: VariableId) -> &[Parameter] {
        let rest =
            &self.parameters[self.parameters.partition_point(|parameter| parameter.pin < pin)..];
        &rest[..rest.partition_point(|parameter| parameter.pin == pin)]
    }
}

/// One side of one pin of one instance.
pub(crate) type Terminal = (BlockId, Pin);

impl End<BlockId> {
    pub fn terminal(&self) -> Terminal {
        (self.owner, self.pin)
    }
}

impl Instances {
    pub fn of_type(ty: &Rc<BlockType>, types: &Types) -> Self {
        let mut instances = Self { is_one_type: true, ..Self::default() };
        let device = instances.devices.push(ty.name.clone());
        instances.add_root(&ty.name, ty.clone(), types);
        instances.all.values_mut().for_each(|instance| instance.device = Some(device));
        instances
    }

    /// Adds an application, a resource or a lone block, with all that is in it.
    pub fn add_root(&mut self, path: &str, ty: Rc<BlockType>, types: &Types) -> Option<BlockId> {
        let added = ty.layout().map_or(Size::default(), |layout| layout.size.below(path));
        if let Some(excess) = self.size.plus(added).excess() {
            let message = format!("with `{path}` the system has more than {excess}");
            types.diagnostics().add(
                Code::Limit,
                ty.span,
                message,
                "translate it in parts, with --only",
            );
            self.left_out.push(path.to_owned());
            return None;
        }
        self.size = self.size.plus(added);
        // Doubling would waste too much on a large network, and copy too often on many small ones.
        if added.links() > self.links.len() {
            self.links.reserve_exact(added.links());
        }
        let mut parameters = ty.interface.adapter_parameters.clone();
        parameters.sort_by_key(|parameter| parameter.pin);
        let (path, span, parameters) = (path.into(), ty.span, parameters.into());
        Some(self.add(Instance {
            path,
            span,
            ty,
            parameters,
            comment: None,
            parent: None,
            device: None,
            is_traced: true,
        }))
    }

    fn add(&mut self, instance: Instance) -> BlockId {
        let ty = instance.ty.clone();
        let id = self.all.push(instance);
        if let Some(layout) = ty.layout() {
            self.add_layout(id, layout);
        }
        id
    }

    fn add_layout(&mut self, parent: BlockId, layout: &Layout) {
        let owner = &self.all[parent];
        let (prefix, is_traced) = (owner.path.clone(), owner.is_traced && !owner.ty.is_built_in());
        let mut add_child = |child: &Child| {
            let path = [&prefix, ".", &child.name.text].concat();
            let (None, Some(ty)) = (child.mapped, child.ty.clone()) else {
                self.left_out.extend(child.mapped.is_none().then_some(path));
                return child.mapped;
            };
            let (path, span, parameters) = (path.into(), child.name.span, child.parameters.clone());
            Some(self.add(Instance {
                path,
                span,
                ty,
                parameters,
                comment: child.comment.clone(),
                parent: Some(parent),
                device: None,
                is_traced,
            }))
        };
        let children: Vec<Option<BlockId>> = layout.children.iter().map(&mut add_child).collect();
        let end = |end: &End<Option<usize>>| {
            let owner = end.owner.map_or(Some(parent), |child| children[child])?;
            Some(End { owner, pin: end.pin, members: end.members.clone() })
        };
        self.links.reserve(layout.links.len());
        self.links.extend(layout.links.iter().filter_map(|link| {
            let Link { from, to, timing, is_negated, span } = link;
            Some(Link {
                from: end(from)?,
                to: end(to)?,
                timing: timing.clone(),
                is_negated: *is_negated,
                span: *span,
            })
        }));
    }

    pub fn link_into(&self, input: Terminal) -> Option<&Link<BlockId>> {
        self.links.iter().find(|link| link.to.terminal() == input)
    }

    pub fn pin_name(&self, (block, pin): Terminal) -> String {
        let instance = &self.all[block];
        let mut pins = instance.ty.interface.pins(pin.kind, pin.side);
        format!(
            "{}.{}",
            instance.path,
            pins.find(|(index, _)| *index == pin.index).map_or("", |(_, name)| name)
        )
    }

    /// A network with these blocks and devices, and nothing connected yet.
    pub fn unconnected(&self, settings: &Settings) -> Network {
        let mut devices = self.devices.map(|name| Device {
            name: name.clone(),
            blocks: Vec::new(),
            address: None,
            is_selected: true,
            dispatcher: Dispatcher::Rtfm,
        });
        let blocks = self.all.iter().map(|(id, instance)| {
            let device = instance.device.filter(|_| !instance.ty.is_subapp());
            if let Some(device) = device {
                devices[device].blocks.push(id);
            }
            Block {
                path: instance.path.clone(),
                comment: instance.comment.clone(),
                span: instance.span,
                ty: instance.ty.clone(),
                variant: None,
                device,
                is_traced: instance.is_traced,
                initial: Vec::new(),
                samples: Vec::new(),
                writes: Vec::new(),
                connections: vec![Vec::new(); instance.ty.exit_count()].into(),
                sources: Vec::new(),
                delay: None,
                execution_times: Vec::new(),
            }
        });
        let blocks = blocks.collect();
        Network {
            devices,
            blocks,
            wires: Table::default(),
            connections: Table::default(),
            output_timings: Default::default(),
            stimuli: Vec::new(),
            interrupts: Vec::new(),
            handler_times: Vec::new(),
            start_times: FxHashMap::default(),
            timer_mins: FxHashMap::default(),
            cores: Vec::new(),
            messages: FxHashMap::default(),
            channels: Vec::new(),
            periodic: Vec::new(),
            stated_deadlines: FxHashMap::default(),
            topology: Rc::default(),
            settings: settings.clone(),
        }
    }
}
