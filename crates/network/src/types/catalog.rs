//! Data types, global constants and functions, as Structured Text sees them.

use std::cell::{Cell, RefCell};
use std::rc::Rc;

use fun4_diagnostics::{Checked, Code, Diagnostic, Diagnostics, Excerpt, Reported, Span, all};
use fun4_model::{Body, Category, Content, DataType, Definition, Library, Namespace, Settings};
use fun4_st::syntax::{Bounds, Name};
use fun4_st::tree::Expr;
use fun4_st::{
    Callable, Checker, EnumType, Field, Function, Globals, Scope, StructType, Type, Value, parse,
};
use rustc_hash::FxHashMap;

/// How deeply types may be nested in other types.
const DEEPEST_TYPE: usize = 256;

/// A cache of results, by the address of their definition and an index in it. `None` marks a result
/// that is still being computed, so that recursion is noticed.
pub(super) type Memo<T> = RefCell<FxHashMap<(*const Definition, usize), Option<Checked<T>>>>;

/// The library, with a cache of the data types, constants and functions that have been resolved
/// from it. Clones share both.
#[derive(Clone)]
pub(crate) struct Catalog(Rc<Store>);

struct Store {
    library: Library,
    string_capacity: u16,
    /// Whether the settings name files of C, in which any service block can be implemented.
    has_c_sources: bool,
    /// How many definitions are being resolved inside each other.
    depth: Cell<usize>,
    data: Memo<(Type, Value)>,
    constants: Memo<(Type, Value)>,
    functions: Memo<View>,
}

/// The library as one file sees it: names are looked up in that file's namespace.
#[derive(Clone)]
pub(crate) struct View {
    pub catalog: Catalog,
    pub namespace: Rc<Namespace>,
    /// The functions in the file itself.
    functions: Rc<[Rc<Callable>]>,
    /// The file's own definition, if the file is a set of constants. Within it, those constants
    /// need no qualifier.
    constants: Option<Rc<Definition>>,
}

impl Catalog {
    pub fn new(library: Library, settings: &Settings) -> Self {
        let (string_capacity, has_c_sources) =
            (settings.string_capacity, !settings.sources.is_empty());
        let (depth, data, constants, functions) = Default::default();
        Self(Rc::new(Store {
            library,
            string_capacity,
            has_c_sources,
            depth,
            data,
            constants,
            functions,
        }))
    }

    pub fn library(&self) -> &Library {
        &self.0.library
    }

    pub fn diagnostics(&self) -> &Diagnostics {
        &self.0.library.reader.diagnostics
    }

    pub fn has_c_sources(&self) -> bool {
        self.0.has_c_sources
    }

    pub fn string_capacity(&self) -> u16 {
        self.0.string_capacity
    }

    /// Resolves something once, and refuses what is defined through itself.
    pub(super) fn memoized<T: Clone>(
        &self,
        memo: &Memo<T>,
        key: (*const Definition, usize),
        name: &Excerpt,
        resolve: impl FnOnce() -> Checked<T>,
    ) -> Checked<T> {
        match memo.borrow().get(&key) {
            Some(Some(known)) => return known.clone(),
            Some(None) => {
                let help = "remove the use that leads back to it";
                return Err(self.diagnostics().add(
                    Code::Recursion,
                    name.span,
                    format!("`{name}` contains itself"),
                    help,
                ));
            }
            None => {}
        }
        let depth = self.0.depth.get();
        if depth >= DEEPEST_TYPE {
            let message = format!("types nest more than {DEEPEST_TYPE} deep at `{name}`");
            return Err(self.diagnostics().add(
                Code::Limit,
                name.span,
                message,
                "use fewer levels",
            ));
        }
        memo.borrow_mut().insert(key, None);
        self.0.depth.set(depth + 1);
        let result = resolve();
        self.0.depth.set(depth);
        memo.borrow_mut().insert(key, Some(result.clone()));
        result
    }

    /// Refuses the second of two equal names.
    pub(crate) fn require_unique<'a>(
        &self,
        names: impl IntoIterator<Item = &'a Excerpt>,
    ) -> Checked<()> {
        let mut seen = FxHashMap::default();
        all(names.into_iter().map(|name| match seen.insert(name.text.to_lowercase(), name.span) {
            Some(first) => Err(self.refuse_duplicate(name, first)),
            None => Ok(()),
        }))
        .map(drop)
    }

    pub(super) fn refuse_duplicate(&self, name: &Excerpt, first: Span) -> Reported {
        let message = format!("`{name}` is declared twice");
        let help = "rename one of them; names match in any letter case";
        let fault = Diagnostic::new(Code::DuplicateName, name.span, message, help);
        self.diagnostics().report(fault.label(first, "first declared here"))
    }

    pub(crate) fn view(&self, namespace: &Namespace) -> View {
        View {
            catalog: self.clone(),
            namespace: namespace.clone().into(),
            functions: Rc::default(),
            constants: None,
        }
    }

    pub(super) fn data_type(&self, definition: &Rc<Definition>) -> Checked<(Type, Value)> {
        self.memoized(&self.0.data, (Rc::as_ptr(definition), 0), &definition.name, || {
            let view = self.view(&definition.namespace);
            let (ty, inherited, initial) = match &definition.content {
                Content::Data(DataType::Struct(members)) => {
                    let unique = self.require_unique(members.iter().map(|member| &member.name));
                    let fields =
                        all(members.iter().map(|member| view.field(member, &Scope::default())))?;
                    unique?;
                    let ty =
                        Type::Struct(StructType::new(definition.name.to_string(), fields).into());
                    view.with_checker(|checker| checker.limit_size(&ty, definition.name.span))?;
                    (ty, None, None)
                }
                Content::Data(DataType::Enum { values, initial }) => {
                    self.require_unique(values)?;
                    let values = values.iter().map(Excerpt::to_string).collect();
                    (
                        Type::Enum(EnumType::new(definition.name.to_string(), values).into()),
                        None,
                        initial.as_ref(),
                    )
                }
                Content::Data(DataType::Derived { base, ranges, is_array, initial }) => {
                    let (ty, inherited) = view.derived(base, ranges, *is_array)?;
                    (ty, Some(inherited), initial.as_ref())
                }
                _ => return Err(self.refuse_content(definition)),
            };
            let initial =
                initial.map(|text| view.value(text, &ty, &Scope::default())).transpose()?;
            let initial = initial.or(inherited).unwrap_or_else(|| ty.initial());
            Ok((ty, initial))
        })
    }

    pub(super) fn refuse_content(&self, definition: &Definition) -> Reported {
        let message = format!("`{}` is another kind of type than is needed here", definition.name);
        self.diagnostics().add(
            Code::InvalidDeclaration,
            definition.name.span,
            message,
            "use another type",
        )
    }

    pub(super) fn constant(&self, set: &Rc<Definition>, index: usize) -> Checked<(Type, Value)> {
        let Content::Constants(constants) = &set.content else {
            return Err(self.refuse_content(set));
        };
        self.memoized(&self.0.constants, (Rc::as_ptr(set), index), &constants[index].name, || {
            let view = View { constants: Some(set.clone()), ..self.view(&set.namespace) };
            view.field(&constants[index], &Scope::default())
                .map(|Field { ty, initial, .. }| (ty, initial))
        })
    }

    /// The view from inside a function file.
    pub(super) fn function_file(&self, definition: &Rc<Definition>) -> Checked<View> {
        let Content::Block(_, Body::Function(text)) = &definition.content else {
            return Err(self.refuse_content(definition));
        };
        self.memoized(&self.0.functions, (Rc::as_ptr(definition), 0), &definition.name, || {
            let source = parse::functions(text, self.diagnostics())?;
            let mut namespace = definition.namespace.clone();
            namespace.imports.extend(source.imports);
            let functions =
                source.functions.into_iter().map(|unit| Rc::new(Callable::new(unit.into())));
            Ok(View { functions: functions.collect(), ..self.view(&namespace) })
        })
    }

    pub(super) fn check_function(&self, definition: &Rc<Definition>) -> Checked<()> {
        let view = self.function_file(definition)?;
        all(view
            .functions
            .iter()
            .map(|function| function.check(&view, &Scope::default(), self.diagnostics())))
        .map(drop)
    }
}

impl View {
    pub fn with_checker<T>(&self, work: impl FnOnce(&mut Checker<'_>) -> T) -> T {
        work(&mut Checker::new(self, &Scope::default(), self.catalog.diagnostics()))
    }

    fn derived(
        &self,
        base: &Excerpt,
        ranges: &[[Excerpt; 2]],
        is_array: bool,
    ) -> Checked<(Type, Value)> {
        let diagnostics = self.catalog.diagnostics();
        let mut spec = parse::type_spec(base, diagnostics)?;
        let mut ranges = all(ranges.iter().map(|[low, high]| {
            Ok(Bounds {
                low: parse::expression(low, diagnostics)?,
                high: Some(parse::expression(high, diagnostics)?),
            })
        }))?;
        if is_array {
            spec.dimensions.splice(0..0, ranges.into_iter().map(Some));
        } else {
            spec.subrange = ranges.pop().or(spec.subrange);
        }
        self.with_checker(|checker| checker.concrete(&spec, None))
    }

    fn own_function(&self, name: &str) -> Option<Rc<Callable>> {
        self.functions
            .iter()
            .find(|function| function.unit.name.value.eq_ignore_ascii_case(name))
            .cloned()
    }
}

impl Globals for View {
    fn data_type(&self, name: &Name) -> Option<Checked<(Type, Value)>> {
        let definition =
            self.catalog.library().find(Category::Data, &name.value, &self.namespace)?;
        Some(definition.and_then(|definition| self.catalog.data_type(&definition)))
    }

    fn constant(&self, name: &Name) -> Option<Checked<Expr>> {
        let sibling = self.constants.as_ref().and_then(|set| {
            let Content::Constants(constants) = &set.content else { return None };
            Some(Ok((
                set.clone(),
                constants.iter().position(|constant| constant.name.is(&name.value))?,
            )))
        });
        let found =
            sibling.or_else(|| self.catalog.library().constant(&name.value, &self.namespace))?;
        let constant = found.and_then(|(set, index)| self.catalog.constant(&set, index));
        Some(constant.map(|(ty, value)| Expr::constant(ty, value)))
    }

    fn function(&self, name: &Name) -> Option<Checked<Function>> {
        if let Some(function) = self.own_function(&name.value) {
            return Some(Ok((function, Rc::new(self.clone()))));
        }
        let definition =
            self.catalog.library().find(Category::Function, &name.value, &self.namespace)?;
        Some(definition.and_then(|definition| {
            let view = self.catalog.function_file(&definition)?;
            let function = view
                .own_function(&definition.name.text)
                .unwrap_or_else(|| view.functions[0].clone());
            Ok((function, Rc::new(view) as Rc<dyn Globals>))
        }))
    }

    fn string_capacity(&self) -> u16 {
        self.catalog.string_capacity()
    }

    fn is_built_in(&self) -> bool {
        self.namespace.is_built_in
    }

    fn diagnostics(&self) -> &Diagnostics {
        self.catalog.diagnostics()
    }
}
