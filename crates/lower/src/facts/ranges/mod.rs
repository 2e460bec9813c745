//! The least and the greatest time that the program can start each timer with.
//!
//! This is an interval analysis. It goes back from the timers whose `DT` is not a constant, over
//! the wires, to all blocks that can give `DT` its value, and runs those on ranges in place of
//! values until no range grows. Each result holds for every order of events and every priority.
//!
//! Almost every variable and wire starts at 0, and a range with 0 gives a timer no rate. Three
//! things keep that value out where it cannot be seen:
//!
//! - A wire gets the value that its variable has when an event carries it out, and no other.
//! - A chart has its own ranges for each state.
//! - An input sees a wire's initial value only if its event can come before the first write.
//!
//! | file | job |
//! | --- | --- |
//! | `range`, `operators`, `widening` | ranges, their arithmetic, and what ends their growth |
//! | `machine`, `conditions`, `statements` | Structured Text on ranges |
//! | `block` | the reactions of one block to all its events |
//! | `wiring`, `precedence` | who sends and writes what, and what must have happened before an event |
//! | `solver` | the blocks together |
//! | `budget` | the limit on the work, beyond which a value counts as unknown |

mod block;
mod budget;
mod conditions;
mod machine;
mod operators;
mod precedence;
mod range;
mod solver;
mod statements;
mod widening;
mod wiring;

use fun4_base::Duration;
use fun4_network::{Behaviour, Block, BlockId, Network};
use rustc_hash::FxHashMap;

/// The times that a timer can be started with.
#[derive(Clone, Copy)]
pub(crate) struct TimeRange {
    /// The least time. A negative one counts as 0, as it does in the kernel.
    pub shortest: Duration,
    /// The greatest time, if there is a known one.
    pub longest: Option<Duration>,
}

/// The times of the timers of a network whose `DT` is not a constant.
#[derive(Default)]
pub(crate) struct TimerRanges(FxHashMap<BlockId, TimeRange>);

impl TimerRanges {
    pub fn of(network: &Network) -> Self {
        let varies = |block: &Block| {
            matches!(block.ty.behaviour, Behaviour::Timer(_))
                && block.device.is_some()
                && block.delay.is_none()
        };
        let timers: Vec<BlockId> =
            network.blocks.ids().filter(|&id| varies(&network.blocks[id])).collect();
        if timers.is_empty() {
            return Self::default();
        }
        let times =
            solver::start_times(network, &timers).into_iter().filter_map(|(timer, range)| {
                let (least, greatest) = range.integers()?;
                let shortest = Duration::from_nanos(least.max(0))?;
                let longest = Duration::from_nanos(greatest.max(0));
                let is_limited = greatest < i64::MAX.into();
                Some((timer, TimeRange { shortest, longest: longest.filter(|_| is_limited) }))
            });
        Self(times.collect())
    }

    /// The times of a timer. `None` if its `DT` is a constant, or if nothing is known of it.
    pub fn of_timer(&self, timer: BlockId) -> Option<TimeRange> {
        self.0.get(&timer).copied()
    }
}
