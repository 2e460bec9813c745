//! From a system's declarations to one flat network.
//!
//! [`Types`] resolves each definition once into a [`BlockType`], and compiles it once for each set
//! of generic types into a [`Variant`]. [`elaborate`] makes the instances, assigns them to devices,
//! follows connections through subapplications, gives each its timing, and looks for synchronous
//! cycles. The result is a [`Network`] of [`Block`]s, [`Wire`]s and [`Connection`]s.
//!
//! `flat` defines that result. Each other folder is one step, and they run in this order: `types`,
//! `instances`, `data`, `connections`, `distribution` and `lints`. [`dispatched_by`] then gives the
//! network as another dispatcher than the RTFM kernel runs it.

#![deny(missing_docs)]

mod connections;
mod data;
mod dispatch;
mod distribution;
mod elaborate;
mod flat;
mod ids;
mod instances;
mod lints;
mod paths;
mod selection;
mod types;

pub use dispatch::dispatched_by;
pub use elaborate::{check_type, elaborate};
pub use flat::*;
pub use fun4_platform::{Builtin, Party, TimerKind};
pub use ids::*;
pub use instances::cores::elaborate_core;
pub use lints::lint;
pub use selection::{Request, RequestKind, Selection, UsageError};
pub use types::{
    Action, Algorithm, AlgorithmCode, Behaviour, BlockType, Chart, DataPin, Ecc, EventPin,
    Interface, Role, Service, State, Transition, Types, Variant,
};
