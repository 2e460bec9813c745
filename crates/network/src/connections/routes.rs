//! The written event connections, and how many connections between blocks they amount to.
//!
//! The pins of subapplications can multiply connections without end: `n` senders and `n` receivers
//! at one pin give `n * n`. So they are counted first, once for each pin, in linear time.

use fun4_diagnostics::{Checked, Code, Diagnostics};
use fun4_model::PinKind;
use rustc_hash::FxHashMap;

use crate::BlockId;
use crate::instances::{Instances, Terminal};
use crate::types::{Link, MOST_CONNECTIONS};

/// The most written connections that all flattened ones together may be made of.
const MOST_SEGMENTS: usize = 25_000_000;

/// The flattened connections that start at one pin.
#[derive(Clone, Copy, Default)]
struct Count {
    connections: usize,
    segments: usize,
}

impl Count {
    /// Adds the connections that start with one link and then go on as those counted in `behind`.
    /// Each of them is one segment longer.
    fn add_link(&mut self, behind: Self) {
        self.connections = self.connections.saturating_add(behind.connections);
        self.segments =
            self.segments.saturating_add(behind.segments).saturating_add(behind.connections);
    }
}

/// The event links by the pin that they leave.
pub(crate) struct Routes<'a> {
    instances: &'a Instances,
    leaving: FxHashMap<Terminal, Vec<&'a Link<BlockId>>>,
    /// The count for each pin that the search through subapplications has visited. `None` marks one
    /// that is still being counted, so that a loop is noticed.
    counts: FxHashMap<Terminal, Option<Count>>,
}

impl<'a> Routes<'a> {
    pub fn new(instances: &'a Instances) -> Self {
        let mut leaving: FxHashMap<Terminal, Vec<&Link<BlockId>>> = FxHashMap::default();
        for link in instances.links.iter().filter(|link| link.from.pin.kind == PinKind::Event) {
            leaving.entry(link.from.terminal()).or_default().push(link);
        }
        Self { instances, leaving, counts: FxHashMap::default() }
    }

    /// The links that leave a pin, in the order of delivery. Behind the pins that have been counted
    /// they form no loop, and each leads to a block.
    pub fn leaving(&self, pin: Terminal) -> &[&'a Link<BlockId>] {
        self.leaving.get(&pin).map_or(&[], Vec::as_slice)
    }

    /// The number of flattened connections that start at `senders`, which are pins of blocks. It
    /// fails if the connections or their segments exceed their limit.
    pub fn count(
        &mut self,
        senders: impl Iterator<Item = Terminal>,
        diagnostics: &Diagnostics,
    ) -> Checked<usize> {
        let mut total = Count::default();
        for sender in senders {
            let added = self.count_from(sender, diagnostics);
            total.connections = total.connections.saturating_add(added.connections);
            total.segments = total.segments.saturating_add(added.segments);
            let excess = if total.connections > MOST_CONNECTIONS {
                format!("{MOST_CONNECTIONS} event connections")
            } else if total.segments > MOST_SEGMENTS {
                format!("{MOST_SEGMENTS} parts of event connections")
            } else {
                continue;
            };
            return Err(diagnostics.add(
                Code::Limit,
                self.leaving(sender)[0].span,
                format!("the system has more than {excess} after flattening"),
                "merge the events in a block before they fan out again",
            ));
        }
        Ok(total.connections)
    }

    /// Counts the flattened connections that start at `sender`. It also removes the links that
    /// close a loop, and those that lead to no block.
    fn count_from(&mut self, sender: Terminal, diagnostics: &Diagnostics) -> Count {
        let links = self.leaving(sender);
        if !links.iter().any(|link| self.instances.all[link.to.owner].ty.is_subapp()) {
            return Count { connections: links.len(), segments: links.len() };
        }
        // Each level is a pin, its next link, the links that it keeps, and its count so far.
        let mut open = vec![(sender, 0, Vec::new(), Count::default())];
        let mut last = Count::default();
        while let Some((pin, next, kept, count)) = open.last_mut() {
            let Some(&link) = self.leaving(*pin).get(*next) else {
                last = *count;
                self.counts.insert(*pin, Some(last));
                self.leaving.insert(*pin, std::mem::take(kept));
                open.pop();
                continue;
            };
            let target = link.to.terminal();
            let behind = match self.counts.get(&target) {
                _ if !self.instances.all[target.0].ty.is_subapp() => {
                    Count { connections: 1, segments: 0 }
                }
                Some(Some(known)) => *known,
                Some(None) => {
                    let message = "this connection closes a loop that holds no block";
                    let help = "remove it, or put a block in the loop";
                    diagnostics.add(Code::WrongConnection, link.span, message, help);
                    Count::default()
                }
                None => {
                    self.counts.insert(target, None);
                    open.push((target, 0, Vec::new(), Count::default()));
                    continue;
                }
            };
            *next += 1;
            count.add_link(behind);
            kept.extend((behind.connections > 0).then_some(link));
        }
        last
    }
}
