//! Finding a type by its name.

mod category;
mod copies;
mod families;

use std::cell::{OnceCell, RefCell};
use std::path::{Path, PathBuf};
use std::rc::Rc;

use fun4_diagnostics::{Checked, Code, Diagnostic, Span, suggest};
use rustc_hash::FxHashMap;

use self::families::Family;
use crate::{Content, Definition, Namespace, Reader};

pub use category::Category;

/// The packages of 4diac's own library.
const STANDARD_PACKAGES: [&str; 3] = ["iec61499", "iec61131", "eclipse4diac"];

struct TypeFile {
    path: PathBuf,
    category: Category,
    /// The position of the file's folder in the search path. A lower rank wins.
    rank: usize,
    built_in: Option<&'static str>,
    header: OnceCell<Header>,
    definition: OnceCell<Checked<Rc<Definition>>>,
}

/// The name, the package and the text of a type file, in lower case. They are found without parsing
/// the file, so a faulty file that only shares its name with the wanted one causes no message.
struct Header {
    name: String,
    package: String,
    text: String,
}

/// The result of looking up a type: `None` if there is no such type, and an error if its file is
/// faulty.
type Found = Option<Checked<Rc<Definition>>>;

/// The settings of one instance of a built-in type whose pins depend on them, such as `STRUCT_MUX`.
/// The type's template sees these fields.
#[derive(Clone, Default, PartialEq, Eq, Hash, serde::Serialize)]
pub struct Configuration {
    /// The data type that an attribute of the instance names. It is empty if there is none.
    pub data_type: String,
    /// The name, type, array size and initial value of each member of `data_type`, for a block that
    /// has a pin for each member. A part that is not stated is empty.
    pub members: Vec<[String; 4]>,
    /// The member of a structure that the instance's parameter `member` names, as in `outer.inner`.
    /// It is empty if there is none.
    pub member: String,
    /// The namespace in which `data_type` and the types of `members` are looked up. `None` keeps
    /// that of the built-in type.
    #[serde(skip)]
    pub namespace: Option<Namespace>,
}

/// All the types that a project can use: the files on its search path, and the built-in ones. A
/// file is parsed when its type is first asked for, and only once.
pub struct Library {
    /// The reader of the type files, whose diagnostics receive the faults in them.
    pub reader: Reader,
    files: Vec<TypeFile>,
    by_stem: FxHashMap<(Category, String), Vec<usize>>,
    families: Vec<Family>,
    /// The types that the families have made so far, by category, name and configuration.
    made: RefCell<FxHashMap<(Category, String, Configuration), Found>>,
    /// Built-in types with the annotations of a project's copy, by the path of that copy.
    annotated: RefCell<FxHashMap<PathBuf, Rc<Definition>>>,
}

impl Namespace {
    /// The full names that `name` can stand for, in lower case, the strongest first.
    fn expansions(&self, name: &str) -> Vec<String> {
        let (head, tail) = name.split_at(name.find("::").unwrap_or(name.len()));
        let explicit =
            self.imports.iter().filter(|import| split(import).1.eq_ignore_ascii_case(head));
        let wildcards = self.imports.iter().filter_map(|import| import.strip_suffix("::*"));
        let packages = [self.package.as_str()]
            .into_iter()
            .filter(|package| !package.is_empty())
            .chain(wildcards);
        (explicit.map(|import| format!("{import}{tail}")))
            .chain(packages.map(|package| format!("{package}::{name}")))
            .chain([name.to_owned()])
            .map(|full| full.to_lowercase())
            .collect()
    }
}

/// Splits a name such as `a::b::Type` into its package, which may be empty, and its plain name.
fn split(name: &str) -> (&str, &str) {
    name.rsplit_once("::").unwrap_or(("", name))
}

impl Library {
    /// Indexes the type files without reading them. `folders` lists the files of each folder of the
    /// search path, in the order of the search. `built_in` has the path and the text of each
    /// built-in type and of each template for a family of types.
    pub fn new(
        reader: Reader,
        folders: Vec<Vec<PathBuf>>,
        built_in: &[(&str, &'static str)],
    ) -> Self {
        let families = built_in.iter().filter_map(|(path, text)| Family::of(path, text)).collect();
        let listed = folders.into_iter().enumerate();
        let listed =
            listed.flat_map(|(rank, paths)| paths.into_iter().map(move |path| (path, rank, None)));
        let built_in = built_in
            .iter()
            .map(|&(name, text)| (Path::new("<built-in>").join(name), usize::MAX, Some(text)));
        let mut library = Self {
            reader,
            files: Vec::new(),
            by_stem: FxHashMap::default(),
            families,
            made: RefCell::default(),
            annotated: RefCell::default(),
        };
        for (path, rank, built_in) in listed.chain(built_in) {
            let (Some(category), Some(stem)) = (Category::of(&path), path.file_stem()) else {
                continue;
            };
            let key = (category, stem.to_string_lossy().to_lowercase());
            library.by_stem.entry(key).or_default().push(library.files.len());
            let (header, definition) = (OnceCell::new(), OnceCell::new());
            library.files.push(TypeFile { path, category, rank, built_in, header, definition });
        }
        library
    }

    fn header<'a>(&self, file: &'a TypeFile) -> &'a Header {
        file.header.get_or_init(|| {
            let text = file
                .built_in
                .map_or_else(|| self.reader.peek(&file.path), str::to_owned)
                .to_lowercase();
            let value = |key: &str| {
                let mut found = text
                    .match_indices(key)
                    .filter(|(at, _)| text[..*at].ends_with(char::is_whitespace));
                let value =
                    found.find_map(|(at, _)| text[at + key.len()..].trim_start().strip_prefix('='));
                value
                    .and_then(|value| value.split(['"', '\'']).nth(1))
                    .unwrap_or_default()
                    .trim()
                    .to_owned()
            };
            Header { name: value("name"), package: value("packagename"), text }
        })
    }

    fn load(&self, file: &TypeFile) -> Checked<Rc<Definition>> {
        let read = || {
            let definition = self.reader.definition(&file.path, file.built_in)?;
            if file.category.holds(&definition.content) {
                return Ok(Rc::new(definition));
            }
            let message = format!("this file holds no {}", file.category.noun());
            let help = "give the file the extension of what it holds";
            Err(self.reader.diagnostics.add(
                Code::InvalidDeclaration,
                definition.name.span,
                message,
                help,
            ))
        };
        file.definition.get_or_init(read).clone()
    }

    /// The definition in the file at `path`. `None` if the file was not listed to [`Library::new`],
    /// or is no type file.
    pub fn file(&self, path: &Path) -> Option<Checked<Rc<Definition>>> {
        let key = (Category::of(path)?, path.file_stem()?.to_string_lossy().to_lowercase());
        let mut same_stem = self.by_stem.get(&key)?.iter().map(|&index| &self.files[index]);
        let file = same_stem.find(|file| file.path == path)?;
        // Many files that are no device types end in `.dev`, such as `Dockerfile.dev`.
        let is_foreign =
            file.category == Category::Device && !self.header(file).text.contains("<devicetype");
        (!is_foreign).then(|| self.load(file))
    }

    /// Looks up the type `name` as a file with the namespace `from` sees it. Names match in any
    /// letter case. A project's type wins over a built-in one, unless it is only a copy of it.
    ///
    /// `None` means that there is no such type, which is not reported. An error means that the
    /// type's file is faulty.
    pub fn find(
        &self,
        category: Category,
        name: &str,
        from: &Namespace,
    ) -> Option<Checked<Rc<Definition>>> {
        let plain = split(name).1.to_lowercase();
        let same_stem = self.by_stem.get(&(category, plain.clone())).into_iter().flatten();
        let (built_in, of_project): (Vec<&TypeFile>, Vec<&TypeFile>) =
            same_stem.map(|&index| &self.files[index]).partition(|file| file.built_in.is_some());
        let is_standard = !name.contains("::")
            || STANDARD_PACKAGES.iter().any(|root| name.to_lowercase().starts_with(root));
        let built_in = || match built_in.first() {
            _ if !is_standard => None,
            Some(file) => Some(self.load(file)),
            None => self.configured(category, &plain, Configuration::default()),
        };
        if from.is_built_in {
            return built_in();
        }
        let visible = |files: &[&TypeFile]| {
            from.expansions(name).iter().find_map(|full| {
                let matching =
                    files.iter().filter(|file| self.header(file).package == split(full).0);
                self.first_of(matching.copied().collect())
            })
        };
        match visible(&of_project) {
            Some(definition) => {
                Some(definition.and_then(|definition| self.found_or_built_in(definition, built_in)))
            }
            None if let Some(built_in) = built_in() => Some(built_in),
            // As a last resort: a file named unlike its type, or a package that is not imported.
            None => {
                let others = self
                    .files
                    .iter()
                    .filter(|file| file.category == category && file.built_in.is_none());
                let named: Vec<&TypeFile> =
                    others.filter(|file| self.header(file).name == plain).collect();
                let is_loose =
                    |file: &&TypeFile| !name.contains("::") || self.header(file).package.is_empty();
                visible(&named)
                    .or_else(|| self.first_of(named.into_iter().filter(is_loose).collect()))
            }
        }
    }

    /// The built-in type that a family of types makes for this name and configuration. `None` if no
    /// family makes it.
    pub fn configured(
        &self,
        category: Category,
        name: &str,
        configuration: Configuration,
    ) -> Found {
        let mut made = self.made.borrow_mut();
        let made = made.entry((category, name.to_lowercase(), configuration)).or_insert_with_key(
            |(_, name, configuration)| {
                let context = tera::Context::from_serialize(configuration).unwrap_or_default();
                let mut families =
                    self.families.iter().filter(|family| family.category == category);
                let text = families.find_map(|family| family.render(name, &context))?;
                let path = Path::new("<built-in>")
                    .join(name.to_uppercase())
                    .with_extension(category.extension());
                let definition = match text {
                    Ok(text) => self.reader.definition(&path, Some(&text)),
                    Err(reason) => {
                        let span =
                            self.reader.sources.add_excerpt(&path.to_string_lossy(), name).span;
                        Err(self.reader.diagnostics.add(
                            Code::InvalidDeclaration,
                            span,
                            reason,
                            "report this as a bug in fun4",
                        ))
                    }
                };
                let namespace =
                    |declared: Namespace| configuration.namespace.clone().unwrap_or(declared);
                Some(definition.map(|definition| {
                    Rc::new(Definition { namespace: namespace(definition.namespace), ..definition })
                }))
            },
        );
        made.clone()
    }

    /// Looks up a type as [`Library::find`] does, and reports an error at `span` if there is none.
    pub fn require(
        &self,
        category: Category,
        name: &str,
        from: &Namespace,
        span: Span,
    ) -> Checked<Rc<Definition>> {
        self.find(category, name, from).unwrap_or_else(|| {
            let (extension, what) = (category.extension(), category.noun());
            let plain = split(name).1;
            let known = self.files.iter().filter(|file| file.category == category);
            let known = known
                .filter_map(|file| file.path.file_stem()?.to_str())
                .filter(|stem| !stem.eq_ignore_ascii_case(plain));
            let remedy = format!(
                "put {plain}.{extension} in the project's folder, or name its folder with --lib"
            );
            let near = suggest(plain, known, "");
            let help = if near.is_empty() { remedy } else { format!("{near} If not, {remedy}") };
            Err(self.reader.diagnostics.add(
                Code::UnknownType,
                span,
                format!("no library has the {what} `{name}`"),
                help,
            ))
        })
    }

    /// Loads the first of several files that define one name. It warns if another of them is in the
    /// same folder of the search path and has a different text.
    fn first_of(&self, files: Vec<&TypeFile>) -> Option<Checked<Rc<Definition>>> {
        let (first, others) = files.split_first()?;
        let definition = self.load(first);
        let differs = |other: &&&TypeFile| {
            other.rank == first.rank && self.header(other).text != self.header(first).text
        };
        if let (Ok(definition), Some(other)) = (&definition, others.iter().find(differs)) {
            let message = format!("two different files define `{}`", definition.name);
            let warning = Diagnostic::new(
                Code::AmbiguousType,
                definition.name.span,
                message,
                "remove or rename one",
            );
            let note = format!("the other is {}", other.path.display());
            self.reader
                .diagnostics
                .report(warning.label(definition.name.span, "this one is used").note(note));
        }
        Some(definition)
    }

    /// Looks up the global constant `name` as a file with the namespace `from` sees it. It returns
    /// the set that declares the constant and the constant's index in that set, or `None` if no set
    /// does.
    pub fn constant(
        &self,
        name: &str,
        from: &Namespace,
    ) -> Option<Checked<(Rc<Definition>, usize)>> {
        let plain = split(name).1.to_lowercase();
        let sets = self.files.iter().filter(|file| {
            file.category == Category::Constants && (file.built_in.is_some() || !from.is_built_in)
        });
        let mentions = |file: &&TypeFile| {
            ['"', '\'']
                .iter()
                .any(|quote| self.header(file).text.contains(&format!("{quote}{plain}{quote}")))
        };
        let sets: Vec<&TypeFile> = sets.filter(mentions).collect();
        // 4diac 3 qualifies a constant by its set; the releases before it by its package alone.
        let is_in = |file: &TypeFile, container: &str| {
            let Header { name, package, .. } = self.header(file);
            let is_standard = |package: &str| {
                package.is_empty() || STANDARD_PACKAGES.iter().any(|root| package.starts_with(root))
            };
            match file.built_in {
                Some(_) => is_standard(container) || container == name,
                None => container == package || split(container) == (package, name),
            }
        };
        let expansions = from.expansions(name);
        let mut candidates = expansions
            .iter()
            .flat_map(|full| sets.iter().filter(|file| is_in(file, split(full).0)));
        candidates.find_map(|file| match self.load(file) {
            Ok(set) => {
                let Content::Constants(constants) = &set.content else { return None };
                let index = constants.iter().position(|constant| constant.name.is(&plain))?;
                Some(Ok((set, index)))
            }
            Err(reported) => Some(Err(reported)),
        })
    }
}
