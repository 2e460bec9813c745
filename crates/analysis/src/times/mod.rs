//! How long the jobs take, from their baselines to their ends.
//!
//! [`demand`] gives the time of one run. [`rounds`] then repeats [`response`] for the processors
//! and [`links`] for the network, until their results agree.

pub(crate) mod chains;
pub(crate) mod demand;
pub(crate) mod links;
pub(crate) mod load;
pub(crate) mod mins;
mod response;
mod rounds;
pub(crate) mod solver;
