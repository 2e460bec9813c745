//! How often a place in the program is reached.

use std::collections::BTreeMap;

use fun4_base::{Duration, Table, id_type};

/// Some arrivals that happen once, and a burst of them that recurs.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Arrivals {
    /// How many arrivals happen only once in a run.
    pub once: u64,
    /// How many arrivals can come together each time that they recur.
    pub burst: u64,
    /// The shortest time between two bursts, where it is known.
    pub spacing: Option<Duration>,
    /// Whether `spacing` is a guarantee rather than an estimate.
    pub is_exact: bool,
}

impl Arrivals {
    pub fn total(self) -> u64 {
        self.once.saturating_add(self.burst)
    }

    fn plus(self, other: Self) -> Self {
        let recurring = match (self.burst, other.burst) {
            (_, 0) => self,
            (0, _) => other,
            _ => Self { spacing: self.spacing.min(other.spacing), is_exact: false, ..self },
        };
        Self {
            once: self.once.saturating_add(other.once),
            burst: self.burst.saturating_add(other.burst),
            ..recurring
        }
    }

    fn times(self, factor: u64) -> Self {
        Self {
            once: self.once.saturating_mul(factor),
            burst: self.burst.saturating_mul(factor),
            ..self
        }
    }
}

id_type!(FlowId);

/// A set of arrivals: a new one, or those of another flow that take one arm of a choice.
struct Flow {
    arrivals: Arrivals,
    /// The flow that it is a part of, and the first arm of the choice that parts it.
    arm_of: Option<(FlowId, FlowId)>,
}

/// Flows remember the choices that parted them, so arms that meet again count once.
#[derive(Default)]
pub(crate) struct Flows(Table<FlowId, Flow>);

/// How many choices a join looks back through for each flow. Past that it adds them up.
const LOOK_BACK: usize = 64;

impl Flows {
    pub fn start(&mut self, arrivals: Arrivals) -> FlowId {
        self.0.push(Flow { arrivals, arm_of: None })
    }

    pub fn arrivals(&self, flow: FlowId) -> Arrivals {
        self.0[flow].arrivals
    }

    /// One flow for each of `arms` exclusive parts of `whole`.
    pub fn part(&mut self, whole: FlowId, arms: usize) -> Vec<FlowId> {
        let first = fun4_base::Id::new(self.0.len());
        (0..arms)
            .map(|_| {
                self.0.push(Flow { arrivals: self.arrivals(whole), arm_of: Some((whole, first)) })
            })
            .collect()
    }

    /// The flow of all `flows` together. Of the arms of one choice, only the largest counts.
    pub fn join(&mut self, flows: &[FlowId]) -> FlowId {
        let mut counts: BTreeMap<FlowId, u64> = BTreeMap::new();
        flows.iter().for_each(|&flow| *counts.entry(flow).or_default() += 1);
        let (mut sum, mut steps) = (Arrivals::default(), 0);
        // A part is always younger than its whole, so the youngest flow has no parts left.
        while let Some((flow, mut count)) = counts.pop_last() {
            if counts.is_empty() && count == 1 && sum.total() == 0 {
                return flow;
            }
            steps += 1;
            match self.0[flow].arm_of.filter(|_| steps <= LOOK_BACK * flows.len()) {
                Some((whole, first_arm)) => {
                    count = counts.split_off(&first_arm).into_values().fold(count, u64::max);
                    *counts.entry(whole).or_default() += count;
                }
                None => sum = sum.plus(self.arrivals(flow).times(count)),
            }
        }
        self.start(sum)
    }
}
