//! Connections as they are written, with their pins resolved.

use fun4_diagnostics::{Excerpt, Span};
use fun4_model::Timing;

use super::Pin;

/// An event or data connection as it is written. An adapter connection gives one for each pin.
#[derive(Clone)]
pub(crate) struct Link<Owner = Option<usize>> {
    pub from: End<Owner>,
    pub to: End<Owner>,
    pub timing: Option<Box<Timing>>,
    pub is_negated: bool,
    pub span: Span,
}

/// One end of a [`Link`]. In a layout, its owner is the index of a child, or `None` for the
/// network's own interface.
#[derive(Clone)]
pub(crate) struct End<Owner> {
    pub owner: Owner,
    pub pin: Pin,
    pub members: Box<[Excerpt]>,
}
