//! Block types and the networks inside them. Each holds the other, so they are resolved together.

use std::path::Path;
use std::rc::Rc;

use fun4_diagnostics::{Checked, Code, Diagnostics, Excerpt, all};
use fun4_model::{
    self as model, Body, Category, Content, Definition, InstanceKind, Library, Namespace, Settings,
};
use rustc_hash::FxHashMap;

use super::links::Resolver;
use super::parameters::is_of_type;
use crate::Builtin;
use crate::paths::{Relation, relation};
use crate::types::catalog::{Catalog, Memo};
use crate::types::{Behaviour, BlockType, Child, Interface, Layout, View};

/// The library, with a cache of the types that have been resolved from it.
pub struct Types {
    pub(crate) catalog: Catalog,
    blocks: Memo<Rc<BlockType>>,
    adapters: Memo<Rc<Interface>>,
}

impl Types {
    /// Wraps a library from which nothing has been resolved yet.
    pub fn new(library: Library, settings: &Settings) -> Self {
        let catalog = Catalog::new(library, settings);
        Self { catalog, blocks: Memo::default(), adapters: Memo::default() }
    }

    pub(crate) fn library(&self) -> &Library {
        self.catalog.library()
    }

    pub(crate) fn diagnostics(&self) -> &Diagnostics {
        self.catalog.diagnostics()
    }

    pub(crate) fn string_capacity(&self) -> u16 {
        self.catalog.string_capacity()
    }

    pub(crate) fn view(&self, namespace: &Namespace) -> View {
        self.catalog.view(namespace)
    }

    /// Checks the type file at `path`, as far as that is possible without an instance. It returns
    /// the type if it is one that can be instantiated.
    pub(crate) fn check_file(&self, path: &Path) -> Checked<Option<Rc<BlockType>>> {
        let Some(definition) = self.library().file(path).transpose()? else { return Ok(None) };
        match &definition.content {
            Content::Block(_, Body::Function(_)) => self.catalog.check_function(&definition)?,
            Content::Block(..) | Content::Subapp(_) | Content::Resource(_) => {
                return self.block_type(&definition).map(Some);
            }
            Content::Device(_) => {}
            Content::Adapter(_) => drop(self.catalog.adapter(&definition, &self.adapters)?),
            Content::Data(_) => drop(self.catalog.data_type(&definition)?),
            Content::Constants(constants) => {
                all((0..constants.len()).map(|index| self.catalog.constant(&definition, index)))?;
            }
        }
        Ok(None)
    }

    pub(crate) fn block_type(&self, definition: &Rc<Definition>) -> Checked<Rc<BlockType>> {
        self.catalog.memoized(&self.blocks, (Rc::as_ptr(definition), 0), &definition.name, || {
            let view = self.view(&definition.namespace);
            let ty = match &definition.content {
                Content::Block(interface, body) => {
                    self.block(&view, definition, interface, body)?
                }
                Content::Subapp(subapp) => {
                    self.subapp(&view, &definition.name, &subapp.interface, &subapp.network, None)?
                }
                Content::Resource(network) => self.subapp(
                    &view,
                    &definition.name,
                    &model::Interface::default(),
                    network,
                    None,
                )?,
                _ => return Err(self.catalog.refuse_content(definition)),
            };
            Ok(Rc::new(ty))
        })
    }

    /// The type that an `FB` element names: a block type, or else a function.
    pub(crate) fn block_type_named(&self, view: &View, name: &Excerpt) -> Checked<Rc<BlockType>> {
        let library = self.catalog.library();
        let mut found = [Category::Block, Category::Function, Category::Subapp].into_iter();
        let definition =
            found.find_map(|category| library.find(category, &name.text, &view.namespace));
        let definition = definition.unwrap_or_else(|| {
            library.require(Category::Block, &name.text, &view.namespace, name.span)
        });
        self.block_type(&definition?)
    }

    /// Resolves a subapplication. If `only` gives a path inside it, all that is not on that path is
    /// left out.
    pub(crate) fn subapp(
        &self,
        view: &View,
        name: &Excerpt,
        interface: &model::Interface,
        network: &model::Network,
        only: Option<&str>,
    ) -> Checked<BlockType> {
        let interface = view.interface(interface, &self.adapters)?;
        let layout = self.layout(view, network, &interface, only, Vec::new());
        Ok(BlockType::new(name, interface, Behaviour::Subapp(layout), view))
    }

    fn block(
        &self,
        view: &View,
        definition: &Rc<Definition>,
        declared: &model::Interface,
        body: &Body,
    ) -> Checked<BlockType> {
        let (catalog, name) = (&self.catalog, &definition.name);
        for stray in declared.event_inputs.iter().flat_map(|event| &event.timing) {
            let help = "move it to the connection, or to the output event of the sender";
            catalog.diagnostics().add(
                Code::Annotation,
                stray.span,
                "an input event takes no timing",
                help,
            );
        }
        let interface = view.interface(declared, &self.adapters)?;
        let block_type = |name: &Excerpt| self.block_type_named(view, name);
        let behaviour = match body {
            Body::Basic(logic, ecc) => {
                view.chart(logic, catalog.ecc(ecc, logic, &interface), block_type)?
            }
            Body::Simple(logic, states) => view.chart(
                logic,
                view.simple_ecc(name.span, logic, states, &interface),
                block_type,
            )?,
            Body::Function(_) => return view.function_block(definition, interface),
            Body::Composite(network) => {
                Behaviour::Composite(self.layout(view, network, &interface, None, Vec::new()))
            }
            Body::Service(transactions) => match Builtin::named(&name.text)
                .filter(|_| view.namespace.is_built_in)
            {
                Some(Builtin::Restart) => Behaviour::Restart,
                Some(Builtin::Timer(kind)) => Behaviour::Timer(kind),
                _ => {
                    let file = definition.path.with_extension("c");
                    let (service, causes) = catalog.service(&interface, transactions, file)?;
                    let mut ty = BlockType::new(name, interface, Behaviour::Service(service), view);
                    ty.causes = causes;
                    return Ok(ty);
                }
            },
        };
        Ok(BlockType::new(name, interface, behaviour, view))
    }

    /// Resolves a network whose own interface is `outer`. If `only` gives a path inside the network,
    /// all that is not on that path is left out. `mapped` are children that exist already; an
    /// instance of the same name repeats one of them.
    pub(crate) fn layout(
        &self,
        view: &View,
        network: &model::Network,
        outer: &Interface,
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
                outer.adapters.iter().find(|adapter| instance.name.is(&adapter.name))
            {
                if !is_of_type(instance, &adapter.ty.name.text) {
                    let message = format!("`{}` is also the name of an adapter", instance.name);
                    let (diagnostics, help) = (self.catalog.diagnostics(), "rename one of them");
                    diagnostics.add(Code::DuplicateName, instance.name.span, message, help);
                }
                continue;
            }
            let place = only.map_or(Relation::Inside, |only| relation(&instance.name.text, only));
            let index = *by_name.entry(instance.name.text.to_lowercase()).or_insert(children.len());
            if let Some(earlier) = children.get(index) {
                if index >= given && place != Relation::Apart {
                    self.catalog.refuse_duplicate(&instance.name, earlier.name.span);
                } else if earlier.mapped.is_some() {
                    view.compare_with_mapped(instance, earlier);
                }
                continue;
            }
            let ty = match (place, &instance.kind) {
                (Relation::Inside, InstanceKind::Block(name)) => known_types
                    .get(&*name.text)
                    .cloned()
                    .or_else(|| {
                        let ty = self.block_type_named(view, name).ok()?;
                        known_types.insert(&name.text, ty.clone());
                        Some(ty)
                    })
                    .and_then(|ty| match view.configured(&ty, instance, network).ok()? {
                        Some(definition) => self.block_type(&definition).ok(),
                        None => Some(ty),
                    }),
                (Relation::Inside, _) => self.subapp_type(view, instance, None).ok(),
                (Relation::Above(rest), InstanceKind::Subapp(_) | InstanceKind::TypedSubapp(_)) => {
                    self.subapp_type(view, instance, Some(rest)).ok()
                }
                _ => None,
            };
            let parameters = ty
                .as_ref()
                .filter(|_| place == Relation::Inside)
                .map(|ty| view.parameters(instance, ty));
            children.push(Child {
                name: instance.name.clone(),
                comment: instance.comment.clone(),
                ty,
                parameters: parameters.unwrap_or_default(),
                mapped: None,
            });
        }
        let resolver =
            Resolver { view, outer, children: &children, by_name, is_partial: only.is_some() };
        let links = resolver.links(&network.connections);
        Layout::new(children, links)
    }

    fn subapp_type(
        &self,
        view: &View,
        instance: &model::Instance,
        only: Option<&str>,
    ) -> Checked<Rc<BlockType>> {
        let (home, name, subapp, definition);
        match &instance.kind {
            InstanceKind::Subapp(inline) => {
                (home, name, subapp) = (view.clone(), &instance.name, &**inline)
            }
            InstanceKind::Block(ty) | InstanceKind::TypedSubapp(ty) => {
                definition = self.catalog.library().require(
                    Category::Subapp,
                    &ty.text,
                    &view.namespace,
                    ty.span,
                )?;
                let (Content::Subapp(typed), Some(_)) = (&definition.content, only) else {
                    return self.block_type(&definition);
                };
                (home, name, subapp) =
                    (self.catalog.view(&definition.namespace), &definition.name, typed);
            }
        }
        let unused = model::Interface::default();
        self.subapp(
            &home,
            name,
            if only.is_some() { &unused } else { &subapp.interface },
            &subapp.network,
            only,
        )
        .map(Rc::new)
    }
}
