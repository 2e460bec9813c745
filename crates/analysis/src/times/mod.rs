//! How long the jobs take, from their baselines to their ends.
//!
//! [`demand`] and [`work`] give the time of one run. [`families`] and [`level`] gather what keeps a
//! priority busy, and [`window`] how long that lasts, with [`start_up`] apart from the rest. [`rounds`]
//! then repeats [`jitter`], [`response`] for the processors and [`links`] for the network, until their
//! results agree. [`groups`], [`refining`] and [`rations`] only make bounds closer.

pub(crate) mod chains;
pub(crate) mod demand;
mod families;
mod groups;
mod jitter;
mod level;
pub(crate) mod links;
pub(crate) mod load;
pub(crate) mod mins;
mod rations;
mod refills;
mod refining;
mod response;
mod rounds;
pub(crate) mod solver;
mod start_up;
mod window;
pub(crate) mod work;
