//! The global variables that hold blocks and wires. Each is added when code first uses it.

use fun4_base::Id;
use fun4_network::{BlockId, Effect, Reading, Stimulus, WireId};
use fun4_rtfm::{Binding, DataType, Expression, Instruction, Scalar, Statement, Symbol, Variable};
use fun4_st::{Type, Value};
use rustc_hash::FxHashMap;

use super::builder::Builder;
use crate::facts::scope::Scope;
use crate::facts::shares::{DeviceTable, Shares};

/// The symbols of the variables so far.
pub(crate) struct Variables {
    blocks: DeviceTable<BlockId, Option<Symbol>>,
    wires: FxHashMap<Reading, Symbol>,
    stamps: FxHashMap<WireId, Symbol>,
}

impl Variables {
    pub fn new(scope: Scope<'_>, shares: &Shares) -> Self {
        let blocks = shares.blocks.table(scope.device, |_| None);
        Self { blocks, wires: FxHashMap::default(), stamps: FxHashMap::default() }
    }

    /// The variable that holds a block.
    pub fn block(&mut self, builder: &mut Builder<'_>, id: BlockId) -> Symbol {
        if let Some(known) = &self.blocks[id] {
            return known.clone();
        }
        let Builder { scope, code, program, .. } = builder;
        let (block, variant) = (&scope.network.blocks[id], scope.variant(id));
        let ty = DataType::Named(code.block(variant).ty.clone());
        let initial = if block.initial.is_empty() {
            code.block(variant).initial.clone()
        } else {
            let mut fields: Vec<Value> =
                variant.variables.fields.iter().map(|field| field.initial.clone()).collect();
            for (variable, value) in &block.initial {
                fields[variable.index()] = value.clone();
            }
            let whole = Type::Struct(variant.variables.clone());
            code.initializer(&Value::List(fields.into()), &whole)
        };
        let symbol: Symbol = code.names.global("block", &block.path).into();
        program.variables.push(Variable { ty, symbol: symbol.clone(), initial });
        self.blocks[id].insert(symbol).clone()
    }

    /// The variable that holds one copy of a wire.
    pub fn wire(&mut self, builder: &mut Builder<'_>, reading: Reading) -> Symbol {
        if let Some(known) = self.wires.get(&reading) {
            return known.clone();
        }
        let Builder { scope, code, program, .. } = builder;
        let (scope, wire) = (*scope, &scope.network.wires[reading.wire]);
        let symbol: Symbol =
            code.names.global("wire", &scope.network.wire_name(reading.wire)).into();
        let initial = code.initializer(&wire.copies[reading.copy], &wire.ty);
        let ty = code.data_type(&wire.ty);
        program.variables.push(Variable { ty, symbol: symbol.clone(), initial });
        self.wires.insert(reading, symbol.clone());
        if is_mirror(builder, reading)
            && let Some(resource) = builder.resources.of_wires[reading.wire]
        {
            let field =
                builder.code.block(scope.variant(wire.block)).fields[wire.pin.index()].clone();
            let output = Expression::Variable(self.block(builder, wire.block)).field(field);
            builder.program.mirrors.insert(symbol.clone(), (resource, output));
        }
        symbol
    }

    /// The variable that tells which message has last written the replica of a wire.
    pub fn stamp(&mut self, builder: &mut Builder<'_>, wire: WireId) -> Symbol {
        let add = || {
            let name = builder.scope.network.wire_name(wire);
            let symbol: Symbol = builder.code.names.global("stamp", &name).into();
            builder.program.variables.push(Variable::new(Scalar::Unsigned(32), symbol.clone()));
            symbol
        };
        self.stamps.entry(wire).or_insert_with(add).clone()
    }

    /// Makes `self` stand for the block in a body that uses it, or for a local copy of the block.
    pub fn bind_self(
        &mut self,
        builder: &mut Builder<'_>,
        block: BlockId,
        mut body: Vec<Statement>,
        on_copy: bool,
    ) -> Vec<Statement> {
        if Statement::use_block(&body) {
            let variable = self.block(builder, block);
            let ty = builder.code.block(builder.scope.variant(block)).ty.clone();
            let binding = if on_copy { Binding::Copy } else { Binding::Direct };
            body.reserve_exact(1);
            body.insert(0, Instruction::BindBlock { ty, variable, binding }.into());
        }
        body
    }
}

/// Whether a wire holds the same as its output whenever a task of its writer's priority looks.
fn is_mirror(builder: &mut Builder<'_>, reading: Reading) -> bool {
    let network = builder.scope.network;
    let wire = &network.wires[reading.wire];
    let Some(variant) = &network.blocks[wire.block].variant else { return false };
    let sets_one_of_them = |stimulus: &Stimulus| match stimulus.effect {
        Effect::SetWire(set, _) => set == reading,
        Effect::SetVariable(_) => stimulus.block == wire.block,
        Effect::Fire { .. } => false,
    };
    wire.original.is_none()
        && builder.code.block(variant).usage.mirrored.contains(&wire.pin)
        && wire.copies[reading.copy] == variant.variable(wire.pin).initial
        && !network.stimuli.iter().any(sets_one_of_them)
}
