//! What a block type does for one input event, with holes for what differs between its instances.

use std::rc::Rc;

use fun4_base::Duration;
use fun4_network::{AlgorithmId, ExitId};
use fun4_rtfm::{Expression, Instruction, LoopKind, Statement};

/// A point of a reaction at which each instance has a statement of its own, or none.
#[derive(Clone, Copy)]
pub(crate) enum Hole {
    /// The block emits this output event.
    Output(ExitId),
    /// This algorithm is about to run.
    Algorithm(AlgorithmId),
    /// The algorithm that is about to run has this stated execution time.
    Time(Duration),
}

/// A part of a reaction. Choices and loops are as in a [`Statement`].
pub(crate) enum Step {
    Hole(Hole),
    Code(Instruction),
    Choice { arms: Vec<(Expression, Vec<Step>)>, otherwise: Vec<Step> },
    Loop { kind: LoopKind, body: Vec<Step>, follows: Option<Rc<[Vec<usize>]>> },
}

/// The statements of one instance, with what `fill` gives for each hole.
pub(crate) fn bind(
    steps: &[Step],
    fill: &mut impl FnMut(Hole) -> Option<Statement>,
) -> Vec<Statement> {
    // A large network holds a million of these lists, and only a measured program marks algorithms.
    let likely = steps.iter().filter(|step| !matches!(step, Step::Hole(Hole::Algorithm(_))));
    let mut statements = Vec::with_capacity(likely.count());
    statements.extend(steps.iter().filter_map(|step| match step {
        Step::Hole(hole) => fill(*hole),
        Step::Code(instruction) => Some(Statement::Code(instruction.clone())),
        Step::Choice { arms, otherwise } => Some(Statement::Choice {
            arms: arms.iter().map(|(test, body)| (test.clone(), bind(body, fill))).collect(),
            otherwise: bind(otherwise, fill),
        }),
        Step::Loop { kind, body, follows } => Some(Statement::Loop {
            kind: kind.clone(),
            body: bind(body, fill),
            follows: follows.clone(),
        }),
    }));
    statements
}
