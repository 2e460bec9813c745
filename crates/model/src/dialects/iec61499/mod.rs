//! The XML of IEC 61499-2: system files and type files.
//!
//! The 4diac IDE, FBDK and EcoStruxure all write this format, and differ only in single elements
//! and attributes, so they share these readers. Each file is first checked against the [`schema`],
//! so that only what is known to carry no behaviour is skipped.

mod block;
mod conformance;
mod definition;
mod idle;
mod network;
mod schema;
mod system;
