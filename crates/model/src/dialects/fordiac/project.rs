//! What the 4diac IDE keeps beside a project's types: `.project`, `MANIFEST.MF`, `virtualDNS.dns`.

use std::path::Path;
use std::rc::Rc;

use fun4_diagnostics::{Checked, Excerpt};

use crate::reader::Reader;
use crate::xml::{Document, Element};

/// How deep `%name%` tags may nest. A tag may stand for text with further tags, and so for itself.
const DEEPEST_TAGS: usize = 8;
const LONGEST_VALUE: usize = 1 << 16;

/// A library that a project's `MANIFEST.MF` requires.
pub(super) struct Dependency {
    /// The symbolic name of the library.
    pub name: String,
    /// The required version as written. It is empty if the manifest states none.
    pub version: String,
}

impl Reader {
    /// Parses an XML file that may be absent and applies `read` to its root, or returns the
    /// default. Other tools use these file names too, so a file without `mark` in it counts as
    /// absent.
    fn optional<T: Default>(
        &self,
        path: &Path,
        mark: &str,
        read: impl FnOnce(Element<'_>) -> T,
    ) -> Checked<T> {
        if !self.files.is_file(path) || !self.peek(path).contains(mark) {
            return Ok(T::default());
        }
        let (file, text) = self.text(path)?;
        Ok(read(Document::parse(file, &text, 0..text.len(), &self.diagnostics)?.root()))
    }

    /// Whether `folder` is the root of a 4diac project: whether it holds a `.project` or a
    /// `MANIFEST.MF` that 4diac wrote.
    pub fn is_project(&self, folder: &Path) -> bool {
        [(".project", "fordiac"), ("MANIFEST.MF", "<Manifest")].iter().any(|(name, mark)| {
            let path = folder.join(name);
            self.files.is_file(&path) && self.peek(&path).contains(mark)
        })
    }

    /// The locations that the `.project` in the folder `project` links, as URIs that may start with
    /// a variable of Eclipse. There are none if the file is absent.
    pub(super) fn links(&self, project: &Path) -> Checked<Vec<String>> {
        self.optional(&project.join(".project"), "<linkedResources", |root| {
            let links = root.nested("linkedResources", "link");
            let places =
                links.filter_map(|link| link.first("locationURI").or(link.first("location")));
            places.map(|place| place.content().text.trim().to_owned()).collect()
        })
    }

    /// The libraries that the `MANIFEST.MF` in the folder `project` requires. There are none if the
    /// file is absent.
    pub(super) fn dependencies(&self, project: &Path) -> Checked<Vec<Dependency>> {
        self.optional(&project.join("MANIFEST.MF"), "<Manifest", |root| {
            let dependency = |required: Element<'_>| {
                let version = required.filled("Version").map(|version| version.to_string());
                let name = required.filled("SymbolicName")?.to_string();
                Some(Dependency { name, version: version.unwrap_or_default() })
            };
            root.nested("Dependencies", "Required").filter_map(dependency).collect()
        })
    }

    /// A clone of this reader that replaces each `%name%` in a parameter by its value in the active
    /// collection of the project's `virtualDNS.dns`.
    pub fn with_tags_of(&self, project: &Path) -> Checked<Self> {
        let tags = self.optional(&project.join("virtualDNS.dns"), "activeVirtualDNS", |root| {
            let active = root.filled("activeVirtualDNS");
            let index = active.and_then(|active| active.text.rsplit('.').next()?.parse().ok());
            let collection = root.all("availableDNSCollections").nth(index.unwrap_or(0));
            let entries =
                collection.into_iter().flat_map(|collection| collection.all("virtualDNSEntries"));
            let tag = |entry: Element<'_>| {
                let value = entry.attribute("value").map(|value| value.to_string());
                Some((entry.filled("name")?.to_string(), value.unwrap_or_default()))
            };
            entries.filter_map(tag).collect()
        })?;
        Ok(Self { tags: Rc::new(tags), ..self.clone() })
    }

    pub(crate) fn with_tags_replaced(&self, value: Excerpt) -> Excerpt {
        if self.tags.is_empty() || !value.text.contains('%') {
            return value;
        }
        let mut replaced = String::new();
        match self.replace_tags(&value.text, DEEPEST_TAGS, &mut replaced, &mut { LONGEST_VALUE }) {
            Some(()) if replaced != *value.text => Excerpt::verbatim(&replaced, value.span),
            _ => value,
        }
    }

    /// Appends `text` to `out` with its tags replaced. `depth` is how deep they may still nest, and
    /// `budget` how many bytes they may still stand for. It returns `None` if either runs out, as
    /// happens with tags that never end.
    fn replace_tags(
        &self,
        mut text: &str,
        depth: usize,
        out: &mut String,
        budget: &mut usize,
    ) -> Option<()> {
        while let Some((before, rest)) = text.split_once('%') {
            out.push_str(before);
            text = rest;
            match rest.split_once('%').and_then(|(name, after)| Some((self.tags.get(name)?, after)))
            {
                Some((value, after)) => {
                    *budget = budget.checked_sub(value.len() + 1)?;
                    self.replace_tags(value, depth.checked_sub(1)?, out, budget)?;
                    text = after;
                }
                None => out.push('%'),
            }
        }
        out.push_str(text);
        Some(())
    }
}
