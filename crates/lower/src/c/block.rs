//! The C that all instances of a block type share.

use std::rc::Rc;

use fun4_base::Id;
use fun4_network::{
    AlgorithmCode, AlgorithmId, Behaviour, EntryId, GuardId, Role, StateId, VariableId, Variant,
};
use fun4_rtfm::{Declaration, Statement, Variable};
use fun4_st::tree::{Expr, ExprKind, Local, Passing, Stmt};
use fun4_st::{EnumType, Type};
use rustc_hash::FxHashMap;

use super::expression::Writer;
use super::{Unit, mentions_self};
use crate::chart;
use crate::usage::Usage;

pub(crate) struct Block {
    pub ty: Rc<str>,
    pub fields: Rc<[String]>,
    pub initial: Option<Rc<str>>,
    pub usage: Rc<Usage>,
    /// The enumeration of its ECC's states.
    states: Option<Type>,
    /// The functions that have been declared for it, by a word and an index.
    functions: FxHashMap<(&'static str, usize), Rc<str>>,
    outputs: FxHashMap<Option<String>, Option<Rc<str>>>,
}

fn states(variant: &Variant) -> Option<Type> {
    let Behaviour::Chart(chart) = &variant.ty.behaviour else { return None };
    let values = chart.ecc.states.values().map(|state| state.name.clone()).collect();
    Some(Type::Enum(EnumType::new(variant.ty.name.clone(), values).into()))
}

impl Unit<'_> {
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
        let field = |ty: &str, symbol: String| Variable {
            ty: ty.into(),
            symbol: symbol.into(),
            initial: None,
        };
        let states = states(variant);
        let hidden = match (&variant.ty.behaviour, &states) {
            (Behaviour::Chart(chart), Some(states)) if chart.ecc.resting.len() > 1 => {
                vec![field(&self.type_name(states), "ecc_state".to_owned())]
            }
            (Behaviour::Service(service), _) if service.core.is_none() => {
                let outputs = variant.ty.interface.outputs.len().max(1);
                let marks = field("uint8_t", format!("fun4_marks[{outputs}]"));
                let sources = field("rtfm_source", format!("*fun4_sources[{outputs}]"));
                let mut hidden = vec![field("void", "*fun4_state".to_owned()), marks, sources];
                // What a built-in driver keeps for each instance.
                hidden.extend(
                    variant.ty.is_built_in().then(|| field("uint32_t", "fun4_words[4]".to_owned())),
                );
                hidden
            }
            _ => Vec::new(),
        };
        let (ty, whole) = (
            self.record("fb", &variant.variables, hidden),
            Type::Struct(variant.variables.clone()),
        );
        let initial = self.initializer(&whole.initial(), &whole).map(Rc::from);
        Block {
            ty,
            fields: self.parts(&whole),
            initial,
            usage: Usage::of(variant).into(),
            states,
            functions: FxHashMap::default(),
            outputs: FxHashMap::default(),
        }
    }

    pub fn state_name(&mut self, variant: &Rc<Variant>, state: StateId) -> String {
        self.block(variant);
        let states = self.blocks[&Rc::as_ptr(variant)].states.clone();
        states.map(|states| self.parts(&states)[state.index()].clone()).unwrap_or_default()
    }

    fn function(
        &mut self,
        variant: &Rc<Variant>,
        key: (&'static str, usize),
        declare: impl FnOnce(&mut Self) -> Rc<str>,
    ) -> Rc<str> {
        if let Some(known) = self.block(variant).functions.get(&key) {
            return known.clone();
        }
        let text = declare(self);
        self.block(variant).functions.insert(key, text.clone());
        text
    }

    pub fn algorithm(&mut self, variant: &Rc<Variant>, index: AlgorithmId) -> Statement {
        Statement::Code(self.function(variant, ("algorithm", index.index()), |unit| {
            let symbol = match &variant.algorithms[index] {
                AlgorithmCode::St(routine) => unit.routine(routine, Some(variant)),
                AlgorithmCode::C(text) => {
                    let symbol: Rc<str> = unit
                        .names
                        .global("alg", &format!("{}_{}", variant.ty.name, index.index()))
                        .into();
                    let (block, variables) =
                        (unit.block(variant).ty.clone(), unit.block(variant).fields.to_vec());
                    unit.declarations.push(Declaration::Verbatim {
                        symbol: symbol.clone(),
                        block,
                        variables,
                        text: text.to_string(),
                        name: variant.ty.name.clone(),
                        span: text.span,
                    });
                    symbol
                }
            };
            format!("{symbol}(self);").into()
        }))
    }

    /// Stores a variable of the local copy in the block.
    pub fn store_back(&mut self, variant: &Rc<Variant>, index: VariableId) -> Statement {
        Statement::Code(self.function(variant, ("store", index.index()), |unit| {
            format!("kept->{0} = self->{0};", unit.block(variant).fields[index.index()]).into()
        }))
    }

    /// A guard stands where it is tested, unless it needs variables of its own.
    pub fn guard(&mut self, variant: &Rc<Variant>, index: GuardId) -> Rc<str> {
        self.function(variant, ("guard", index.index()), |unit| {
            let routine = &variant.guards[index];
            if let ([_], [Stmt::Evaluate(Expr { kind: ExprKind::Assign(sides), .. })]) =
                (&routine.locals[..], &routine.body[..])
            {
                let mut writer = Writer::new(unit, Some(variant), Vec::new());
                let condition = writer.bare(&sides[1]);
                if writer.frame.temporaries.is_empty() {
                    return condition.into();
                }
            }
            format!("{}(self)", unit.routine(routine, Some(variant))).into()
        })
    }

    /// An assignment in which local 0, if there is one, is the variable `wire`.
    pub fn assignment(
        &mut self,
        variant: &Rc<Variant>,
        assignment: &Expr,
        wire: Option<Rc<str>>,
    ) -> Statement {
        let local = |wire: &Rc<str>| Local {
            name: wire.to_string(),
            ty: assignment.ty.clone(),
            passing: Passing::Not,
        };
        let locals = wire.iter().map(local).collect();
        Statement::code(Writer::new(self, Some(variant), locals).bare(assignment) + ";")
    }

    /// The function that runs an input event of a block inside a block. Its outputs go nowhere.
    pub(super) fn dispatcher(&mut self, variant: &Rc<Variant>, event: EntryId) -> Rc<str> {
        self.function(variant, ("event", event.index()), |unit| {
            let mut body =
                chart::bind(&chart::reaction(unit, variant, event, false), &mut |_| None);
            if !mentions_self(&body) {
                body.insert(0, Statement::code("(void)self;"));
            }
            let name = format!("{}_on_{}", variant.ty.name, variant.ty.entry(event).name);
            let symbol = unit.names.global("alg", &name);
            let head = format!("void {symbol}({} *self)", unit.block(variant).ty);
            unit.declarations.push(Declaration::Routine { head, body });
            symbol.into()
        })
    }

    /// The description of a block's outputs and those of one adapter, if there are any.
    pub fn outputs(&mut self, variant: &Rc<Variant>, adapter: Option<&str>) -> Option<Rc<str>> {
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
            .then(|| Rc::<str>::from(self.names.global("outputs", &variant.ty.name)));
        self.outputs.extend(symbol.clone().map(|symbol| (symbol, variant.clone(), pins)));
        self.block(variant).outputs.insert(key, symbol.clone());
        symbol
    }
}
