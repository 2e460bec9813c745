//! The structure, the algorithms and the guards of a block type.

use std::rc::Rc;

use fun4_base::Id;
use fun4_network::{
    AlgorithmCode, AlgorithmId, Behaviour, EntryId, GuardId, Role, StateId, VariableId, Variant,
};
use fun4_rtfm::{
    Declaration, Expression, Instruction, Returns, Routine, ServiceState, Statement, Symbol,
    Variable,
};
use fun4_st::tree::{Expr, ExprKind, Passing, Stmt};
use fun4_st::{EnumType, Type};
use rustc_hash::FxHashMap;

use super::chart::reaction;
use super::names::ECC_STATE;
use super::reaction::bind;
use super::shared::{Block, SharedCode};
use super::usage::Usage;
use super::writer::{Local, Writer};

/// The enumeration of the states of a type's ECC, if it has one.
fn states(variant: &Variant) -> Option<Type> {
    let Behaviour::Chart(chart) = &variant.ty.behaviour else { return None };
    let values = chart.ecc.states.values().map(|state| state.name.clone()).collect();
    Some(Type::Enum(EnumType::new(variant.ty.name.clone(), values).into()))
}

impl SharedCode<'_> {
    /// What has been declared for a type. Its structure is declared now if it is new.
    pub fn block(&mut self, variant: &Rc<Variant>) -> &mut Block {
        let key = Rc::as_ptr(variant);
        let block = match self.blocks.contains_key(&key) {
            true => None,
            false => Some(self.declare_block(variant)),
        };
        self.blocks
            .entry(key)
            .or_insert_with(|| block.expect("a block that is not known has just been declared"))
    }

    fn declare_block(&mut self, variant: &Rc<Variant>) -> Block {
        for inner in &variant.inner_blocks {
            self.block(inner);
        }
        let states = states(variant);
        let (state, service) = match (&variant.ty.behaviour, &states) {
            // An ECC that can rest in only one state need not remember it.
            (Behaviour::Chart(chart), Some(states)) if chart.ecc.resting.len() > 1 => {
                (Some(Variable::new(self.data_type(states), ECC_STATE)), None)
            }
            (Behaviour::Service(service), _) if service.core.is_none() => {
                let outputs = variant.ty.interface.outputs.len();
                (None, Some(ServiceState { outputs, is_built_in: variant.ty.is_built_in() }))
            }
            _ => (None, None),
        };
        let whole = Type::Struct(variant.variables.clone());
        Block {
            ty: self.record("fb", &variant.variables, state, service),
            initial: self.initializer(&whole.initial(), &whole),
            fields: self.parts(&whole),
            usage: Usage::of(variant).into(),
            states,
            algorithms: FxHashMap::default(),
            guards: FxHashMap::default(),
            dispatchers: FxHashMap::default(),
            outputs: FxHashMap::default(),
        }
    }

    /// The enumerator for a state of a type's ECC.
    pub fn state(&mut self, variant: &Rc<Variant>, state: StateId) -> Expression {
        let states = self.block(variant).states.clone().expect("a type with states has an ECC");
        Expression::Enumerator(self.parts(&states)[state.index()].clone())
    }

    /// Runs an algorithm on the block at hand.
    pub fn algorithm(&mut self, variant: &Rc<Variant>, id: AlgorithmId) -> Instruction {
        if let Some(call) = self.block(variant).algorithms.get(&id) {
            return Instruction::Evaluate(call.clone());
        }
        let symbol = match &variant.algorithms[id] {
            AlgorithmCode::St(routine) => self.routine(routine, Some(variant)),
            AlgorithmCode::C(text) => {
                let name = format!("{}_{}", variant.ty.name, id.index());
                let symbol: Symbol = self.names.global("alg", &name).into();
                let block = self.block(variant);
                let verbatim = Declaration::Verbatim {
                    symbol: symbol.clone(),
                    block: block.ty.clone(),
                    variables: block.fields.to_vec(),
                    text: text.to_string(),
                    name: variant.ty.name.clone(),
                    span: text.span,
                };
                self.declarations.push(verbatim);
                symbol
            }
        };
        let call = Expression::call(symbol, vec![Expression::Block]);
        self.block(variant).algorithms.insert(id, call.clone());
        Instruction::Evaluate(call)
    }

    /// Stores a variable of the local copy in the block itself.
    pub fn store_back(&mut self, variant: &Rc<Variant>, variable: VariableId) -> Instruction {
        let field = &self.block(variant).fields[variable.index()];
        Instruction::Assign(Expression::Kept(field.clone()), Expression::Member(field.clone()))
    }

    /// The condition of a guard, for the block at hand.
    pub fn guard(&mut self, variant: &Rc<Variant>, id: GuardId) -> Expression {
        if let Some(known) = self.block(variant).guards.get(&id) {
            return known.clone();
        }
        let condition = self.inline_guard(variant, id).unwrap_or_else(|| {
            let symbol = self.routine(&variant.guards[id], Some(variant));
            Expression::call(symbol, vec![Expression::Block])
        });
        self.block(variant).guards.insert(id, condition.clone());
        condition
    }

    /// A guard as one expression. `None` if it needs variables of its own, and so a routine.
    fn inline_guard(&mut self, variant: &Rc<Variant>, id: GuardId) -> Option<Expression> {
        let routine = &variant.guards[id];
        let ([_result], [Stmt::Evaluate(Expr { kind: ExprKind::Assign(sides), .. })]) =
            (&routine.locals[..], &routine.body[..])
        else {
            return None;
        };
        let mut writer = Writer::new(self, Some(variant), Vec::new());
        let condition = writer.value(&sides[1]);
        writer.frame.temporaries.is_empty().then_some(condition)
    }

    /// An assignment in which local 0, if there is one, is the variable `wire`.
    pub fn assignment(
        &mut self,
        variant: &Rc<Variant>,
        assignment: &Expr,
        wire: Option<Symbol>,
    ) -> Statement {
        let local = |symbol| Local {
            symbol,
            ty: assignment.ty.clone(),
            passing: Passing::Not,
            is_read: false,
        };
        let locals = wire.into_iter().map(local).collect();
        Writer::new(self, Some(variant), locals).instruction(assignment).into()
    }

    /// The routine that runs an input event of a block inside a block. Its outputs go nowhere.
    pub(super) fn dispatcher(&mut self, variant: &Rc<Variant>, event: EntryId) -> Symbol {
        if let Some(known) = self.block(variant).dispatchers.get(&event) {
            return known.clone();
        }
        let mut body = bind(&reaction(self, variant, event, false), &mut |_| None);
        if !Statement::use_block(&body) {
            body.insert(0, Instruction::Discard(Expression::Block).into());
        }
        let name = format!("{}_on_{}", variant.ty.name, variant.ty.entry(event).name);
        let symbol: Symbol = self.names.global("alg", &name).into();
        let routine = Routine {
            symbol: symbol.clone(),
            block: Some(self.block(variant).ty.clone()),
            parameters: Vec::new(),
            returns: Returns::Nothing,
            body,
        };
        self.declarations.push(Declaration::Routine(routine));
        self.block(variant).dispatchers.insert(event, symbol.clone());
        symbol
    }

    /// The description of a block's outputs and those of one adapter, if there are any.
    pub fn outputs(&mut self, variant: &Rc<Variant>, adapter: Option<&str>) -> Option<Symbol> {
        let key = adapter.map(str::to_owned);
        if let Some(known) = self.block(variant).outputs.get(&key) {
            return known.clone();
        }
        let pins = variant.ty.interface.data.values().enumerate().filter(|(_, pin)| {
            pin.role != Role::Input
                && pin.name.split_once('.').is_none_or(|(owner, _)| Some(owner) == adapter)
        });
        let pins: Vec<usize> = pins.map(|(index, _)| index).collect();
        let symbol = (!pins.is_empty())
            .then(|| Symbol::from(self.names.global("outputs", &variant.ty.name)));
        self.traced_outputs.extend(symbol.clone().map(|symbol| (symbol, variant.clone(), pins)));
        self.block(variant).outputs.insert(key, symbol.clone());
        symbol
    }
}
