//! An XML document as a flat tree of ranges into its text.
//!
//! A DOCTYPE is skipped and no entity is expanded beyond the five that XML predefines.

use std::num::NonZeroU32;
use std::ops::Range;

use fun4_diagnostics::{Checked, Code, Diagnostics, Excerpt, FileId, Span};
use quick_xml::events::{BytesStart, Event};

const DEEPEST: usize = 10_000;

pub(crate) struct Document<'a> {
    file: FileId,
    text: &'a str,
    /// The elements in document order, so that an element's descendants follow it.
    nodes: Vec<Node>,
    /// The name and the raw value of each attribute.
    attributes: Vec<(Range<u32>, Range<u32>)>,
}

struct Node {
    name: Range<u32>,
    attributes: Range<u32>,
    content: Range<u32>,
    /// The index in `nodes` after the element's last descendant.
    end: u32,
    /// The offset of the first text directly inside the element, if it has any but white space.
    first_text: Option<NonZeroU32>,
}

#[derive(Clone, Copy)]
pub(crate) struct Element<'a> {
    document: &'a Document<'a>,
    index: usize,
}

/// The offset of a syntax error in the file, and its description.
type Malformed = (usize, String);

/// Why a document cannot be read.
enum Fault {
    Malformed(Malformed),
    /// The element at this offset lies too deep.
    TooDeep(usize),
}

impl From<Malformed> for Fault {
    fn from(malformed: Malformed) -> Self {
        Self::Malformed(malformed)
    }
}

fn wide(range: &Range<u32>) -> Range<usize> {
    range.start as usize..range.end as usize
}

impl<'a> Document<'a> {
    /// Parses one range of a file's text.
    pub fn parse(
        file: FileId,
        text: &'a str,
        range: Range<usize>,
        diagnostics: &Diagnostics,
    ) -> Checked<Self> {
        // Room for a typical file, so that a large one is not copied as it grows.
        let (nodes, attributes) =
            (Vec::with_capacity(range.len() / 48), Vec::with_capacity(range.len() / 24));
        let mut document = Self { file, text, nodes, attributes };
        match document.fill(range) {
            Ok(()) => Ok(document),
            Err(Fault::TooDeep(at)) => {
                let message = format!("XML elements nest more than {DEEPEST} deep");
                let help = "move inner subapplications into types of their own";
                Err(diagnostics.add(Code::Limit, Span::new(file, at..at + 1), message, help))
            }
            Err(Fault::Malformed((at, problem))) => {
                let help = "correct the XML, or save the file again from the 4diac IDE";
                let message = format!("this XML cannot be read: {problem}");
                Err(diagnostics.add(Code::MalformedXml, Span::new(file, at..at + 1), message, help))
            }
        }
    }

    fn fill(&mut self, range: Range<usize>) -> Result<(), Fault> {
        let mut reader = quick_xml::Reader::from_str(&self.text[range.clone()]);
        let mut open: Vec<usize> = Vec::new();
        loop {
            let before = range.start + reader.buffer_position() as usize;
            let event = reader.read_event();
            let event = event.map_err(|error| {
                (range.start + reader.error_position() as usize, error.to_string())
            })?;
            let after = range.start + reader.buffer_position() as usize;
            match event {
                Event::Start(_) | Event::Empty(_) if open.is_empty() && !self.nodes.is_empty() => {
                    return Err((before, "a second root element".to_owned()).into());
                }
                Event::Start(_) | Event::Empty(_) if open.len() >= DEEPEST => {
                    return Err(Fault::TooDeep(before));
                }
                Event::Start(tag) => {
                    open.push(self.nodes.len());
                    self.add(&tag, after)?;
                }
                Event::Empty(tag) => self.add(&tag, after)?,
                Event::End(_) => {
                    let end = self.nodes.len() as u32;
                    if let Some(node) = open.pop().map(|index| &mut self.nodes[index]) {
                        (node.content.end, node.end) = (before as u32, end);
                    }
                }
                Event::GeneralRef(_) => {
                    self.check_references(&self.text[before..after])?;
                    self.note_text(&open, before..after);
                }
                Event::Text(_) | Event::CData(_) => self.note_text(&open, before..after),
                Event::Eof => break,
                _ => {}
            }
        }
        match open.last().map(|&index| wide(&self.nodes[index].name)) {
            Some(name) => {
                Err((name.start, format!("`<{}>` is never closed", &self.text[name])).into())
            }
            None if self.nodes.is_empty() => {
                Err((range.start, "there is no element".to_owned()).into())
            }
            None => Ok(()),
        }
    }

    /// Remembers the first text of the innermost `open` element.
    fn note_text(&mut self, open: &[usize], range: Range<usize>) {
        let rest = self.text[range.clone()].trim_ascii_start();
        if let (Some(&index), false) = (open.last(), rest.is_empty()) {
            let first = &mut self.nodes[index].first_text;
            *first = first.or(NonZeroU32::new((range.end - rest.len()) as u32));
        }
    }

    /// The range that `part`, which must be a slice of the document's text, has in that text.
    fn range_of(&self, part: &str) -> Range<u32> {
        let start = (part.as_ptr() as usize - self.text.as_ptr() as usize) as u32;
        start..start + part.len() as u32
    }

    fn add(&mut self, tag: &BytesStart<'_>, content: usize) -> Result<(), Malformed> {
        let name = self.range_of(tag.name().into_inner());
        let first = self.attributes.len() as u32;
        for attribute in tag.attributes() {
            let attribute = attribute.map_err(|error| (name.start as usize, error.to_string()))?;
            self.check_references(&attribute.value)?;
            let ranges =
                (self.range_of(attribute.key.into_inner()), self.range_of(&attribute.value));
            self.attributes.push(ranges);
        }
        let (attributes, content) =
            (first..self.attributes.len() as u32, content as u32..content as u32);
        let end = self.nodes.len() as u32 + 1;
        self.nodes.push(Node { name, attributes, content, end, first_text: None });
        Ok(())
    }

    fn check_references(&self, raw: &str) -> Result<(), Malformed> {
        if !raw.as_bytes().contains(&b'&') {
            return Ok(());
        }
        match raw.match_indices('&').find(|&(at, _)| reference(&raw[at..]).is_none()) {
            Some((at, _)) => {
                let problem = "`&` starts no predefined entity (for the sign itself write `&amp;`)";
                Err((self.range_of(raw).start as usize + at, problem.to_owned()))
            }
            None => Ok(()),
        }
    }

    pub fn root(&self) -> Element<'_> {
        Element { document: self, index: 0 }
    }

    /// The text in a range, without references, CDATA brackets and comments.
    fn unescape(&self, range: Range<usize>, is_content: bool) -> Excerpt {
        let raw = &self.text[range.clone()];
        let span = Span::new(self.file, range.clone());
        let is_special = |character: char| character == '&' || is_content && character == '<';
        if !raw.bytes().any(|byte| is_special(byte.into())) {
            return Excerpt::verbatim(raw, span);
        }
        let (mut text, mut anchors, mut at) = (String::new(), Vec::new(), 0);
        while at < raw.len() {
            let rest = &raw[at..];
            let (skipped, literal, length) = if let Some((character, length)) = reference(rest) {
                anchors.push((text.len() as u32, (range.start + at) as u32));
                text.push(character);
                (length, "", length)
            } else if is_content && let Some(data) = rest.strip_prefix("<![CDATA[") {
                let data = data.split_once("]]>").map_or(data, |(data, _)| data);
                (9, data, data.len() + 12)
            } else if is_content && rest.starts_with('<') {
                let closer = if rest.starts_with("<!--") { "-->" } else { ">" };
                let length = rest.find(closer).map_or(rest.len(), |end| end + closer.len());
                (length, "", length)
            } else {
                let next =
                    rest.char_indices().skip(1).find(|&(_, character)| is_special(character));
                let length = next.map_or(rest.len(), |(length, _)| length);
                (0, &rest[..length], length)
            };
            anchors.push((text.len() as u32, (range.start + at + skipped) as u32));
            text.push_str(literal);
            at += length;
        }
        Excerpt::anchored(text, span, anchors)
    }
}

/// The character that a reference at the start of `text` stands for, and the reference's length.
fn reference(text: &str) -> Option<(char, usize)> {
    let text = text.strip_prefix('&')?;
    let name = &text[..text.bytes().take(12).position(|byte| byte == b';')?];
    let character = match name {
        "lt" => '<',
        "gt" => '>',
        "amp" => '&',
        "quot" => '"',
        "apos" => '\'',
        _ => char::from_u32(match name.strip_prefix("#x") {
            Some(digits) => u32::from_str_radix(digits, 16).ok()?,
            None => name.strip_prefix('#')?.parse().ok()?,
        })?,
    };
    Some((character, name.len() + 2))
}

impl<'a> Element<'a> {
    fn node(self) -> &'a Node {
        &self.document.nodes[self.index]
    }

    pub fn name(self) -> &'a str {
        &self.document.text[wide(&self.node().name)]
    }

    /// The place of the element's name.
    pub fn span(self) -> Span {
        Span::new(self.document.file, wide(&self.node().name))
    }

    fn raw_value(self, name: &str) -> Option<Range<usize>> {
        let text = self.document.text.as_bytes();
        let mut attributes = self.document.attributes[wide(&self.node().attributes)].iter();
        attributes
            .find(|(key, _)| text[wide(key)] == *name.as_bytes())
            .map(|(_, value)| wide(value))
    }

    /// The name of each attribute, with its place.
    pub fn attribute_names(self) -> impl Iterator<Item = (&'a str, Span)> {
        let Document { file, text, attributes, .. } = self.document;
        let of_element = attributes[wide(&self.node().attributes)].iter();
        of_element.map(|(key, _)| (&text[wide(key)], Span::new(*file, wide(key))))
    }

    /// The value of an attribute as it stands in the file, with references such as `&amp;` not
    /// replaced.
    pub fn raw_attribute(self, name: &str) -> Option<&'a str> {
        self.raw_value(name).map(|value| &self.document.text[value])
    }

    /// The start of the first text that stands directly inside the element.
    pub fn first_text(self) -> Option<Span> {
        let start = self.node().first_text?.get() as usize;
        Some(Span::new(self.document.file, start..start + 1))
    }

    /// Whether the element has no child elements. It may still hold text.
    pub fn is_empty(self) -> bool {
        self.children().next().is_none()
    }

    pub fn attribute(self, name: &str) -> Option<Excerpt> {
        Some(self.document.unescape(self.raw_value(name)?, false))
    }

    /// Whether [`Element::filled`] would find the attribute. In most cases this does not copy its
    /// text.
    pub fn is_filled(self, name: &str) -> bool {
        let first = self.raw_value(name).and_then(|value| self.document.text[value].bytes().next());
        first.is_some_and(|byte| byte.is_ascii_alphanumeric()) || self.filled(name).is_some()
    }

    /// The value of an attribute without the white space around it. An empty one counts as absent.
    pub fn filled(self, name: &str) -> Option<Excerpt> {
        let value = self.attribute(name)?;
        match value.text.trim() {
            "" => None,
            trimmed if trimmed.len() == value.text.len() => Some(value),
            trimmed => Some(value.part(trimmed)),
        }
    }

    pub fn content(self) -> Excerpt {
        self.document.unescape(wide(&self.node().content), true)
    }

    /// The outermost element of this element's document.
    pub fn root(self) -> Self {
        self.document.root()
    }

    pub fn children(self) -> impl Iterator<Item = Self> {
        let at = move |index: usize| {
            (index < self.node().end as usize).then_some(Self { index, ..self })
        };
        std::iter::successors(at(self.index + 1), move |child| at(child.node().end as usize))
    }

    pub fn all(self, name: &'a str) -> impl Iterator<Item = Self> {
        self.children().filter(move |child| child.name() == name)
    }

    pub fn first(self, name: &'a str) -> Option<Self> {
        self.all(name).next()
    }

    /// The elements named `inner` inside the children named `outer`.
    pub fn nested(self, outer: &'a str, inner: &'a str) -> impl Iterator<Item = Self> {
        self.all(outer).flat_map(move |child| child.all(inner))
    }
}
