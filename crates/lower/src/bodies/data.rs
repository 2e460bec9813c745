//! The data that goes with an event: the sampling of inputs, the writing of outputs, and the trace.

use fun4_base::{Duration, Id};
use fun4_network::{Entry, Exit, Reading};
use fun4_platform::Builtin;
use fun4_rtfm::{Expression, ResourceId, Statement};

use crate::state::lowering::Lowering;
use crate::state::resources::claim;

/// The assignments between a block and its wires, with the resources of those wires.
#[derive(Default)]
pub(super) struct Copies {
    pub wires: Vec<ResourceId>,
    pub statements: Vec<Statement>,
}

impl Copies {
    /// The assignments inside a claim of their wires, which blocks other tasks for `time`.
    pub fn claimed(mut self, time: Option<Duration>) -> Vec<Statement> {
        self.statements.extend(time.filter(|_| !self.wires.is_empty()).map(Statement::Copying));
        claim(self.wires, self.statements)
    }
}

/// What an input event copies into its block.
pub(super) fn sample(lowering: &mut Lowering<'_>, entry: Entry) -> Copies {
    let (scope, mut copies) = (lowering.scope, Copies::default());
    for sample in scope.samples(entry) {
        let wire = sample.reading.map(|reading| lowering.wire_variable(reading));
        let (builder, variant) = (&mut lowering.builder, scope.variant(entry.block));
        let resource = sample.reading.and_then(|reading| builder.resources.of_wires[reading.wire]);
        copies.wires.extend(resource);
        copies.statements.push(builder.code.assignment(variant, &sample.assignment, wire));
        let usage = &builder.code.block(variant).usage;
        if usage.works_on_copy() && !usage.passing.contains(&sample.pin) {
            copies.statements.push(builder.code.store_back(variant, sample.pin).into());
        }
    }
    copies
}

/// What an output event copies from its block to the wires.
pub(super) fn write(lowering: &mut Lowering<'_>, exit: Exit) -> Copies {
    let (scope, mut copies) = (lowering.scope, Copies::default());
    for write in scope.writes(exit) {
        copies.wires.extend(lowering.builder.resources.of_wires[write.wire]);
        for copy in 0..scope.network.wires[write.wire].copies.len() {
            let wire = lowering.wire_variable(Reading { wire: write.wire, copy });
            let fields = &lowering.builder.code.block(scope.variant(exit.block)).fields;
            let output = Expression::Member(fields[write.pin.index()].clone());
            copies.statements.push(Statement::assign(Expression::Variable(wire), output));
        }
    }
    copies
}

/// What records an output event in the trace. `None` for an event that users do not see.
pub(super) fn trace(lowering: &mut Lowering<'_>, exit: Exit) -> Option<Statement> {
    let block = &lowering.scope.network.blocks[exit.block];
    let event = block.ty.interface.outputs.get(exit.index).filter(|_| block.is_traced)?;
    if block.ty.is_built_in() && Builtin::is_hidden_pin(&event.name) {
        return None;
    }
    let adapter = event.name.split_once('.').map(|(adapter, _)| adapter);
    let description = lowering.builder.code.outputs(lowering.scope.variant(exit.block), adapter);
    let data =
        description.map(|description| (description, lowering.block_variable(exit.block)).into());
    Some(Statement::Trace { event: [block.path.clone(), event.name.as_str().into()], data })
}
