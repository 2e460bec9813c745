//! What an analysis has found, for people and as JSON.
//!
//! A [`Reporter`] prints the summaries of the command line, the graph of the blocks and the HTML page.
//! The free functions print the formats that need no template.
#![deny(missing_docs)]

mod fifo;
mod graph;
mod hops;
mod mins;
mod offline;
mod page;
mod summary;
mod text;
mod wcet;

use fun4_emit::{EmbeddedFiles, Error, Templates};

pub use fifo::fifo_json;
pub use graph::dot;
pub use offline::schedule_json;
pub use summary::analysis_json;
pub use wcet::{Probes, SHORTEST_MEASURED, WcetTable, wcet_table};

/// Prints the reports that have a template.
pub struct Reporter {
    templates: Templates,
}

impl Reporter {
    /// `templates` holds the files of the folder `templates/`.
    pub fn new(templates: EmbeddedFiles) -> Self {
        Self { templates: Templates::new(templates) }
    }
}
