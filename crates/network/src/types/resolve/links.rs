//! The connections of one written network, with their pins resolved.

use fun4_diagnostics::{Checked, Code, Excerpt, Reported, Span, suggest};
use fun4_model::{self as model, PinKind, Timing};
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use crate::types::{Child, End, Interface, Link, Pin, Side, View};

/// Finds the pins of one network.
pub(super) struct Resolver<'a> {
    pub view: &'a View,
    /// The interface of the composite or the subapplication that holds the network.
    pub outer: &'a Interface,
    pub children: &'a [Child],
    /// The index of each child by its name in lower case.
    pub by_name: FxHashMap<String, usize>,
    /// Whether `--only` selects a part inside the network, so that its own interface is left out.
    pub is_partial: bool,
}

fn pin_word(kind: PinKind, side: Side) -> &'static str {
    match (kind, side) {
        (PinKind::Event, Side::Input) => "event input",
        (PinKind::Event, Side::Output) => "event output",
        (PinKind::Data, Side::Input) => "data input",
        (PinKind::Data, Side::Output) => "data output",
        (PinKind::Adapter, Side::Input) => "socket",
        (PinKind::Adapter, Side::Output) => "plug",
    }
}

impl Resolver<'_> {
    fn refuse(
        &self,
        code: Code,
        span: Span,
        message: impl Into<String>,
        help: impl Into<String>,
    ) -> Reported {
        self.view.catalog.diagnostics().add(code, span, message, help)
    }

    pub fn links(&self, connections: &[model::Connection]) -> Vec<Link> {
        let mut links = Vec::with_capacity(connections.len());
        let mut seen = FxHashSet::with_capacity_and_hasher(connections.len(), FxBuildHasher);
        for connection in connections {
            let Ok(Some(link)) = self.link(connection) else { continue };
            let ends = [&link.from, &link.to].map(|end| {
                (
                    end.owner.map(|child| child as u32),
                    end.pin.kind,
                    end.pin.side,
                    end.pin.index as u32,
                )
            });
            if link.to.members.is_empty() && link.from.members.is_empty() && !seen.insert(ends) {
                let help = "remove it: 4diac keeps one connection between two pins";
                self.refuse(
                    Code::IdleConnection,
                    link.span,
                    "this connection repeats an earlier one",
                    help,
                );
            } else if link.from.pin.kind == PinKind::Adapter {
                let _ = self.expand(&link, &mut links);
            } else {
                links.push(link);
            }
        }
        links
    }

    /// The child that a path starts with, and where the pin starts in the path.
    fn owner(&self, path: &Excerpt) -> (Option<usize>, usize) {
        let mut dots = path.text.bytes().enumerate().rev().filter(|&(_, byte)| byte == b'.');
        let child = dots.find_map(|(dot, _)| {
            Some((*self.by_name.get(&path.text[..dot].to_lowercase())?, dot + 1))
        });
        child.map_or((None, 0), |(child, start)| (Some(child), start))
    }

    /// The interface of a child, or the network's own for `None`. There is none if that owner is
    /// faulty or not selected.
    fn interface(&self, owner: Option<usize>) -> Option<&Interface> {
        match owner {
            Some(child) => self.children[child].ty.as_ref().map(|ty| &ty.interface),
            None => Some(self.outer).filter(|_| !self.is_partial),
        }
    }

    fn link(&self, connection: &model::Connection) -> Checked<Option<Link>> {
        let mut ends =
            [&connection.source, &connection.destination].map(|path| (path, self.owner(path)));
        if self.is_partial && ends.iter().any(|(_, (owner, _))| self.interface(*owner).is_none()) {
            return Ok(None);
        }
        let kind = connection.kind.unwrap_or_else(|| self.kind_between(ends));
        // Older files draw an adapter connection from the socket to the plug.
        if kind == PinKind::Adapter && self.find(ends[0], kind, Side::Input).is_some() {
            ends.reverse();
        }
        let [from, to] = [(ends[0], Side::Output), (ends[1], Side::Input)]
            .map(|(end, side)| self.end(end, kind, side));
        let timing = Timing::of(&connection.timing, self.view.catalog.diagnostics());
        if let (Ok(Some(timing)), PinKind::Data) = (timing, kind) {
            self.refuse(
                Code::Annotation,
                timing.span,
                "a data connection takes no timing",
                "move it to an event connection",
            );
        }
        if connection.is_negated && kind != PinKind::Data {
            let message = "only a data connection can be negated";
            self.refuse(Code::Annotation, connection.span(), message, "remove the negation");
        }
        // A faulty annotation was most likely meant to break a chain, so no cycle is blamed on it.
        let (from, to, timing) = (from?, to?, timing?.map(Box::new));
        let link = |(from, to)| Link {
            from,
            to,
            timing,
            is_negated: connection.is_negated,
            span: connection.span(),
        };
        Ok(from.zip(to).map(link))
    }

    /// Guesses the kind of a connection that states none: the kind that suits most of its ends. In
    /// a tie it is an event connection, as in FORTE.
    fn kind_between(&self, ends: [Path<'_>; 2]) -> PinKind {
        let fitting = |kind: &PinKind| {
            let sides = ends.iter().zip([Side::Output, Side::Input]);
            sides.filter(|&(&end, side)| self.find(end, *kind, side).is_some()).count()
        };
        [PinKind::Adapter, PinKind::Data, PinKind::Event]
            .into_iter()
            .max_by_key(fitting)
            .unwrap_or(PinKind::Event)
    }

    /// Finds the pin at one end of a connection. `side` is the side on which a child would have it.
    /// The network's own interface is seen from inside, so there it is on the opposite side.
    fn find(
        &self,
        (path, (owner, start)): Path<'_>,
        kind: PinKind,
        side: Side,
    ) -> Option<End<Option<usize>>> {
        let side = if owner.is_some() { side } else { side.opposite() };
        let (pin, members) = self.interface(owner)?.pin_and_members(kind, side, path, start)?;
        Some(End { owner, pin, members: members.into() })
    }

    fn end(&self, end: Path<'_>, kind: PinKind, side: Side) -> Checked<Option<End<Option<usize>>>> {
        let (path, (owner, start)) = end;
        let Some(interface) = self.interface(owner) else { return Ok(None) };
        if let Some(found) = self.find(end, kind, side) {
            return Ok(Some(found));
        }
        let shown = |side: Side| if owner.is_some() { side } else { side.opposite() };
        let wanted = pin_word(kind, shown(side));
        let mut others = [PinKind::Event, PinKind::Data, PinKind::Adapter]
            .into_iter()
            .flat_map(|kind| [(kind, side), (kind, side.opposite())]);
        if let Some((kind, side)) =
            others.find(|&(kind, side)| self.find(end, kind, side).is_some())
        {
            let message = format!(
                "`{path}` is among the {}s, but this end needs one of the {wanted}s",
                pin_word(kind, shown(side))
            );
            return Err(self.refuse(
                Code::WrongConnection,
                path.span,
                message,
                "connect an output to an input of the same kind",
            ));
        }
        let is_adapter = |name: &str| {
            self.outer.adapters.iter().any(|adapter| adapter.name.eq_ignore_ascii_case(name))
        };
        if let Some((block, _)) =
            path.text.rsplit_once('.').filter(|(block, _)| owner.is_none() && !is_adapter(block))
        {
            let known = self.children.iter().map(|child| &child.name.text);
            let help =
                suggest(block, known, "add the block to this network, or map it to this resource");
            return Err(self.refuse(
                Code::UnknownPin,
                path.part(block).span,
                format!("there is no block `{block}` here"),
                help,
            ));
        }
        let pin = &path.text[start..];
        let known: Vec<&str> =
            interface.pins(kind, shown(side)).map(|(_, name)| name).take(20).collect();
        let otherwise = if known.is_empty() {
            "remove the connection".to_owned()
        } else {
            format!("use one of: {}", known.join(", "))
        };
        let owner = owner.map_or("this interface".to_owned(), |child| {
            format!("`{}`", self.children[child].name)
        });
        Err(self.refuse(
            Code::UnknownPin,
            path.part(pin).span,
            format!("{owner} has no {wanted} `{pin}`"),
            suggest(pin, known, &otherwise),
        ))
    }

    /// Adds the event and data connections that an adapter connection stands for.
    fn expand(&self, link: &Link, links: &mut Vec<Link>) -> Checked<()> {
        let adapter = |end: &End<Option<usize>>| {
            self.interface(end.owner).map(|interface| &interface.adapters[end.pin.index])
        };
        let (Some(from), Some(to)) = (adapter(&link.from), adapter(&link.to)) else {
            return Ok(());
        };
        let signature = |pins: &[Pin]| pins.iter().map(|pin| pin.kind).collect::<Vec<_>>();
        if !from.ty.name.is(&to.ty.name.text) || signature(&from.pins) != signature(&to.pins) {
            let message =
                format!("this connects the adapter types `{}` and `{}`", from.ty.name, to.ty.name);
            return Err(self.refuse(
                Code::WrongConnection,
                link.span,
                message,
                "use one type at both ends",
            ));
        }
        for (&near, &far) in from.pins.iter().zip(&to.pins) {
            let [near, far] = [(link.from.owner, near), (link.to.owner, far)]
                .map(|(owner, pin)| End { owner, pin, members: Box::default() });
            let is_forward = (near.pin.side == Side::Output) == near.owner.is_some();
            let (from, to) = if is_forward { (near, far) } else { (far, near) };
            links.push(Link { from, to, ..link.clone() });
        }
        Ok(())
    }
}

/// An end as it is written, with its owner and the offset of its pin.
type Path<'a> = (&'a Excerpt, (Option<usize>, usize));
