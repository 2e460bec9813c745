//! The rules of the layout, checked on fun4's own sources.
//!
//! A file imports another if a private `use` or a path in its code leads to an item that the other
//! defines, through any number of re-exports. `mod` lines and `pub use` only arrange the names, so
//! they are no imports. The check knows no types, and so does not follow the call of a method.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::{Path, PathBuf};

use proc_macro2::{TokenStream, TokenTree};
use syn::visit::{self, Visit};
use syn::{Item, UseTree, Visibility};

/// The segments of a path, such as `crate`, `read` and `Reader`.
type Segments = Vec<String>;

/// A name that a `use` brings in.
struct Alias {
    name: String,
    original: Segments,
    /// Whether only the module itself and those inside it see the name.
    is_private: bool,
}

/// What one module defines and mentions.
#[derive(Default)]
struct Module {
    /// The file that holds it, relative to the crate's `src`.
    file: PathBuf,
    /// The names of the items that it defines, without its modules.
    items: BTreeSet<String>,
    aliases: Vec<Alias>,
    /// The paths before each `::*`.
    globs: Vec<Segments>,
    /// The paths in its code and in its private `use` lines.
    mentions: BTreeSet<Segments>,
}

/// Fills a [`Module`] from its syntax.
#[derive(Default)]
struct Collector {
    module: Module,
    /// The variables of the current function, which hide items of the same name.
    variables: BTreeSet<String>,
}

impl Collector {
    fn mention(&mut self, path: Segments) {
        if !matches!(&path[..], [name] if self.variables.contains(name)) {
            self.module.mentions.insert(path);
        }
    }

    fn add_use(&mut self, mut path: Segments, tree: &UseTree, is_import: bool) {
        let (name, rename) = match tree {
            UseTree::Path(step) => {
                path.push(step.ident.to_string());
                return self.add_use(path, &step.tree, is_import);
            }
            UseTree::Group(group) => {
                return group
                    .items
                    .iter()
                    .for_each(|tree| self.add_use(path.clone(), tree, is_import));
            }
            UseTree::Glob(_) => return self.module.globs.push(path),
            UseTree::Name(leaf) => (&leaf.ident, None),
            UseTree::Rename(leaf) => (&leaf.ident, Some(leaf.rename.to_string())),
        };
        if name != "self" {
            path.push(name.to_string());
            if is_import {
                self.module.mentions.insert(path.clone());
            }
        }
        let name = rename.unwrap_or_else(|| path[path.len() - 1].clone());
        self.module.aliases.push(Alias { name, original: path, is_private: is_import });
    }

    /// Finds the paths among a macro's arguments, which are only tokens to the parser.
    fn scan(&mut self, tokens: TokenStream) {
        let mut paths: Vec<Segments> = Vec::new();
        let mut punctuation = String::new();
        for token in tokens {
            match token {
                TokenTree::Punct(mark) => {
                    punctuation.push(mark.as_char());
                    continue;
                }
                TokenTree::Ident(name) => match paths.last_mut() {
                    Some(path) if punctuation == "::" => path.push(name.to_string()),
                    // A field, a method, or an item of a type with arguments.
                    _ if punctuation == "."
                        || punctuation == "?."
                        || punctuation.ends_with("::") => {}
                    _ => paths.push(vec![name.to_string()]),
                },
                TokenTree::Group(group) => self.scan(group.stream()),
                TokenTree::Literal(_) => {}
            }
            punctuation.clear();
        }
        paths.into_iter().for_each(|path| self.mention(path));
    }
}

impl Visit<'_> for Collector {
    fn visit_item_use(&mut self, item: &syn::ItemUse) {
        self.add_use(Vec::new(), &item.tree, matches!(item.vis, Visibility::Inherited));
    }

    fn visit_signature(&mut self, signature: &syn::Signature) {
        self.variables.clear();
        visit::visit_signature(self, signature);
    }

    fn visit_pat_ident(&mut self, pattern: &syn::PatIdent) {
        self.variables.insert(pattern.ident.to_string());
        visit::visit_pat_ident(self, pattern);
    }

    fn visit_path(&mut self, path: &syn::Path) {
        self.mention(path.segments.iter().map(|segment| segment.ident.to_string()).collect());
        visit::visit_path(self, path);
    }

    fn visit_macro(&mut self, call: &syn::Macro) {
        self.visit_path(&call.path);
        self.scan(call.tokens.clone());
    }

    fn visit_attribute(&mut self, _: &syn::Attribute) {}
}

fn name_of(item: &Item) -> Option<&syn::Ident> {
    match item {
        Item::Const(item) => Some(&item.ident),
        Item::Enum(item) => Some(&item.ident),
        Item::Fn(item) => Some(&item.sig.ident),
        Item::Macro(item) => item.ident.as_ref(),
        Item::Static(item) => Some(&item.ident),
        Item::Struct(item) => Some(&item.ident),
        Item::Trait(item) => Some(&item.ident),
        Item::Type(item) => Some(&item.ident),
        Item::Union(item) => Some(&item.ident),
        _ => None,
    }
}

/// The names that a macro such as `id!(pub TaskId)` may define: the capitalised ones of its arguments.
fn names_from_macro(item: &Item) -> Vec<String> {
    let Item::Macro(syn::ItemMacro { ident: None, mac, .. }) = item else { return Vec::new() };
    let tokens =
        mac.tokens.clone().into_iter().filter(|token| matches!(token, TokenTree::Ident(_)));
    tokens
        .map(|token| token.to_string())
        .filter(|name| name.starts_with(char::is_uppercase))
        .collect()
}

/// What a path can lead to. One name can be both, as after `mod check; pub use check::check;`.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Meaning {
    Module(Segments),
    /// An item that is defined in this file.
    Item(PathBuf),
}

/// The modules of one crate, by their paths from its root.
struct Crate {
    src: PathBuf,
    modules: BTreeMap<Segments, Module>,
    /// For each module, the modules of the crate whose names its globs bring in.
    glob_sources: BTreeMap<Segments, Vec<Segments>>,
}

impl Crate {
    fn read(folder: &Path) -> Self {
        let mut this = Self {
            src: folder.join("src"),
            modules: BTreeMap::new(),
            glob_sources: BTreeMap::new(),
        };
        this.add_file(Vec::new(), Path::new("lib.rs"));
        // The path of one glob can start with a name that another brings in.
        for _ in 0..2 {
            this.glob_sources = this.resolve_globs();
        }
        this
    }

    fn add_file(&mut self, path: Segments, file: &Path) {
        let place = self.src.join(file);
        let text = fs::read_to_string(&place)
            .unwrap_or_else(|error| panic!("{}: {error}", place.display()));
        let syntax =
            syn::parse_file(&text).unwrap_or_else(|error| panic!("{}: {error}", place.display()));
        self.add_module(path, file, &syntax.items);
    }

    fn add_module(&mut self, path: Segments, file: &Path, items: &[Item]) {
        let mut collector = Collector::default();
        let mut from_macros = Vec::new();
        for item in items {
            if let Item::Mod(child) = item {
                let path = [&path[..], &[child.ident.to_string()]].concat();
                let stem: PathBuf = path.iter().collect();
                match &child.content {
                    Some((_, items)) => self.add_module(path, file, items),
                    None if self.src.join(&stem).join("mod.rs").exists() => {
                        self.add_file(path, &stem.join("mod.rs"))
                    }
                    None => self.add_file(path, &stem.with_extension("rs")),
                }
            } else {
                collector.module.items.extend(name_of(item).map(ToString::to_string));
                from_macros.extend(names_from_macro(item));
                collector.visit_item(item);
            }
        }
        let mut module = Module { file: file.to_owned(), ..collector.module };
        from_macros.retain(|name| module.aliases.iter().all(|alias| alias.name != *name));
        module.items.extend(from_macros);
        self.modules.insert(path, module);
    }

    /// What `path` means in the module `from`. It means nothing if it leads out of the crate.
    /// `open` holds the look-ups under way, since a `use` can mention the name that it brings in.
    fn resolve(
        &self,
        from: &[String],
        path: &[String],
        open: &mut Vec<Segments>,
    ) -> BTreeSet<Meaning> {
        let mut meanings = BTreeSet::from([Meaning::Module(from.to_vec())]);
        for name in path {
            // What follows an item is a variant or an associated item, which belongs to that item.
            let Some(Meaning::Module(module)) = meanings.first() else { break };
            meanings = match name.as_str() {
                "crate" => BTreeSet::from([Meaning::Module(Vec::new())]),
                "super" => BTreeSet::from([Meaning::Module(module[..module.len() - 1].to_vec())]),
                "self" => continue,
                _ => self.look_up(module, name, open),
            };
        }
        meanings
    }

    /// What `name` means in the module `within`, by itself or through its globs.
    fn look_up(
        &self,
        within: &[String],
        name: &str,
        open: &mut Vec<Segments>,
    ) -> BTreeSet<Meaning> {
        let (mut meanings, mut seen) = (BTreeSet::new(), BTreeSet::new());
        let mut pending = vec![within];
        while let Some(path) = pending.pop() {
            if !seen.insert(path) {
                continue;
            }
            let (module, full) = (&self.modules[path], [path, &[name.to_owned()]].concat());
            let is_seen = |alias: &&Alias| {
                alias.name == name && (!alias.is_private || within.starts_with(path))
            };
            let aliases: Vec<_> = module.aliases.iter().filter(is_seen).collect();
            if self.modules.contains_key(&full) {
                meanings.insert(Meaning::Module(full.clone()));
            }
            if module.items.contains(name) {
                meanings.insert(Meaning::Item(module.file.clone()));
            } else if aliases.is_empty() {
                pending
                    .extend(self.glob_sources.get(path).into_iter().flatten().map(Vec::as_slice));
            }
            if !open.contains(&full) {
                open.push(full);
                for Alias { original, .. } in aliases {
                    meanings.extend(self.resolve(path, original, open));
                }
                open.pop();
            }
        }
        meanings
    }

    /// The modules that the globs of each module lead to, as far as the globs known so far tell.
    fn resolve_globs(&self) -> BTreeMap<Segments, Vec<Segments>> {
        let source = |from: &Segments, glob: &Segments| match self
            .resolve(from, glob, &mut Vec::new())
            .pop_first()?
        {
            Meaning::Module(source) => Some(source),
            Meaning::Item(_) => None,
        };
        let sources = |(from, module): (&Segments, &Module)| {
            (from.clone(), module.globs.iter().filter_map(|glob| source(from, glob)).collect())
        };
        self.modules.iter().map(sources).collect()
    }

    /// Each pair of files that import each other, with one path as evidence for each direction.
    fn mutual_imports(&self) -> Vec<String> {
        let mut imports = BTreeMap::new();
        for (from, module) in &self.modules {
            for path in &module.mentions {
                for meaning in self.resolve(from, path, &mut Vec::new()) {
                    if let Meaning::Item(file) = meaning {
                        imports
                            .entry((module.file.clone(), file))
                            .or_insert_with(|| path.join("::"));
                    }
                }
            }
        }
        let pairs = imports.iter().filter(|((first, second), _)| first < second);
        pairs
            .filter_map(|((first, second), forth)| {
                let back = imports.get(&(second.clone(), first.clone()))?;
                Some(format!(
                    "{} uses {forth}, and {} uses {back}",
                    first.display(),
                    second.display()
                ))
            })
            .collect()
    }
}

/// The pairs of files that import each other in the crates under `crates`, each after its crate's name.
fn mutual_imports(crates: &Path) -> Vec<String> {
    let folders: BTreeSet<_> =
        fs::read_dir(crates).unwrap().map(|entry| entry.unwrap().path()).collect();
    assert!(!folders.is_empty());
    let in_crate = |folder: &PathBuf| {
        let name = folder.file_name().unwrap().display().to_string();
        Crate::read(folder).mutual_imports().into_iter().map(move |pair| format!("{name}: {pair}"))
    };
    folders.iter().flat_map(in_crate).collect()
}

/// Each chain of dependencies that leads from the crate `name` to `model` or `network`.
fn ways_to_the_front_end(crates: &Path, name: &str) -> Vec<String> {
    if ["model", "network"].contains(&name) {
        return vec![name.to_owned()];
    }
    let manifest: toml::Table =
        fs::read_to_string(crates.join(name).join("Cargo.toml")).unwrap().parse().unwrap();
    let dependencies = manifest.get("dependencies").and_then(toml::Value::as_table);
    dependencies
        .into_iter()
        .flat_map(|table| table.keys().filter_map(|key| key.strip_prefix("fun4-")))
        .flat_map(|dependency| ways_to_the_front_end(crates, dependency))
        .map(|way| format!("{name} -> {way}"))
        .collect()
}

/// fun4's crates. Cargo runs a test in the folder of its package.
fn crates() -> &'static Path {
    Path::new("crates")
}

fn folder_with(files: &[(&str, &str)]) -> tempfile::TempDir {
    let folder = tempfile::tempdir().unwrap();
    for (name, text) in files {
        let path = folder.path().join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, text).unwrap();
    }
    folder
}

#[test]
fn no_two_files_of_a_crate_import_each_other() {
    let pairs = mutual_imports(crates());
    assert!(pairs.is_empty(), "these files import each other:\n{}", pairs.join("\n"));
}

#[test]
fn the_back_end_does_not_depend_on_the_front_end() {
    let ways =
        ["rtfm", "analysis", "emit"].map(|name| ways_to_the_front_end(crates(), name)).concat();
    assert!(ways.is_empty(), "the back end depends on the front end:\n{}", ways.join("\n"));
}

#[test]
fn an_import_is_found_however_it_is_written() {
    let root = "mod a; mod b; mod c; pub use a::Named; pub use a::Named as Renamed; pub use c::*;";
    let ways = [
        ("use crate::a::Named;", "crate::a::Named"),
        ("use crate::Named;", "crate::Named"),
        ("use super::{Renamed as Again};", "super::Renamed"),
        ("use crate::ByGlob;", "crate::ByGlob"),
        ("use crate::MadeByMacro;", "crate::MadeByMacro"),
        ("use super::*; fn f(_: Named) {}", "Named"),
        ("use crate::a::{self}; fn f() { a::run() }", "a::run"),
        ("fn f() { use crate::a::run; }", "crate::a::run"),
        ("fn f() { crate::Named::new(); }", "crate::Named::new"),
        ("fn f() { println!(\"{}\", (super::a::run())); }", "super::a::run"),
        ("mod inner { use super::super::Named; }", "super::super::Named"),
    ];
    for (import, evidence) in ways {
        let folder = folder_with(&[
            ("x/src/lib.rs", root),
            (
                "x/src/a.rs",
                "use crate::b::B; pub struct Named; pub enum ByGlob {} id!(MadeByMacro); pub fn run() {}",
            ),
            ("x/src/b/mod.rs", &format!("pub struct B; {import}")),
            ("x/src/c.rs", "pub use crate::a::*;"),
        ]);
        assert_eq!(
            mutual_imports(folder.path()),
            [format!("x: a.rs uses crate::b::B, and b/mod.rs uses {evidence}")]
        );
    }
}

#[test]
fn many_globs_do_not_hide_a_pair_or_multiply_the_work() {
    let mut root = "mod a; mod b; pub use a::*; pub use b::*;".to_owned();
    root.extend(
        (0..30).map(|n| format!("mod m{n} {{ use super::*; use crate::A; }} pub use m{n}::*;")),
    );
    let folder = folder_with(&[
        ("x/src/lib.rs", &root),
        ("x/src/a.rs", "use crate::B; pub struct A;"),
        ("x/src/b.rs", "use crate::A; pub struct B;"),
    ]);
    assert_eq!(mutual_imports(folder.path()), ["x: a.rs uses crate::B, and b.rs uses crate::A"]);
}

#[test]
fn a_parent_imports_its_child_only_by_using_it() {
    let pairs_with = |code: &str| {
        let root = format!("mod child; pub use child::run; pub struct Shared; {code}");
        let child = "use crate::Shared; pub fn run() {}";
        mutual_imports(folder_with(&[("x/src/lib.rs", &root), ("x/src/child.rs", child)]).path())
    };
    assert_eq!(pairs_with("fn f(run: u8) -> u8 { run }"), [""; 0]);
    assert_eq!(
        pairs_with("fn f() { run() }"),
        ["x: child.rs uses crate::Shared, and lib.rs uses run"]
    );
}

#[test]
fn an_indirect_dependency_on_the_front_end_is_found() {
    let folder = folder_with(&[
        (
            "emit/Cargo.toml",
            "[dependencies]\nfun4-base.workspace = true\nfun4-rtfm.workspace = true\ntera = '2'",
        ),
        ("rtfm/Cargo.toml", "[dependencies]\nfun4-model.workspace = true"),
        ("base/Cargo.toml", ""),
    ]);
    assert_eq!(ways_to_the_front_end(folder.path(), "emit"), ["emit -> rtfm -> model"]);
}
