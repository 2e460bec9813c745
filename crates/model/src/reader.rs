//! The [`Reader`], which turns a file into text that messages can point into. The modules of the
//! dialects add the methods that make declarations of that text.

use std::path::Path;
use std::rc::Rc;

use fun4_diagnostics::{Checked, Code, Diagnostics, Excerpt, FileId, Sources, Span};
use rustc_hash::FxHashMap;

use crate::decode::{Undecodable, decode};
use crate::files::Files;
use crate::xml::Element;

const LARGEST_FILE: u64 = 256 << 20;

/// Reads project files into declarations. Its clones share their sources and their diagnostics.
#[derive(Clone)]
pub struct Reader {
    /// The file system that it reads from.
    pub files: Rc<dyn Files>,
    /// The texts that have been read, which spans point into.
    pub sources: Rc<Sources>,
    /// The errors and warnings that have been reported so far.
    pub diagnostics: Rc<Diagnostics>,
    /// The text that each `%name%` in a parameter stands for, by that name.
    pub(crate) tags: Rc<FxHashMap<String, String>>,
}

impl Reader {
    /// A reader with no diagnostics yet, which replaces no `%name%` in parameters.
    pub fn new(files: Rc<dyn Files>, sources: Rc<Sources>) -> Self {
        Self { files, sources, diagnostics: Rc::default(), tags: Rc::default() }
    }

    /// Adds a file to the sources, and returns its id and its text. The text is `built_in` if that
    /// is given, and is otherwise read from `path` and decoded.
    pub fn text_or(&self, path: &Path, built_in: Option<&str>) -> Checked<(FileId, Rc<str>)> {
        match built_in.map(Rc::<str>::from) {
            Some(text) => Ok((self.sources.add(&path.to_string_lossy(), text.clone()), text)),
            None => self.text(path),
        }
    }

    /// The text of a file, for a quick search. Nothing is reported: a file that cannot be read is
    /// empty, and bytes that cannot be decoded are replaced.
    pub(crate) fn peek(&self, path: &Path) -> String {
        let bytes = self.files.read(path, LARGEST_FILE).unwrap_or_default();
        decode(&bytes).unwrap_or_else(|undecodable| undecodable.text)
    }

    /// Reads and decodes a file, and adds it to the sources.
    pub(crate) fn text(&self, path: &Path) -> Checked<(FileId, Rc<str>)> {
        let name = path.to_string_lossy();
        let refuse = |code: Code, text: &str, at: usize, message: String, help: &str| {
            let span = Span::new(self.sources.add(&name, text.into()), at..at);
            self.diagnostics.add(code, span, message, help)
        };
        let bytes = self.files.read(path, LARGEST_FILE + 1).map_err(|reason| {
            refuse(
                Code::Unreadable,
                "",
                0,
                format!("this file cannot be read: {reason}"),
                "check its permissions",
            )
        })?;
        if bytes.len() as u64 > LARGEST_FILE {
            let message = format!("this file is larger than {} MiB", LARGEST_FILE >> 20);
            return Err(refuse(
                Code::Limit,
                "",
                0,
                message,
                "move parts of it into typed subapplications",
            ));
        }
        let text: Rc<str> = decode(&bytes)
            .map_err(|Undecodable { text, at, message }| {
                let help =
                    "save it as UTF-8; an XML file can also name its encoding in its first line";
                refuse(Code::Encoding, &text, at, message, help)
            })?
            .into();
        Ok((self.sources.add(&name, text.clone()), text))
    }

    /// The value of an XML attribute that must be there and must not be empty.
    pub(crate) fn required(&self, element: Element<'_>, attribute: &str) -> Checked<Excerpt> {
        element.filled(attribute).ok_or_else(|| {
            let message = format!("`<{}>` lacks its `{attribute}`", element.name());
            self.diagnostics.add(
                Code::InvalidDeclaration,
                element.span(),
                message,
                format!("add {attribute}=\"...\""),
            )
        })
    }
}
