//! Checks a file against the [`schema`](super::schema), so that no reader skips anything in
//! silence.

use fun4_diagnostics::{Checked, Code, Diagnostic, Reported, Span, suggest};

use super::schema::{Child, INERT_ELEMENTS, LANGUAGES, NETWORKS, Shape, Text, is_inert_attribute};
use crate::annotations::misspelt::meant_annotation;
use crate::annotations::words::is_near;
use crate::reader::Reader;
use crate::xml::Element;

/// XML attributes that say what a system does, wherever they stand.
const MEANINGFUL_ATTRIBUTES: [&str; 10] = [
    "Value",
    "InitialValue",
    "ArraySize",
    "BaseType",
    "Condition",
    "Guard",
    "Event",
    "Algorithm",
    "Output",
    "Priority",
];

impl Reader {
    /// Fails if the file holds something that may carry behaviour, and that no reader takes. A root
    /// element of an unknown kind is left to the caller.
    pub(crate) fn require_conformance(&self, root: Element<'_>) -> Checked<()> {
        Shape::of_root(root.name()).map_or(Ok(()), |shape| self.conform(root, shape))
    }

    fn conform(&self, element: Element<'_>, shape: &Shape) -> Checked<()> {
        let mut verdict = self.conform_attributes(element, shape);
        verdict = verdict.and(self.conform_text(element, shape.text));
        self.report_unread_annotations(
            element,
            shape.annotations,
            LANGUAGES.contains(&element.name()),
        );
        let mut singles: Vec<(&Child, Element<'_>)> = Vec::new();
        for child in element.children() {
            let name = child.name();
            let Some(rule) = shape.children.iter().find(|rule| rule.names.contains(&name)) else {
                verdict = verdict.and(self.conform_unlisted(child, element, shape));
                continue;
            };
            if rule.is_single && !(NETWORKS.contains(&name) && child.is_empty()) {
                match singles.iter().find(|(earlier, _)| Shape::are_rivals(earlier, rule)) {
                    Some(&(_, first)) => verdict = Err(self.refuse_second(child, first, element)),
                    None => singles.push((rule, child)),
                }
            }
            // An algorithm in a graphical language is refused as a whole, by its language.
            if let Some(shape) = rule.shape.filter(|_| !matches!(name, "FBD" | "LD")) {
                verdict = verdict.and(self.conform(child, shape));
            }
        }
        verdict
    }

    fn refuse_second(&self, second: Element<'_>, first: Element<'_>, of: Element<'_>) -> Reported {
        let (owner, name, earlier) = (of.name(), second.name(), first.name());
        let message = match name == earlier {
            true => format!("`<{owner}>` has a second `<{name}>`"),
            false => format!("`<{owner}>` has both `<{earlier}>` and `<{name}>`"),
        };
        let help = "only one of them can count: merge them, or remove one";
        let fault = Diagnostic::new(Code::InvalidDeclaration, second.span(), message, help);
        self.diagnostics.report(fault.label(first.span(), "the first is here"))
    }

    /// Checks a child that the shape of its parent does not list. It is an error unless it is known
    /// to carry no behaviour, or is an empty element whose name resembles such a one.
    fn conform_unlisted(
        &self,
        child: Element<'_>,
        parent: Element<'_>,
        shape: &Shape,
    ) -> Checked<()> {
        let name = child.name();
        if name == "Attribute" || INERT_ELEMENTS.contains(&name) {
            return Ok(());
        }
        if let Some(meant) = INERT_ELEMENTS.iter().find(|inert| is_near(name, inert))
            && child.is_empty()
        {
            let message = format!("`<{name}>` is not known, and has no effect");
            self.diagnostics.add(
                Code::Ignored,
                child.span(),
                message,
                format!("did you mean `{meant}`?"),
            );
            return Ok(());
        }
        let remedy = match (parent.name(), name) {
            ("Algorithm" | "Method", "VarDeclaration") => {
                "declare the variable in the text, between VAR_TEMP and END_VAR"
            }
            (_, "Parameter") => "move it to the block whose input it sets",
            _ => "it may carry behaviour, so it cannot be skipped: move it, or remove it",
        };
        let known = shape.children.iter().flat_map(|rule| rule.names).chain(&["Attribute"]);
        Err(self.diagnostics.add(
            Code::Unsupported,
            child.span(),
            format!("`<{name}>` is not supported inside `<{}>`", parent.name()),
            suggest(name, known, remedy),
        ))
    }

    /// Reports the XML attributes that the shape does not list. Tools add attributes of their own,
    /// so one that resembles no known name is only a warning.
    fn conform_attributes(&self, element: Element<'_>, shape: &Shape) -> Checked<()> {
        let mut verdict = Ok(());
        for (name, span) in element.attribute_names() {
            let is_known = shape.attributes.contains(&name) || is_inert_attribute(name);
            if !is_known && element.is_filled(name) {
                verdict = verdict.and(self.report_attribute(element, shape, name, span));
            }
        }
        verdict
    }

    fn report_attribute(
        &self,
        element: Element<'_>,
        shape: &Shape,
        name: &str,
        span: Span,
    ) -> Checked<()> {
        let owner = element.name();
        let mut known = shape.attributes.iter().chain(&["Comment"]);
        let value = element.raw_attribute(name).unwrap_or_default();
        let help = if let Some(meant) = known.find(|known| is_near(name, known)) {
            format!("did you mean `{meant}`?")
        } else if let Some(meant) = meant_annotation(name, value, element) {
            format!("write it as an element: <Attribute Name=\"{}\" Value=\"...\"/>", meant.name())
        } else if MEANINGFUL_ATTRIBUTES.iter().any(|known| known.eq_ignore_ascii_case(name)) {
            "it may carry behaviour, so it cannot be skipped: move it, or remove it".to_owned()
        } else {
            let message = format!("`{name}` on `<{owner}>` is not known, and has no effect");
            self.diagnostics.add(Code::Ignored, span, message, "correct its name, or remove it");
            return Ok(());
        };
        let message = format!("`{name}` is not supported on `<{owner}>`");
        Err(self.diagnostics.add(Code::Unsupported, span, message, help))
    }

    fn conform_text(&self, element: Element<'_>, text: Text) -> Checked<()> {
        let (Some(span), name) = (element.first_text(), element.name()) else { return Ok(()) };
        let (message, help) = match text {
            Text::Code => {
                let content = element.content();
                let content = content.text.trim();
                let is_other = |stated: fun4_diagnostics::Excerpt| *stated.text != *content;
                if content.is_empty() || !element.filled("Text").is_some_and(is_other) {
                    return Ok(());
                }
                (format!("`<{name}>` has code both in `Text` and inside it"), "keep one")
            }
            Text::Misplaced => (
                format!("text directly inside `<{name}>` is not supported"),
                "put code inside `<ST>`, and a value in an XML attribute",
            ),
            Text::Stray => {
                let message = format!("text directly inside `<{name}>` has no effect");
                self.diagnostics.add(Code::Ignored, span, message, "remove it");
                return Ok(());
            }
        };
        Err(self.diagnostics.add(Code::Unsupported, span, message, help))
    }
}
