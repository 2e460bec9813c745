//! The quantities of the response-time analysis, in nanoseconds.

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

/// How the releases of a stream differ from strictly periodic ones.
#[derive(Clone, Copy, Default, PartialEq)]
pub(crate) struct Jitter {
    /// How far the stream's baselines can lie behind strictly periodic ones.
    pub drift: u64,
    /// How long after its baseline a job can become ready.
    pub lateness: u64,
    /// How much later than the true baseline its device can believe it to be. Devices share no
    /// clock, so the time in the network is not known there, and every wait ends late by it.
    pub skew: u64,
}

/// The bound on the response of one stream.
#[derive(Clone, Copy, Default)]
pub(crate) struct Response {
    /// The longest time from a job's baseline to its end.
    pub time: u64,
    /// The length of the busy window up to the end of the worst job.
    pub window: u64,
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
}
