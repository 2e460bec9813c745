//! What ends the growth of a range in a loop.
//!
//! A counter's range would grow by one in each round. So a range that has grown often enough jumps
//! to the next threshold, which is a number that the code compares with. It then has a few rounds
//! to settle there. One that still grows in the end loses its bound on that side.

use std::collections::BTreeSet;

use super::range::Range;

/// The rounds between two jumps to a threshold.
const ROUNDS_TO_SETTLE: u32 = 4;
/// Bounds that lie outside all types.
const NO_BOUNDS: (i128, i128) = (-1 << 64, 1 << 64);

/// How much work goes into loops.
#[derive(Clone, Copy)]
pub(super) struct Patience {
    /// How often a range grows before its first jump.
    exact_rounds: u32,
    /// How often it grows before it loses its bound.
    all_rounds: u32,
    /// How many rounds of a loop in Structured Text are followed one by one.
    pub unrolled_rounds: usize,
}

impl Patience {
    pub const FULL: Self = Self { exact_rounds: 32, all_rounds: 96, unrolled_rounds: 256 };
    /// For a block that takes too long with [`Self::FULL`].
    pub const LITTLE: Self = Self { exact_rounds: 4, all_rounds: 9, unrolled_rounds: 0 };
}

/// A range that only grows, with the number of times that it has.
#[derive(Clone)]
pub(super) struct Growing {
    pub range: Range,
    rounds: u32,
}

impl From<Range> for Growing {
    fn from(range: Range) -> Self {
        Self { range, rounds: 0 }
    }
}

pub(super) struct Widening {
    pub patience: Patience,
    thresholds: BTreeSet<i128>,
}

impl Widening {
    pub fn new(patience: Patience) -> Self {
        Self { patience, thresholds: [0].into() }
    }

    /// Notes that the code compares with `operand`.
    pub fn note(&mut self, operand: &Range) {
        self.thresholds.extend(operand.only_integer());
    }

    /// Makes `growing` hold `more` too. Returns whether that has changed it.
    pub fn grow(&self, growing: &mut Growing, more: &Range) -> bool {
        let joined = growing.range.join(more);
        if joined == growing.range {
            return false;
        }
        growing.rounds += 1;
        let Patience { exact_rounds, all_rounds, .. } = self.patience;
        growing.range = match growing.rounds {
            rounds if rounds > all_rounds => widen(&growing.range, joined, &BTreeSet::new()),
            rounds if rounds > exact_rounds && rounds % ROUNDS_TO_SETTLE == 0 => {
                widen(&growing.range, joined, &self.thresholds)
            }
            _ => joined,
        };
        true
    }

    /// As [`Self::grow`], for all variables at one point of the code. `known` is `None` until that
    /// point is first reached.
    pub fn grow_all(&self, known: &mut Option<Vec<Growing>>, more: Vec<Range>) -> bool {
        let Some(known) = known else {
            *known = Some(more.into_iter().map(Growing::from).collect());
            return true;
        };
        let pairs = known.iter_mut().zip(&more);
        pairs.fold(false, |has_grown, (growing, more)| self.grow(growing, more) | has_grown)
    }
}

/// The ranges that the variables at one point of the code have grown to.
pub(super) fn ranges(known: &Option<Vec<Growing>>) -> Option<Vec<Range>> {
    Some(known.as_ref()?.iter().map(|growing| growing.range.clone()).collect())
}

/// `new`, with each bound that differs from that of `old` moved on to the next threshold.
fn widen(old: &Range, new: Range, thresholds: &BTreeSet<i128>) -> Range {
    match (old, new) {
        (&Range::Integers(a, b), Range::Integers(c, d)) => {
            // A counter often ends one step before the number that it is compared with.
            let below = thresholds.range(..=c).next_back().map(|&next| c.min(next + 1));
            let above = thresholds.range(d..).next().map(|&next| d.max(next - 1));
            Range::Integers(
                if c < a { below.unwrap_or(NO_BOUNDS.0) } else { c },
                if d > b { above.unwrap_or(NO_BOUNDS.1) } else { d },
            )
        }
        (&Range::Reals(a, b), Range::Reals(c, d)) => Range::Reals(
            if c < a { f64::NEG_INFINITY } else { c },
            if d > b { f64::INFINITY } else { d },
        ),
        (Range::Parts(old), Range::Parts(new)) => {
            let pairs = old.iter().zip(&*new);
            Range::Parts(pairs.map(|(old, new)| widen(old, new.clone(), thresholds)).collect())
        }
        (_, new) => new,
    }
}
