//! One written network with its names resolved. Each instance of its owner shares it.

use std::rc::Rc;

use fun4_diagnostics::{Checked, Code, Excerpt, Span, suggest};
use fun4_model::{self as model, Category, Content, InstanceKind, PinKind, Timing};
use rustc_hash::FxHashMap;

use super::links::Resolver;
use super::{BlockType, Interface, Port, Side, Size, View};
use crate::instances::paths::{Relation, relation};
use crate::{BlockId, VariableId};

/// The network inside a composite block or a subapplication, with its names resolved. Faulty parts
/// have been reported and are left out.
pub struct Layout {
    pub(crate) children: Vec<Child>,
    pub(crate) links: Vec<Link>,
    /// The size of the network once all that is inside it is flattened.
    pub(crate) size: Size,
}

pub(crate) struct Child {
    pub name: Excerpt,
    pub comment: Option<Rc<str>>,
    /// The child's type. `None` if it is faulty or not selected, and connections to it are then
    /// passed over.
    pub ty: Option<Rc<BlockType>>,
    /// The child's parameters, ordered by the index of their pin.
    pub parameters: Rc<[Parameter]>,
    /// The instance that already exists, if the child is one that a resource's network only refers
    /// to, such as a block of an application.
    pub mapped: Option<BlockId>,
}

#[derive(Clone)]
pub(crate) struct Parameter {
    pub pin: VariableId,
    pub members: Vec<Excerpt>,
    pub text: Excerpt,
    pub view: View,
}

/// An event or data connection as it is written. An adapter connection gives one for each pin.
#[derive(Clone)]
pub(crate) struct Link<Owner = Option<usize>> {
    pub from: End<Owner>,
    pub to: End<Owner>,
    pub timing: Option<Box<Timing>>,
    pub is_negated: bool,
    pub span: Span,
}

/// One end of a [`Link`]. In a layout, its owner is the index of a child, or `None` for the
/// network's own interface.
#[derive(Clone)]
pub(crate) struct End<Owner> {
    pub owner: Owner,
    pub port: Port,
    pub members: Box<[Excerpt]>,
}

impl View {
    /// Resolves a network whose own interface is `own`. If `only` gives a path inside the network,
    /// all that is not on that path is left out. `mapped` are children that exist already; an
    /// instance of the same name repeats one of them.
    pub fn layout(
        &self,
        network: &model::Network,
        own: &Interface,
        only: Option<&str>,
        mapped: Vec<Child>,
    ) -> Layout {
        let mut children = mapped;
        let names = children
            .iter()
            .enumerate()
            .map(|(index, child)| (child.name.text.to_lowercase(), index));
        let mut by_name: FxHashMap<String, usize> = names.collect();
        let given = children.len();
        children.reserve(network.instances.len());
        by_name.reserve(network.instances.len());
        let mut known_types: FxHashMap<&str, Rc<BlockType>> = FxHashMap::default();
        for instance in &network.instances {
            // 4diac 1.x lists a composite's adapters among its blocks.
            if let Some(adapter) =
                own.adapters.iter().find(|adapter| instance.name.is(&adapter.name))
            {
                if !is_of_type(instance, &adapter.ty.name.text) {
                    let message = format!("`{}` is also the name of an adapter", instance.name);
                    let (diagnostics, help) = (self.types.diagnostics(), "rename one of them");
                    diagnostics.add(Code::DuplicateName, instance.name.span, message, help);
                }
                continue;
            }
            let place = only.map_or(Relation::Inside, |only| relation(&instance.name.text, only));
            let index = *by_name.entry(instance.name.text.to_lowercase()).or_insert(children.len());
            if let Some(earlier) = children.get(index) {
                if index >= given && place != Relation::Apart {
                    self.types.refuse_duplicate(&instance.name, earlier.name.span);
                } else if earlier.mapped.is_some() {
                    self.compare_with_mapped(instance, earlier);
                }
                continue;
            }
            let ty = match (place, &instance.kind) {
                (Relation::Inside, InstanceKind::Block(name)) => known_types
                    .get(&*name.text)
                    .cloned()
                    .or_else(|| {
                        let ty = self.block_type_named(name).ok()?;
                        known_types.insert(&name.text, ty.clone());
                        Some(ty)
                    })
                    .and_then(|ty| self.configure(ty, instance, network).ok()),
                (Relation::Inside, _) => self.subapp_type(instance, None).ok(),
                (Relation::Above(rest), InstanceKind::Subapp(_) | InstanceKind::TypedSubapp(_)) => {
                    self.subapp_type(instance, Some(rest)).ok()
                }
                _ => None,
            };
            let parameters = ty
                .as_ref()
                .filter(|_| place == Relation::Inside)
                .map(|ty| self.parameters(instance, ty));
            children.push(Child {
                name: instance.name.clone(),
                comment: instance.comment.clone(),
                ty,
                parameters: parameters.unwrap_or_default(),
                mapped: None,
            });
        }
        let resolver =
            Resolver { view: self, own, children: &children, by_name, is_partial: only.is_some() };
        let links = resolver.links(&network.connections);
        Layout { size: Size::of(&children, &links), children, links }
    }

    /// Older files repeat each mapped block in its resource. The block of the application counts,
    /// so whatever the copy says differently is reported.
    fn compare_with_mapped(&self, copy: &model::Instance, original: &Child) {
        let Some(ty) = &original.ty else { return };
        let report = |span: Span, what: &str| {
            let message = format!("this {what} differs from that in the application, which counts");
            self.types.diagnostics().add(Code::Ignored, span, message, "make the two agree");
        };
        if let InstanceKind::Block(name) = &copy.kind
            && !name.text.is_empty()
            && !is_of_type(copy, &ty.name)
        {
            return report(name.span, "type");
        }
        let path = |parameter: &Parameter| {
            (
                parameter.pin,
                parameter.members.iter().map(|name| name.text.to_lowercase()).collect::<Vec<_>>(),
            )
        };
        let values: FxHashMap<_, _> = original
            .parameters
            .iter()
            .map(|parameter| (path(parameter), &parameter.text.text))
            .collect();
        for parameter in self.parameters(copy, ty).iter() {
            if values.get(&path(parameter)) != Some(&&parameter.text.text) {
                report(parameter.text.span, "parameter");
            }
        }
    }

    fn subapp_type(
        &self,
        instance: &model::Instance,
        only: Option<&str>,
    ) -> Checked<Rc<BlockType>> {
        let (view, name, subapp, definition);
        match &instance.kind {
            InstanceKind::Subapp(inline) => {
                (view, name, subapp) = (self.clone(), &instance.name, &**inline)
            }
            InstanceKind::Block(ty) | InstanceKind::TypedSubapp(ty) => {
                definition = self.types.library().require(
                    Category::Subapp,
                    &ty.text,
                    &self.namespace,
                    ty.span,
                )?;
                let (Content::Subapp(typed), Some(_)) = (&definition.content, only) else {
                    return self.types.block_type(&definition);
                };
                (view, name, subapp) =
                    (self.types.view(&definition.namespace), &definition.name, typed);
            }
        }
        let unused = model::Interface::default();
        view.subapp(
            name,
            if only.is_some() { &unused } else { &subapp.interface },
            &subapp.network,
            only,
        )
        .map(Rc::new)
    }

    fn parameters(&self, instance: &model::Instance, ty: &BlockType) -> Rc<[Parameter]> {
        let diagnostics = self.types.diagnostics();
        if let Some(span) = instance.stray_timing {
            let help = "move it to a connection, or name the output under [timing] in fun4.toml";
            diagnostics.add(Code::Annotation, span, "a block takes no timing", help);
        }
        let resolve = |model::Parameter { name, value }: &model::Parameter| {
            let Some((port, members)) =
                ty.interface.port_and_members(PinKind::Data, Side::Input, name, 0)
            else {
                let known = ty.interface.pins(PinKind::Data, Side::Input).map(|(_, known)| known);
                let help = suggest(&name.text, known, "remove the parameter");
                diagnostics.add(
                    Code::UnknownPin,
                    name.span,
                    format!("`{}` has no data input `{name}`", ty.name),
                    help,
                );
                return None;
            };
            if ty.is_subapp() && !members.is_empty() {
                let message = "a parameter on a member of a subapplication's pin is not supported";
                let help = "give the whole structure a value, as in (a := 1, b := 2)";
                diagnostics.add(Code::Unsupported, name.span, message, help);
            }
            Some(Parameter {
                pin: port.variable(),
                members,
                text: value.clone(),
                view: self.clone(),
            })
        };
        let mut parameters: Vec<Parameter> =
            instance.parameters.iter().filter_map(resolve).collect();
        parameters.extend_from_slice(&ty.interface.adapter_parameters);
        parameters.sort_by_key(|parameter| parameter.pin);
        parameters.into()
    }
}

/// Whether an `FB` element names this type, with or without a package.
fn is_of_type(instance: &model::Instance, name: &str) -> bool {
    let InstanceKind::Block(ty) = &instance.kind else { return false };
    ty.text.rsplit("::").next().is_some_and(|plain| plain.eq_ignore_ascii_case(name))
}
