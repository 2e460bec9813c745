//! Where each data input gets its value, seen through subapplications.

use std::rc::Rc;

use fun4_base::Table;
use fun4_diagnostics::{Code, Diagnostic, Excerpt, Span};
use fun4_model::PinKind;
use rustc_hash::FxHashMap;

use crate::instances::{Instances, Terminal};
use crate::types::{Link, Pin, Side, View};
use crate::{BlockId, Role, Types};

/// The feeds of each block, ordered by pin. That of a whole pin comes before those of its members.
/// A subapplication has none.
pub(crate) type Feeds = Table<BlockId, Vec<Feed>>;

/// Where a data input, or a member of it, gets its value: from a connection, a parameter, or both.
pub(crate) struct Feed {
    pub sink: Pin,
    /// The path to the member of the sink's structure that is fed. It is empty for the whole pin.
    pub members: Rc<[Excerpt]>,
    pub origin: Option<Origin>,
    pub parameter: Option<(Excerpt, View)>,
    /// The pins of subapplications that the connection passes on its way to the sink.
    pub passes: Vec<Terminal>,
}

/// The pin at which the connection of a [`Feed`] starts.
pub(crate) struct Origin {
    pub terminal: Terminal,
    /// The path to the member of the wire's structure that is read. It is empty for the whole
    /// value.
    pub members: Vec<Excerpt>,
    pub is_negated: bool,
    pub span: Span,
}

struct Tracer<'a> {
    instances: &'a Instances,
    types: &'a Types,
    arriving: FxHashMap<Terminal, Vec<&'a Link<BlockId>>>,
}

/// Finds the feeds of all instances, and reports the inputs that have two sources.
pub(crate) fn trace(instances: &Instances, types: &Types) -> Feeds {
    let mut tracer = Tracer { instances, types, arriving: FxHashMap::default() };
    for link in instances.links.iter().filter(|link| link.to.pin.kind == PinKind::Data) {
        tracer.add(link);
    }
    instances.all.ids().map(|block| tracer.feeds(block)).collect()
}

impl<'a> Tracer<'a> {
    fn add(&mut self, link: &'a Link<BlockId>) {
        let names = |link: &Link<BlockId>| {
            link.to.members.iter().map(|name| name.text.to_lowercase()).collect::<Vec<_>>()
        };
        let diagnostics = self.types.diagnostics();
        if !link.to.members.is_empty() && self.instances.all[link.to.owner].ty.is_subapp() {
            let message = "a connection to a member of a subapplication's pin is not supported";
            diagnostics.add(
                Code::Unsupported,
                link.span,
                message,
                "connect the whole structure, built with STRUCT_MUX",
            );
            return;
        }
        let arriving = self.arriving.entry(link.to.terminal()).or_default();
        match arriving.iter().find(|earlier| names(earlier) == names(link)) {
            Some(earlier) => {
                let name = self.instances.pin_name(link.to.terminal());
                let help =
                    "keep one connection, or choose between the values with a block such as F_SEL";
                let fault = Diagnostic::new(
                    Code::SeveralSources,
                    link.span,
                    format!("`{name}` has two sources"),
                    help,
                );
                diagnostics.report(fault.label(earlier.span, "the other source"));
            }
            None => arriving.push(link),
        }
    }

    fn feeds(&self, block: BlockId) -> Vec<Feed> {
        let instance = &self.instances.all[block];
        if instance.ty.is_subapp() {
            return Vec::new();
        }
        let mut feeds = Vec::new();
        for (index, pin) in instance.ty.interface.data.iter() {
            let side = match pin.role {
                Role::Output if !instance.ty.is_composite() => continue,
                Role::Output => Side::Output,
                Role::Input | Role::InOut => Side::Input,
            };
            let sink = Pin::data(side, index);
            let links = self.arriving.get(&(block, sink)).map_or(&[][..], Vec::as_slice);
            let mut whole = Feed {
                sink,
                members: Rc::default(),
                origin: None,
                parameter: self.parameter((block, sink)),
                passes: Vec::new(),
            };
            if let Some(link) = links.iter().find(|link| link.to.members.is_empty()) {
                self.follow(link, &mut whole);
            }
            let is_fed =
                whole.origin.is_some() || whole.parameter.is_some() || !whole.passes.is_empty();
            feeds.reserve_exact(is_fed.into());
            feeds.extend(is_fed.then_some(whole));
            for parameter in instance
                .parameters_of(index)
                .iter()
                .filter(|parameter| !parameter.members.is_empty())
            {
                let (members, parameter) = (
                    parameter.members.clone().into(),
                    Some((parameter.text.clone(), parameter.view.clone())),
                );
                feeds.push(Feed { sink, members, origin: None, parameter, passes: Vec::new() });
            }
            for link in links.iter().filter(|link| !link.to.members.is_empty()) {
                let mut feed = Feed {
                    sink,
                    members: link.to.members.clone().into(),
                    origin: None,
                    parameter: None,
                    passes: Vec::new(),
                };
                self.follow(link, &mut feed);
                feeds.push(feed);
            }
        }
        feeds
    }

    /// The value that is written for a whole pin, on the instance or else in its type.
    fn parameter(&self, (block, pin): Terminal) -> Option<(Excerpt, View)> {
        let instance = &self.instances.all[block];
        let declared = &instance.ty.interface.data[pin.variable()];
        let written = instance
            .parameters_of(pin.variable())
            .iter()
            .rfind(|parameter| parameter.members.is_empty());
        written.map(|parameter| (parameter.text.clone(), parameter.view.clone())).or_else(|| {
            let initial = declared
                .initial
                .as_ref()
                .filter(|_| declared.is_generic() || instance.ty.is_subapp())?;
            Some((initial.clone(), instance.ty.view.clone()))
        })
    }

    /// Follows `link` backwards to the pin that writes the wire, and records that pin in `feed`. If
    /// the way ends at an unconnected pin of a subapplication, the outermost parameter on it
    /// counts, as in 4diac.
    fn follow(&self, mut link: &'a Link<BlockId>, feed: &mut Feed) {
        let mut origin = Origin {
            terminal: link.from.terminal(),
            members: Vec::new(),
            is_negated: false,
            span: link.span,
        };
        let mut outermost = None;
        for _ in 0..=self.arriving.len() {
            origin.terminal = link.from.terminal();
            origin.members.splice(0..0, link.from.members.iter().cloned());
            origin.is_negated ^= link.is_negated;
            let (block, pin) = origin.terminal;
            let ty = &self.instances.all[block].ty;
            // The blocks of an in-out chain share the wire of the first block in the chain.
            let is_handed_on =
                ty.interface.data[pin.variable()].role == Role::InOut && pin.side == Side::Output;
            let entrance =
                (block, if is_handed_on { Pin::data(Side::Input, pin.variable()) } else { pin });
            let earlier = self
                .arriving
                .get(&entrance)
                .and_then(|links| links.iter().find(|link| link.to.members.is_empty()));
            if ty.is_subapp() {
                feed.passes.push(origin.terminal);
                outermost = self
                    .parameter(entrance)
                    .filter(|_| origin.members.is_empty() && !origin.is_negated)
                    .or(outermost);
            }
            match earlier.filter(|_| ty.is_subapp() || is_handed_on) {
                Some(earlier) => link = earlier,
                None if ty.is_subapp() && (origin.is_negated || !origin.members.is_empty()) => {
                    feed.origin = Some(origin);
                    return;
                }
                None if ty.is_subapp() => {
                    feed.parameter = outermost.or(feed.parameter.take());
                    return;
                }
                None => {
                    feed.origin = Some(origin);
                    return;
                }
            }
        }
        let help = "give the loop a block that computes the value";
        self.types.diagnostics().add(
            Code::WrongConnection,
            origin.span,
            "this data connection leads back to itself",
            help,
        );
    }
}
