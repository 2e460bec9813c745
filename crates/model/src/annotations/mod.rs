//! Annotations: what users state about timing in an element's `<Attribute>`s or in its comment.
//!
//! [`extract`] finds their texts, and [`values`] reads those that have one value. [`misspelt`] and
//! [`stray_times`] report what was meant as an annotation and would otherwise be lost in silence.

pub(crate) mod extract;
pub(crate) mod kinds;
pub(crate) mod misspelt;
mod stray_times;
mod values;
pub(crate) mod words;
