//! A task program as C or as RTFM-core. No other crate writes either.
//!
//! A [`Printer`] holds the templates and the run time, and gives a list of [`File`]s. The module
//! `code` prints types, expressions and instructions, which are C in both back ends. The modules
//! `c` and `core` print tasks, claims and releases. They decide what is to be printed, and the
//! templates lay it out.
#![deny(missing_docs)]

mod c;
mod code;
mod core;
mod file;
mod printer;
mod templates;

pub use c::{COptions, Handler, Pace, Times, body_symbol, handlers};
pub use core::check_core;
pub use file::{File, MARK, named_mark};
pub use printer::Printer;
pub use templates::{EmbeddedFiles, Error, Templates};
