//! The stated `min`s that the bounds of a device rest on, as rows of a table and as JSON.

use fun4_analysis::{Analysis, StatedMin};
use serde_json::{Value, json};

pub(crate) const HEADING: [&str; 3] = ["stated min", "is", "of"];

pub(crate) fn rows(analysis: &Analysis) -> Vec<[String; 3]> {
    let row = |min: &StatedMin| {
        let status = if min.is_enforced { "enforced" } else { "assumed" };
        let name =
            if min.is_of_timer { format!("the timers of {}", min.name) } else { min.name.clone() };
        [min.time.to_string(), status.to_owned(), name]
    };
    analysis.mins.listed().into_iter().map(row).collect()
}

pub(crate) fn json(analysis: &Analysis) -> Vec<Value> {
    let entry = |min: &StatedMin| {
        json!({
            "name": min.name,
            "kind": if min.is_of_timer { "timer" } else { "task" },
            "min_ns": min.time.nanos(),
            "enforced": min.is_enforced,
        })
    };
    analysis.mins.listed().into_iter().map(entry).collect()
}
