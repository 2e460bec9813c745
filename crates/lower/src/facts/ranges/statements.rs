//! The statements of Structured Text, run on ranges. A state of `None` is never reached.

use fun4_st::tree::{Expr, Stmt};

use super::budget::GivenUp;
use super::machine::{Machine, State, merge};
use super::range::Range;
use super::widening::ranges;

/// The states in which the statements so far can have jumped away.
#[derive(Default)]
struct Jumps {
    exited: Option<State>,
    continued: Option<State>,
    returned: Option<State>,
}

/// The state after some statements, or why it is not known.
type After = Result<Option<State>, GivenUp>;

impl Machine<'_> {
    /// The state in which the body of a routine returns.
    pub fn body(&mut self, body: &[Stmt], state: State) -> After {
        let mut jumps = Jumps::default();
        let mut after = self.statements(body, Some(state), &mut jumps)?;
        merge(&mut after, jumps.returned);
        Ok(after)
    }

    fn statements(&mut self, all: &[Stmt], mut state: Option<State>, jumps: &mut Jumps) -> After {
        for statement in all {
            let Some(before) = state else { break };
            state = self.nested(|machine| machine.statement(statement, before, jumps))?;
        }
        Ok(state)
    }

    fn statement(&mut self, statement: &Stmt, mut state: State, jumps: &mut Jumps) -> After {
        let target = match statement {
            Stmt::Evaluate(expr) => return self.value(expr, &mut state).map(|_| Some(state)),
            Stmt::If(arms, otherwise) => return self.choice(arms, otherwise, state, jumps),
            Stmt::Exit => &mut jumps.exited,
            Stmt::Continue => &mut jumps.continued,
            Stmt::Return => &mut jumps.returned,
            Stmt::For { .. } | Stmt::While(..) | Stmt::Repeat(..) => {
                let mut inside = Jumps::default();
                self.any_loop(statement, state, &mut inside)?;
                merge(&mut jumps.returned, inside.returned);
                return Ok(inside.exited);
            }
        };
        merge(target, Some(state));
        Ok(None)
    }

    fn choice(
        &mut self,
        arms: &[(Expr, Vec<Stmt>)],
        otherwise: &[Stmt],
        state: State,
        jumps: &mut Jumps,
    ) -> After {
        let (mut undecided, mut after) = (Some(state), None);
        for (condition, body) in arms {
            let Some(state) = undecided else { break };
            let taken;
            [taken, undecided] = self.branch(condition, state)?;
            merge(&mut after, self.statements(body, taken, jumps)?);
        }
        merge(&mut after, self.statements(otherwise, undecided, jumps)?);
        Ok(after)
    }

    /// Runs a loop. All its ways out but RETURN end up in `jumps.exited`.
    fn any_loop(&mut self, looped: &Stmt, state: State, jumps: &mut Jumps) -> Result<(), GivenUp> {
        let unrolled = self.widening.patience.unrolled_rounds;
        match looped {
            Stmt::While(condition, body) => self.repeat(state, unrolled, |machine, state| {
                let [holds, fails] = machine.branch(condition, state)?;
                merge(&mut jumps.exited, fails);
                machine.round(body, holds, jumps)
            }),
            Stmt::Repeat(body, condition) => self.repeat(state, unrolled, |machine, state| {
                let Some(state) = machine.round(body, Some(state), jumps)? else { return Ok(None) };
                let [holds, fails] = machine.branch(condition, state)?;
                merge(&mut jumps.exited, holds);
                Ok(fails)
            }),
            Stmt::For { counter, range, body, .. } => {
                self.count(counter, range, body, state, jumps)
            }
            _ => Err(GivenUp),
        }
    }

    /// One round of a loop's body.
    fn round(&mut self, body: &[Stmt], state: Option<State>, jumps: &mut Jumps) -> After {
        let mut after = self.statements(body, state, jumps)?;
        merge(&mut after, jumps.continued.take());
        Ok(after)
    }

    /// Takes rounds until they bring nothing new. The first `unrolled` are kept apart, so that a
    /// loop which fills a table leaves nothing of its old elements.
    fn repeat(
        &mut self,
        mut state: State,
        unrolled: usize,
        mut round: impl FnMut(&mut Self, State) -> After,
    ) -> Result<(), GivenUp> {
        for _ in 0..unrolled {
            let before = self.copy(&state)?;
            match round(self, before)? {
                Some(after) if after != state => state = after,
                _ => return Ok(()),
            }
        }
        let mut at_head = None;
        while self.widening.grow_all(&mut at_head, state) {
            let before = self.copy(&ranges(&at_head).ok_or(GivenUp)?)?;
            let Some(after) = round(self, before)? else { break };
            state = after;
        }
        Ok(())
    }

    /// A FOR loop. It counts in a variable of its own, so the body cannot change its rounds.
    fn count(
        &mut self,
        counter: &Expr,
        [first, last, step]: &[Expr; 3],
        body: &[Stmt],
        mut state: State,
        jumps: &mut Jumps,
    ) -> Result<(), GivenUp> {
        let (first, last) = (self.value(first, &mut state)?, self.value(last, &mut state)?);
        let step = self.value(step, &mut state)?.only_integer().filter(|&step| step != 0);
        let values = first.join(&last);
        let fits = values.clone().within(&counter.ty) == values;
        let mut ended = None;
        if let (Some(first), Some(last), Some(step), true) =
            (first.only_integer(), last.only_integer(), step, fits)
            && (last - first) / step < self.widening.patience.unrolled_rounds as i128
        {
            let rounds = if (last - first).signum() == -step.signum() {
                0
            } else {
                (last - first) / step + 1
            };
            ended = Some(state);
            for value in (0..rounds).map(|round| first + round * step) {
                let Some(mut state) = ended else { break };
                self.assign(counter, &Range::exactly(value), &mut state)?;
                ended = self.round(body, Some(state), jumps)?;
            }
        } else {
            let values = if fits { values } else { Range::Any };
            self.repeat(state, 0, |machine, mut state| {
                merge(&mut ended, Some(machine.copy(&state)?));
                machine.assign(counter, &values, &mut state)?;
                machine.round(body, Some(state), jumps)
            })?;
        }
        // The counter ends one step further, which can overflow.
        if let Some(state) = &mut ended {
            self.assign(counter, &Range::Any, state)?;
        }
        merge(&mut jumps.exited, ended);
        Ok(())
    }
}
