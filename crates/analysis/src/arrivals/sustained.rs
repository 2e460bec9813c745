//! Whether an overload is real.
//!
//! The rates of the streams count each start of a delay as an event, and rely on no `min` inside
//! the network. That is safe for a bound, but can be far above what happens: a delay that is
//! restarted every millisecond fires at most once in its own time. So before an overload fails a
//! task that has no deadline, or one that lacks a bound for another reason, it has to show in the
//! lower rates here.

use fun4_base::{Duration, Table};

use crate::arrivals::streams::{StreamId, Ways};

/// The jobs of each stream in a nanosecond, in the long run. An unknown rate counts as 0.
pub(crate) fn sustained_rates(ways: &Ways<'_>) -> Table<StreamId, f64> {
    let mut rates: Table<StreamId, f64> = Table::default();
    for stream in ways.streams.values() {
        let (hop, rate) = (stream.hop, stream.rate.ok());
        let upper = rate.and_then(|rate| Some(rate.count as f64 / rate.period? as f64));
        let sender = stream.parent.filter(|_| !stream.is_origin && stream.returns.is_empty());
        let handed_down = sender.map(|sender| rates[sender] * hop.count as f64);
        let min = ways.effects[hop.device].program.tasks[hop.task].min.map_or(0, Duration::nanos);
        let spacing = Some(hop.delay.max(min)).filter(|&spacing| spacing > 0);
        let limits = handed_down.into_iter().chain(spacing.map(|spacing| 1.0 / spacing as f64));
        rates.push(limits.fold(upper.unwrap_or(0.0), f64::min));
    }
    rates
}
