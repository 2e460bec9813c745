//! The statements of Structured Text, and the division of very long routines.
//!
//! The time of a C compiler grows with the square of a function's length. So a long list of
//! statements, or the arms of a long CASE or IF, go into parts of a bounded length. A part is a
//! routine that gets the variables it uses by address, and returns a [`Flow`].

use std::collections::BTreeSet;

use fun4_rtfm::{
    Counting, DataType, Declaration, Expression, Flow, Instruction, LoopKind, Parameter, Returns,
    Routine, Statement, Storage,
};
use fun4_st::tree::{Expr, ExprKind, Stmt};

use super::writer::{Frame, Writer};

/// Up to this many statements and arms stay in one function.
const LONGEST_WHOLE: usize = 600;
const LONGEST_PART: usize = 200;
/// clang refuses more than 256 nested braces, so what lies deeper than this is a part too.
const DEEPEST_BODY: usize = 100;

type Arm = (Expr, Vec<Stmt>);

fn length(statement: &Stmt) -> usize {
    1 + statement.bodies().iter().map(|body| 1 + total_length(body)).sum::<usize>()
}

fn total_length(statements: &[Stmt]) -> usize {
    statements.iter().map(length).sum()
}

/// Neighbouring items in groups that fit a part. `None` if they need not be divided.
fn groups<T>(items: &[T], length: impl Fn(&T) -> usize) -> Option<Vec<&[T]>> {
    if items.len() < 2 {
        return None;
    }
    let lengths: Vec<usize> = items.iter().map(length).collect();
    if lengths.iter().sum::<usize>() <= LONGEST_WHOLE {
        return None;
    }
    let (mut groups, mut start, mut filled) = (Vec::new(), 0, 0);
    for (at, length) in lengths.into_iter().enumerate() {
        if filled > 0 && filled + length > LONGEST_PART {
            groups.push(&items[start..at]);
            (start, filled) = (at, 0);
        }
        filled += length;
    }
    groups.push(&items[start..]);
    Some(groups)
}

fn return_flow(flow: Flow) -> Statement {
    Instruction::Return(Some(Expression::Flow(flow))).into()
}

impl Writer<'_, '_> {
    /// A list of statements, which is divided into parts if it is very long or lies very deep.
    pub(super) fn statements(&mut self, statements: &[Stmt]) -> Vec<Statement> {
        let is_deep = self.frame.open_bodies >= DEEPEST_BODY && !statements.is_empty();
        let Some(groups) = groups(statements, length).or(is_deep.then(|| vec![statements])) else {
            self.frame.open_bodies += 1;
            let lowered = self.undivided(statements);
            self.frame.open_bodies -= 1;
            return lowered;
        };
        let (mut lowered, mut flow) = (Vec::new(), None);
        for group in groups {
            let (call, jumps) = self.part(|writer| writer.undivided(group));
            if jumps.is_empty() {
                lowered.push(Instruction::Evaluate(call).into());
                continue;
            }
            let flow = flow.get_or_insert_with(|| self.flow_variable());
            lowered.push(Statement::assign(flow.clone(), call));
            lowered.extend(self.finish_jumps(flow, jumps));
        }
        lowered
    }

    /// Statements that stay together. Long lists inside them are still divided.
    fn undivided(&mut self, statements: &[Stmt]) -> Vec<Statement> {
        let mut lowered = Vec::new();
        for statement in statements {
            match statement {
                Stmt::Evaluate(expr) => self.evaluate(expr, &mut lowered),
                Stmt::If(arms, otherwise) => lowered.extend(self.choice(arms, otherwise)),
                Stmt::While(condition, body) => {
                    let kind = LoopKind::While(self.value(condition).into());
                    lowered.push(self.repeated(kind, body));
                }
                Stmt::Repeat(body, condition) => {
                    let kind = LoopKind::Until(self.value(condition).into());
                    lowered.push(self.repeated(kind, body));
                }
                Stmt::For { counter, range, body, span } => {
                    let head = Counting {
                        progress: self.temporary(DataType::LoopProgress, "loop"),
                        range: range.each_ref().map(|bound| self.value(bound)),
                        position: self.code.position(*span),
                        ty: self.code.data_type(&counter.ty),
                        counter: self.target(counter),
                    };
                    lowered.push(self.repeated(LoopKind::Counting(head.into()), body));
                }
                Stmt::Exit => lowered.push(self.jump(Flow::Exit)),
                Stmt::Continue => lowered.push(self.jump(Flow::Continue)),
                Stmt::Return => lowered.push(self.jump(Flow::Return)),
            }
        }
        lowered
    }

    fn repeated(&mut self, kind: LoopKind, statements: &[Stmt]) -> Statement {
        self.frame.open_loops += 1;
        let mut body = vec![Instruction::CountRound.into()];
        body.extend(self.statements(statements));
        self.frame.open_loops -= 1;
        Statement::Loop { kind, body, follows: None }
    }

    /// Appends a statement for each step of an expression whose value is not needed.
    fn evaluate(&mut self, expr: &Expr, lowered: &mut Vec<Statement>) {
        match &expr.kind {
            ExprKind::Sequence(steps) => steps.iter().for_each(|step| self.evaluate(step, lowered)),
            _ => lowered.push(self.instruction(expr).into()),
        }
    }

    /// Evaluates an expression for its effects.
    pub(super) fn instruction(&mut self, expr: &Expr) -> Instruction {
        match &expr.kind {
            ExprKind::Assign(sides) => {
                Instruction::Assign(self.target(&sides[0]), self.value(&sides[1]))
            }
            ExprKind::Call { .. } | ExprKind::Dispatch(..) | ExprKind::Runtime(..) => {
                Instruction::Evaluate(self.value(expr))
            }
            _ => Instruction::Discard(self.value(expr)),
        }
    }

    /// An IF or a CASE.
    fn choice(&mut self, arms: &[Arm], otherwise: &[Stmt]) -> Vec<Statement> {
        let Some(groups) = groups(arms, |(_, body)| 1 + total_length(body)) else {
            let (arms, otherwise) = (self.arms(arms), self.statements(otherwise));
            return match arms.is_empty() {
                true => otherwise,
                false => vec![Statement::Choice { arms, otherwise }],
            };
        };
        let (flow, no_arm) = (self.flow_variable(), Expression::Flow(Flow::NoArm));
        let is_open = flow.clone().is(no_arm.clone());
        let mut lowered = vec![Statement::assign(flow.clone(), no_arm)];
        let mut all_jumps = BTreeSet::new();
        for group in groups {
            let (call, jumps) = self.part(|writer| {
                let otherwise = vec![return_flow(Flow::NoArm)];
                vec![Statement::Choice { arms: writer.arms(group), otherwise }]
            });
            let attempt = Statement::assign(flow.clone(), call);
            lowered.push(Statement::when(is_open.clone(), vec![attempt]));
            all_jumps.extend(jumps);
        }
        lowered.extend(self.finish_jumps(&flow, all_jumps));
        if !otherwise.is_empty() {
            lowered.push(Statement::when(is_open, self.statements(otherwise)));
        }
        lowered
    }

    fn arms(&mut self, arms: &[Arm]) -> Vec<(Expression, Vec<Statement>)> {
        arms.iter().map(|(test, body)| (self.value(test), self.statements(body))).collect()
    }

    /// Returns from the routine. It is not for use in a part.
    pub(super) fn leave(&self) -> Statement {
        let result = self.result.map(|index| self.locals[index].symbol.clone());
        Instruction::Return(result.map(Expression::Variable)).into()
    }

    /// An EXIT, a CONTINUE or a RETURN. One that leads out of a part is left to its caller.
    fn jump(&mut self, jump: Flow) -> Statement {
        match jump {
            Flow::Exit if self.frame.open_loops > 0 => Instruction::Break.into(),
            Flow::Continue if self.frame.open_loops > 0 => Instruction::Continue.into(),
            _ if self.frame.is_part => {
                self.frame.jumps.insert(jump);
                return_flow(jump)
            }
            _ => self.leave(),
        }
    }

    /// A new variable for what a part returns.
    fn flow_variable(&mut self) -> Expression {
        Expression::Variable(self.temporary(DataType::Flow, "st_flow"))
    }

    /// Takes whichever of `jumps` a part has returned in `flow`.
    fn finish_jumps(&mut self, flow: &Expression, jumps: BTreeSet<Flow>) -> Vec<Statement> {
        let finish =
            |jump| Statement::when(flow.clone().is(Expression::Flow(jump)), vec![self.jump(jump)]);
        jumps.into_iter().map(finish).collect()
    }

    /// Declares a part. Gives its call, and the jumps that can leave it.
    fn part(
        &mut self,
        write: impl FnOnce(&mut Self) -> Vec<Statement>,
    ) -> (Expression, BTreeSet<Flow>) {
        let outer = std::mem::replace(&mut self.frame, Frame { is_part: true, ..Frame::default() });
        let statements = write(self);
        let Frame { temporaries, shared, jumps, .. } = std::mem::replace(&mut self.frame, outer);
        let block = self.block.filter(|_| Statement::use_block(&statements));
        let block = block.map(|block| self.code.block(block).ty.clone());
        let mut arguments = Vec::from_iter(block.is_some().then_some(Expression::Block));
        let mut parameters = Vec::new();
        for index in shared {
            arguments.push(self.local(index).address());
            let local = &self.locals[index];
            let (ty, symbol) = (self.code.data_type(&local.ty), local.symbol.clone());
            parameters.push(Parameter { ty, symbol, is_address: true });
        }
        let body = (temporaries.into_iter())
            .map(|variable| Statement::declare(Storage::Temporary, variable))
            .chain(statements)
            .chain([return_flow(Flow::On)]);
        let routine = Routine {
            symbol: self.code.names.global("fn", &format!("{}_part", self.routine_name)).into(),
            block,
            parameters,
            returns: Returns::Value(DataType::Flow),
            body: body.collect(),
        };
        let call = Expression::call(routine.symbol.clone(), arguments);
        self.code.declarations.push(Declaration::Routine(routine));
        (call, jumps)
    }
}
