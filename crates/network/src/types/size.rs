//! How much a network grows when its subapplications and composite blocks are flattened.
//!
//! A few small types that hold each other can stand for more than any memory holds. So the size is
//! counted from the types, and a system past a limit is refused before any of it is built.

/// The most event connections that a system may have after flattening.
pub(crate) const MOST_CONNECTIONS: usize = 5_000_000;
const MOST_BLOCKS: usize = 1_000_000;
const MOST_DATA_SOURCES: usize = 2_000_000;
const MOST_PINS: usize = 20_000_000;
const MOST_PATH_BYTES: usize = 512 << 20;

/// What a network holds, with all the networks inside it. Each count saturates.
#[derive(Clone, Copy, Default)]
pub(crate) struct Size {
    /// Blocks and subapplications.
    blocks: usize,
    pins: usize,
    /// Connections as they are written, so each part between two subapplication borders counts.
    event_links: usize,
    data_links: usize,
    parameters: usize,
    /// The length of the paths of all blocks together, from this network down.
    path_bytes: usize,
}

impl Size {
    /// The size of some written connections, without any block.
    pub fn of_links(event_links: usize, data_links: usize) -> Self {
        Self { event_links, data_links, ..Self::default() }
    }

    /// The size of one block, without what is inside it.
    pub fn of_block(pins: usize, parameters: usize) -> Self {
        Self { blocks: 1, pins, parameters, ..Self::default() }
    }

    /// The size when `name` and a dot start each path.
    pub fn below(self, name: &str) -> Self {
        let more = self.blocks.saturating_mul(name.len() + 1);
        Self { path_bytes: self.path_bytes.saturating_add(more), ..self }
    }

    pub fn plus(self, other: Self) -> Self {
        Self {
            blocks: self.blocks.saturating_add(other.blocks),
            pins: self.pins.saturating_add(other.pins),
            event_links: self.event_links.saturating_add(other.event_links),
            data_links: self.data_links.saturating_add(other.data_links),
            parameters: self.parameters.saturating_add(other.parameters),
            path_bytes: self.path_bytes.saturating_add(other.path_bytes),
        }
    }

    /// The number of written connections, for events and data together.
    pub fn links(self) -> usize {
        self.event_links.saturating_add(self.data_links)
    }

    /// The first limit that this size exceeds, if any, in words that can follow "more than".
    pub fn excess(self) -> Option<String> {
        let limits = [
            (self.blocks, MOST_BLOCKS, "blocks"),
            (self.event_links, MOST_CONNECTIONS, "event connections"),
            (
                self.data_links.saturating_add(self.parameters),
                MOST_DATA_SOURCES,
                "data connections and parameters",
            ),
            (self.pins, MOST_PINS, "pins"),
            (self.path_bytes, MOST_PATH_BYTES, "bytes in the paths of its blocks"),
        ];
        let (_, most, what) = limits.into_iter().find(|(count, most, _)| count > most)?;
        Some(format!("{most} {what}"))
    }
}
