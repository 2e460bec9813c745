//! The quantities of the response-time analysis, in nanoseconds.

use crate::Bound;

/// A share of the processor above this is overload, and not the rounding of a sum.
pub(crate) const WHOLE_PROCESSOR: f64 = 1.0 + 1e-9;

/// Work that arrives once, or once in each period.
#[derive(Clone, Copy)]
pub struct Load {
    /// The work of one occurrence, in nanoseconds.
    pub time: u64,
    /// The nanoseconds from one occurrence to the next, without jitter. `None` if there is only
    /// one.
    pub period: Option<u64>,
    /// How many nanoseconds an occurrence can lie behind its strictly periodic time.
    pub jitter: u64,
}

impl Load {
    /// The most occurrences in a window of `window` nanoseconds. Those at its start count even if
    /// it has no length.
    pub fn occurrences(&self, window: u64) -> u64 {
        self.period.map_or(1, |period| window.max(1).saturating_add(self.jitter).div_ceil(period))
    }

    /// The most work that arrives in a window of `window` nanoseconds, in nanoseconds.
    pub fn work(&self, window: u64) -> u64 {
        self.occurrences(window).saturating_mul(self.time)
    }

    /// The share of the processor that it takes in the long run.
    pub(crate) fn share(&self) -> f64 {
        self.period.map_or(0.0, |period| self.time as f64 / period as f64)
    }
}

/// The sum of two bounds.
pub(crate) fn plus(first: Bound, second: Bound) -> Bound {
    Ok(first?.saturating_add(second?))
}

/// The greater of two bounds.
pub(crate) fn greater(first: Bound, second: Bound) -> Bound {
    Ok(first?.max(second?))
}

/// The lesser of two bounds that both hold. One of them is enough.
pub(crate) fn lesser(first: Bound, second: Bound) -> Bound {
    match (first, second) {
        (Ok(first), Ok(second)) => Ok(first.min(second)),
        (Err(_), Ok(_)) => second,
        _ => first,
    }
}

/// How the releases of a stream differ from strictly periodic ones.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Jitter {
    /// How far the stream's baselines can lie behind strictly periodic ones.
    pub drift: Bound,
    /// How long after its baseline a job can become ready.
    pub lateness: Bound,
    /// How much later than the true baseline its device can believe it to be. Devices share no
    /// clock, so the time in the network is not known there, and every wait ends late by it.
    pub skew: Bound,
}

impl Jitter {
    pub const NONE: Self = Self { drift: Ok(0), lateness: Ok(0), skew: Ok(0) };

    /// A jitter that covers both.
    pub fn or(self, other: Self) -> Self {
        Self {
            drift: greater(self.drift, other.drift),
            lateness: greater(self.lateness, other.lateness),
            skew: greater(self.skew, other.skew),
        }
    }
}

/// The kind of busy window in which a job runs.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub(crate) enum Phase {
    /// One that begins when start-up is over.
    #[default]
    Steady,
    /// One that holds work of start-up.
    StartUp,
    /// The rest of such a one from the opening with this index on.
    Opening(usize),
}

/// The bound on the response of one stream.
#[derive(Clone, Copy, Default, PartialEq)]
pub(crate) struct Response {
    /// The longest time from a job's baseline to its end.
    pub time: u64,
    /// The length of the busy window up to the end of the worst job.
    pub window: u64,
    pub phase: Phase,
    /// The most jobs that one busy window holds, if that does not depend on any rate.
    pub most_jobs: Option<u64>,
}
