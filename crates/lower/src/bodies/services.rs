//! The calls of service blocks that are written in C, and the data that they post.
//!
//! A handler does not call the blocks behind it. It marks outputs, and these are delivered when it
//! returns, each at most once. So the chain is as visible to the analyses as any other.

use fun4_base::Id;
use fun4_network::{Entry, Exit};
use fun4_rtfm::{Expression, Instruction, Query, Statement, Symbol, Variable, identifier};

use crate::facts::drivers::is_linked;
use crate::facts::urgency::{Node, Urgency};
use crate::state::builder::Builder;
use crate::state::lowering::Lowering;
use crate::state::services::{carried, data_type};
use crate::timing::transfers::storing_time;

/// Calls the handler of an input event, and then delivers the outputs that it has marked.
pub(super) fn reaction(
    lowering: &mut Lowering<'_>,
    entry: Entry,
    urgency: Urgency,
) -> Vec<Statement> {
    let (scope, block) = (lowering.scope, &lowering.scope.network.blocks[entry.block]);
    let mut body = Vec::new();
    if is_linked(scope, entry.block) {
        let ty = lowering.builder.code.block(scope.variant(entry.block)).ty.clone();
        let input = identifier(&block.ty.entry(entry.index).name).into();
        body.push(Instruction::HandleInput { ty, input }.into());
    }
    for exit in lowering.local_channels.fired_by(entry).to_vec() {
        body.push(Statement::Publishes(lowering.source(exit, Urgency::default())));
    }
    for index in block.causes(entry.index) {
        let is_marked = Expression::Query(Query::TakeMark(index.index()));
        let emit = lowering.function(Node::Exit(Exit { block: entry.block, index }), urgency);
        body.push(Statement::when(is_marked, vec![Statement::Call(emit)]));
    }
    body.push(Instruction::CheckMarks(scope.network.entry_name(entry).into()).into());
    body
}

/// The variable for the data that a source posts, and the statement that stores this data in the
/// block. `None` if the source posts no data.
pub(crate) fn posted_data(builder: &mut Builder<'_>, exit: Exit) -> Option<(Variable, Statement)> {
    let (scope, fields) = (builder.scope, carried(builder, exit));
    if fields.is_empty() || !is_linked(scope, exit.block) {
        return None;
    }
    let variant = scope.variant(exit.block);
    let sizes = variant.ty.exit(exit.index).with.iter().map(|&pin| variant.variable(pin).ty.size());
    // This leaves room for any padding around each field.
    builder.note_argument(sizes.map(|size| size.next_multiple_of(8) + 8).sum());
    let ty = data_type(builder, exit);
    let symbol: Symbol = builder.code.names.global("data", &scope.network.exit_name(exit)).into();
    let store = |field: Variable| {
        let posted = Expression::Variable(symbol.clone()).field(field.symbol.clone());
        Statement::assign(Expression::Member(field.symbol), posted)
    };
    let copies = fields
        .into_iter()
        .map(store)
        .chain(storing_time(scope, exit).map(Statement::Overhead))
        .collect();
    Some((Variable::new(ty, symbol), Statement::TakeArgument(copies)))
}
