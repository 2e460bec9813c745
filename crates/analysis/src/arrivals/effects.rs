//! How often one run of each function can have each effect.

use std::collections::hash_map::Entry;
use std::collections::{BTreeMap, HashMap};
use std::rc::Rc;

use fun4_base::Table;
use fun4_rtfm::{FunctionId, Program, Schedule, Statement};

use crate::arrivals::steps::{Effect, Join, Step, WorstRun};

/// The limit on the effects that are listed for all functions together. A long chain with a release
/// at every step lists each of them for every function before it.
const MOST_LISTED_EFFECTS: usize = 5_000_000;
/// The count of an effect that a loop can repeat without a known limit.
pub(crate) const COUNTLESS: u64 = u64::MAX;

/// What one run of a function or a statement does at most, with all that it calls.
#[derive(Clone, Default)]
pub(crate) struct Run {
    /// How often each effect can happen.
    pub counts: Rc<BTreeMap<Effect, u64>>,
    /// A function that it runs and that moves the baseline, if there is any.
    pub rebase: Option<FunctionId>,
}

/// The effects of each function of one device.
pub(crate) struct Effects<'a> {
    pub program: &'a Program,
    pub functions: Table<FunctionId, Run>,
    /// How much of [`MOST_LISTED_EFFECTS`] is used up.
    listed: usize,
}

impl<'a> Effects<'a> {
    pub fn of(program: &'a Program, schedule: &Schedule) -> Self {
        let functions = program.functions.map(|_| Run::default());
        let mut effects = Self { program, functions, listed: 0 };
        for &function in &schedule.callees_first {
            let body = &program.functions[function].body;
            effects.functions[function] =
                Counter { effects: &mut effects, function }.of_sequence(body);
        }
        effects
    }

    /// Whether the lists are complete, and not cut short at their limit.
    pub fn is_complete(&self) -> bool {
        self.listed <= MOST_LISTED_EFFECTS
    }
}

/// Counts the effects of one function, whose callees are counted already.
struct Counter<'a, 'b> {
    effects: &'b mut Effects<'a>,
    function: FunctionId,
}

impl WorstRun for Counter<'_, '_> {
    type Value = Run;

    fn of_statement(&mut self, statement: &Statement) -> Run {
        match Step::of(statement, self.effects.program) {
            Step::Effect(effect) => Run { counts: Rc::new([(effect, 1)].into()), rebase: None },
            Step::Call(callee) => self.effects.functions[callee].clone(),
            Step::Once(body) | Step::Optional(body) => self.of_sequence(body),
            Step::OneOf(bodies) => self.of_choice(&bodies),
            Step::Walk(walk) => self.of_walk(&walk),
            Step::Repeated(body) => {
                let Run { counts, rebase } = self.of_sequence(body);
                let counts = counts.keys().map(|&effect| (effect, COUNTLESS));
                Run { counts: Rc::new(counts.collect()), rebase }
            }
            Step::Plain => {
                let rebase = matches!(statement, Statement::Rebase).then_some(self.function);
                Run { rebase, ..Run::default() }
            }
        }
    }

    fn join(&mut self, mut first: Run, second: Run, join: Join) -> Run {
        first.rebase = first.rebase.or(second.rebase);
        if first.counts.is_empty() {
            first.counts = second.counts;
        } else if !second.counts.is_empty() && self.effects.is_complete() {
            let copied = if Rc::strong_count(&first.counts) > 1 { first.counts.len() } else { 0 };
            self.effects.listed += copied + second.counts.len();
            let counts = Rc::make_mut(&mut first.counts);
            for (&effect, &count) in second.counts.iter() {
                counts
                    .entry(effect)
                    .and_modify(|known| *known = join.of(*known, count))
                    .or_insert(count);
            }
        }
        first
    }
}

/// The greatest sum in one run of `function`, where each effect and each function that is entered
/// counts as much as `of_effect` and `of_function` say.
pub(crate) fn most_in_one_run(
    program: &Program,
    function: FunctionId,
    of_effect: impl Fn(Effect) -> u64,
    of_function: impl Fn(FunctionId) -> u64,
) -> u64 {
    let mut summer = Summer { program, of_effect: &of_effect, sums: HashMap::new() };
    let mut open = vec![(function, false)];
    while let Some((function, has_callees)) = open.pop() {
        if has_callees {
            let sum = summer.of_sequence(&program.functions[function].body);
            summer.sums.insert(function, sum.saturating_add(of_function(function)));
        } else if let Entry::Vacant(sum) = summer.sums.entry(function) {
            sum.insert(0);
            open.push((function, true));
            open.extend(program.successors(function, false).into_iter().map(|next| (next, false)));
        }
    }
    summer.sums[&function]
}

struct Summer<'a> {
    program: &'a Program,
    of_effect: &'a dyn Fn(Effect) -> u64,
    /// The sums of the functions that have been entered so far.
    sums: HashMap<FunctionId, u64>,
}

impl WorstRun for Summer<'_> {
    type Value = u64;

    fn of_statement(&mut self, statement: &Statement) -> u64 {
        match Step::of(statement, self.program) {
            Step::Effect(effect) => (self.of_effect)(effect),
            Step::Call(callee) => self.sums[&callee],
            Step::Once(body) | Step::Optional(body) => self.of_sequence(body),
            Step::OneOf(bodies) => self.of_choice(&bodies),
            Step::Walk(walk) => self.of_walk(&walk),
            Step::Repeated(body) => self.of_sequence(body).saturating_mul(COUNTLESS),
            Step::Plain => 0,
        }
    }

    fn join(&mut self, first: u64, second: u64, join: Join) -> u64 {
        join.of(first, second)
    }
}
