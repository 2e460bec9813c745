//! What a board adds to a program: its interrupts, its pins and its limits.

mod handlers;
mod pin_checks;
mod placing;
mod spacing;
mod start_code;
mod vectors;

pub(super) use placing::place_on;
