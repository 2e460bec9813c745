//! How often jobs can come, and what that follows from.

use crate::NoBound;

/// At most `count` jobs for each occurrence, with `period` nanoseconds between occurrences. Without
/// a period there is one occurrence.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Rate {
    pub count: u64,
    pub period: Option<u64>,
}

impl Rate {
    /// One job in each `period`.
    pub fn every(period: u64) -> Self {
        Self { count: 1, period: Some(period) }
    }

    pub fn times(self, factor: u64) -> Self {
        Self { count: self.count.saturating_mul(factor), ..self }
    }

    /// The jobs in a nanosecond, in the long run.
    pub fn sustained(self) -> f64 {
        self.period.map_or(0.0, |period| self.count as f64 / period as f64)
    }
}

/// What gives jobs a rate of their own, whatever the rates of their senders are.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Origin {
    /// A source releases them.
    Source,
    /// A delay releases them, and it expires at most once in its shortest time.
    Delay,
    /// A fixed number of events go round a loop, and each round takes a least time.
    Ring,
    /// Their task's `min` is trusted, or enforced by making them wait.
    Min,
    /// A loop releases them, at no known rate.
    Endless,
}

/// A rate that holds for all the jobs that enter a task in one way, from whichever sender.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Limit {
    pub origin: Origin,
    pub rate: Result<Rate, NoBound>,
}
