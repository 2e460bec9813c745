//! Which variables of a block type its ECC reads and writes, and the stores that this saves.

use std::collections::BTreeSet;
use std::rc::Rc;

use fun4_base::{Id, Table};
use fun4_network::{
    AlgorithmCode, AlgorithmId, Behaviour, Chart, EntryId, GuardId, Role, Transition, VariableId,
    Variant,
};
use fun4_st::Type;
use fun4_st::tree::{Expr, ExprKind, Passing, Routine, Stmt};
use rustc_hash::FxHashSet;

/// A larger block is not worth a copy in registers.
const MOST_COPIED_VARIABLES: usize = 24;

/// How a type uses its variables, by their indices. It is empty for a type with algorithms in C.
#[derive(Default)]
pub(crate) struct Usage {
    /// What each algorithm can write.
    pub written: Table<AlgorithmId, BTreeSet<VariableId>>,
    /// The inputs that every event samples before it can read them. Their values need not last, so
    /// a block that has any works on a local copy, and stores back only the rest.
    pub passing: BTreeSet<VariableId>,
    /// The outputs whose every change is at once carried by an event. Their wires always hold the
    /// same as they do, and can be the same memory.
    pub mirrored: BTreeSet<VariableId>,
}

#[derive(Default)]
struct Access {
    mentioned: BTreeSet<VariableId>,
    written: BTreeSet<VariableId>,
    methods: FxHashSet<*const Routine>,
}

impl Access {
    fn of(routine: &Routine) -> Self {
        let mut access = Self::default();
        access.statements(&routine.body);
        access
    }

    fn statements(&mut self, statements: &[Stmt]) {
        for statement in statements {
            match statement {
                Stmt::Evaluate(expr) => self.expression(expr),
                Stmt::If(arms, otherwise) => {
                    for (condition, body) in arms {
                        self.expression(condition);
                        self.statements(body);
                    }
                    self.statements(otherwise);
                }
                Stmt::For { counter, range, body, .. } => {
                    self.target(counter);
                    range.iter().chain([counter]).for_each(|expr| self.expression(expr));
                    self.statements(body);
                }
                Stmt::While(condition, body) | Stmt::Repeat(body, condition) => {
                    self.expression(condition);
                    self.statements(body);
                }
                Stmt::Exit | Stmt::Continue | Stmt::Return => {}
            }
        }
    }

    fn target(&mut self, place: &Expr) {
        match &place.kind {
            ExprKind::Member(index) => drop(self.written.insert(VariableId::new(*index))),
            ExprKind::Element { array, .. } => self.target(array),
            _ => place.operands().into_iter().for_each(|part| self.target(part)),
        }
    }

    fn expression(&mut self, expr: &Expr) {
        match &expr.kind {
            ExprKind::Member(index) => drop(self.mentioned.insert(VariableId::new(*index))),
            ExprKind::Assign(sides) => self.target(&sides[0]),
            ExprKind::Dispatch(inner, _) => self.target(inner),
            ExprKind::Call { routine, is_method, arguments } => {
                let parameters =
                    routine.locals.iter().filter(|local| local.passing != Passing::Not);
                let shared = arguments
                    .iter()
                    .zip(parameters)
                    .filter(|(_, parameter)| parameter.passing == Passing::ByReference);
                shared.for_each(|(argument, _)| self.target(argument));
                if *is_method && self.methods.insert(Rc::as_ptr(routine)) {
                    self.statements(&routine.body);
                }
            }
            _ => {}
        }
        expr.operands().into_iter().for_each(|part| self.expression(part));
    }
}

impl Usage {
    pub fn of(variant: &Variant) -> Self {
        let Behaviour::Chart(chart) = &variant.ty.behaviour else { return Self::default() };
        let algorithms = variant.algorithms.values().map(|algorithm| match algorithm {
            AlgorithmCode::St(routine) => Some(Access::of(routine)),
            AlgorithmCode::C(_) => None,
        });
        let guards = variant.guards.map(|guard| Access::of(guard));
        let guards_only_read = guards.values().all(|guard| guard.written.is_empty());
        let Some(algorithms) =
            algorithms.collect::<Option<Table<AlgorithmId, Access>>>().filter(|_| guards_only_read)
        else {
            return Self::default();
        };
        let pins = |role: Role| {
            let pins = variant.ty.interface.data.iter();
            pins.filter(move |(_, pin)| pin.role == role).map(|(index, _)| index)
        };
        let fields = &variant.variables.fields;
        let is_light = fields.len() <= MOST_COPIED_VARIABLES
            && fields.iter().map(|field| &field.ty).all(Type::is_scalar);
        let mut passing: BTreeSet<VariableId> = pins(Role::Input).filter(|_| is_light).collect();
        for (index, event) in variant.ty.interface.inputs.iter().filter(|_| is_light) {
            let read = readings(chart, index, &algorithms, &guards);
            passing.retain(|pin| event.with.contains(pin) || !read.contains(pin));
        }
        let written: Table<AlgorithmId, BTreeSet<VariableId>> =
            algorithms.map(|access| access.written.clone());
        let mut mirrored: BTreeSet<VariableId> = pins(Role::Output).collect();
        for state in chart.ecc.states.values() {
            let mut unsent: BTreeSet<VariableId> = BTreeSet::new();
            for action in &state.actions {
                unsent.extend(action.algorithm.iter().flat_map(|&algorithm| &written[algorithm]));
                if let Some(output) = action.output {
                    let with = &variant.ty.exit(output).with;
                    mirrored.retain(|pin| !unsent.contains(pin) || with.binary_search(pin).is_ok());
                    unsent.clear();
                }
            }
            mirrored.retain(|pin| !unsent.contains(pin));
        }
        Self { written, passing, mirrored }
    }

    pub fn works_on_copy(&self) -> bool {
        !self.passing.is_empty()
    }
}

/// The variables that the reaction to an input event can look at.
fn readings(
    chart: &Chart,
    event: EntryId,
    algorithms: &Table<AlgorithmId, Access>,
    guards: &Table<GuardId, Access>,
) -> BTreeSet<VariableId> {
    let ecc = &chart.ecc;
    let entered = ecc.entered(ecc.awaiting(event), event);
    let first = ecc.awaiting(event).iter().flat_map(|&state| ecc.first_steps(state, event));
    let steps = first.chain(entered.iter().flat_map(|&state| ecc.next_steps(state)));
    let tested = steps.filter_map(|step: &Transition| Some(&guards[step.guard?]));
    let actions = entered.iter().flat_map(|&state| &ecc.states[state].actions);
    let run = actions.filter_map(|action| Some(&algorithms[action.algorithm?]));
    tested.chain(run).flat_map(|access| &access.mentioned).copied().collect()
}
