//! Reads the files of a project into declarations.
//!
//! A [`Reader`] decodes a file and gives a [`System`], a [`Definition`] of a type, a board, or the
//! [`Settings`] of `fun4.toml`. Declarations keep names as text with their place; nothing is
//! resolved here. A [`Library`] finds the definition behind a type's name, and reads a file only
//! when it is asked for, so a fault in an unused type harms nobody.

#![deny(missing_docs)]

mod annotations;
mod board;
mod declaration;
mod decode;
mod dialects;
mod files;
mod library;
mod reader;
mod settings;
mod timing;
mod topology;
mod xml;

pub use declaration::*;
pub use files::{Files, folder_of, has_extension};
pub use library::{Category, Configuration, Library};
pub use reader::Reader;
pub use settings::{
    Cable, DeviceSettings, EventDefault, InterfaceTimes, NetworkSettings, PeriodicSource,
    ScheduleSettings, Settings, TimingKey, parse_address,
};
pub use timing::{Delivery, TimerMin, Timing, parse_duration};
pub use topology::topology_of;
