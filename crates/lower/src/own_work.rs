//! What a block does for an input event outside its algorithms: it samples its inputs, finds its
//! state, tries guards, writes its outputs and calls the blocks behind it.
//!
//! A time for the whole event includes this work. Times on algorithms do not, so it is added here.

use fun4_base::Duration;
use fun4_network::{Chart, Entry, Exit, GuardId, StateId, Transition, Variant};
use fun4_st::tree::{Binary, Expr, ExprKind, Routine, Stmt};
use fun4_st::{Kind, Type};
use rustc_hash::FxHashMap;

use crate::Lowering;
use crate::overheads::STEP;

/// The most instructions for one operation of a guard on whole numbers, of up to 64 bits.
const INTEGER_OPERATION: u64 = 12;
const INTEGER_PRODUCT: u64 = 80;
/// The most instructions for one operation of a guard on reals, which a board may do in software.
const REAL_OPERATION: u64 = 600;
/// The most instructions to compare the ECC's state with one of its states.
const STATE_TEST: u64 = 4;
/// The most instructions to move one variable between a block and its local copy.
const VARIABLE_MOVE: u64 = 4;

/// The most instructions that an expression takes. `None` if it divides, rounds a real, handles
/// text or calls a function, whose time only the user can state.
fn instructions_of(expression: &Expr) -> Option<u64> {
    let is_real = |ty: &Type| ty.kind() == Some(Kind::Real);
    let operands = expression.operands();
    let takes_real = operands.iter().any(|operand| is_real(&operand.ty));
    let own = match &expression.kind {
        ExprKind::Constant(_)
        | ExprKind::Member(_)
        | ExprKind::Local(_)
        | ExprKind::Field(..)
        | ExprKind::Element { .. } => INTEGER_OPERATION,
        _ if !operands.iter().all(|operand| operand.ty.is_scalar()) => return None,
        ExprKind::Assign(_) | ExprKind::Sequence(_) | ExprKind::Choose(_) => INTEGER_OPERATION,
        ExprKind::Binary(Binary::Div | Binary::Mod | Binary::Power, _) => return None,
        ExprKind::Convert(_) if is_real(&expression.ty) => REAL_OPERATION,
        ExprKind::Unary(..) | ExprKind::Binary(..) if takes_real => REAL_OPERATION,
        ExprKind::Binary(Binary::Mul, _) => INTEGER_PRODUCT,
        ExprKind::Unary(..) | ExprKind::Binary(..) | ExprKind::Convert(_) if !takes_real => {
            INTEGER_OPERATION
        }
        _ => return None,
    };
    operands.into_iter().try_fold(own, |sum, operand| Some(sum + instructions_of(operand)?))
}

fn guard_instructions(guard: &Routine) -> Option<u64> {
    let of_statement = |statement: &Stmt| match statement {
        Stmt::Evaluate(expression) => instructions_of(expression),
        _ => None,
    };
    guard.body.iter().map(of_statement).sum()
}

fn calls_a_routine(guard: &Routine) -> bool {
    let is_call = |part: &Expr| matches!(part.kind, ExprKind::Call { .. } | ExprKind::Dispatch(..));
    guard.body.iter().any(|statement| match statement {
        Stmt::Evaluate(expression) => expression.any(&is_call),
        _ => true,
    })
}

impl Lowering<'_> {
    /// The time to try a guard, or `None` if fun4 cannot tell. Without a board a guard takes no
    /// time, as the kernel takes none, unless it calls a function of the user's.
    fn guard_time(&self, variant: &Variant, guard: GuardId) -> Option<u64> {
        let guard = &variant.guards[guard];
        match &self.program.board {
            Some(board) => Some(board.time_of(guard_instructions(guard)?).nanos()),
            None => (!calls_a_routine(guard)).then_some(0),
        }
    }

    /// The time of the work outside the algorithms, on the longest way through the ECC. `None` if
    /// the ECC can loop, or if the time of a guard is not known.
    pub(crate) fn own_work(&self, entry: Entry, chart: &Chart) -> Option<Duration> {
        let (variant, ecc) = (self.variant(entry.block), &chart.ecc);
        let entered = ecc.entered(ecc.awaiting(entry.index), entry.index);
        if ecc.looping(&entered, |state| ecc.next_steps(state)).is_some() {
            return None;
        }
        let nanos = |time: Option<Duration>| time.map_or(0, Duration::nanos);
        let code = |instructions: u64| nanos(self.time_on_board(instructions));
        let scalars = variant.variables.fields.iter().filter(|field| field.ty.is_scalar());
        let local_copy = code(VARIABLE_MOVE * scalars.count() as u64);
        let finding = |states: usize| code(STEP + STATE_TEST * states as u64);
        // From the start of each state's actions to the end of the event.
        let mut from: FxHashMap<StateId, u64> = FxHashMap::default();
        let worst_step = |steps: &[&Transition], from: &FxHashMap<StateId, u64>| {
            let guards = steps.iter().filter_map(|step| step.guard);
            let tried: Option<u64> = guards.map(|guard| self.guard_time(variant, guard)).sum();
            let rest = steps.iter().filter_map(|step| from.get(&step.target)).max();
            Some(tried?.saturating_add(rest.copied().unwrap_or(0)))
        };
        let mut open = entered.clone();
        while let Some(&state) = open.last() {
            let steps = ecc.next_steps(state);
            if let Some(step) = steps.iter().find(|step| !from.contains_key(&step.target)) {
                open.push(step.target);
                continue;
            }
            let mut time = worst_step(&steps, &from)?.saturating_add(finding(entered.len()));
            for action in &ecc.states[state].actions {
                let exit = action.output.map(|index| Exit { block: entry.block, index });
                let emitting = exit.map_or(0, |exit| {
                    code(STEP) + nanos(self.writing_time(exit)) + nanos(self.calling_time(exit))
                });
                let running = action.algorithm.map_or(0, |_| code(STEP) + local_copy);
                time = time.saturating_add(emitting).saturating_add(running);
            }
            from.insert(state, time);
            open.pop();
        }
        let mut worst = 0;
        for &state in &ecc.resting {
            worst = worst.max(worst_step(&ecc.first_steps(state, entry.index), &from)?);
        }
        let start = nanos(self.sampling_time(entry)) + local_copy + finding(ecc.resting.len());
        Some(Duration::saturating(start.saturating_add(worst)))
    }
}
