//! Checks a block type's Structured Text against concrete types for its pins, which gives a
//! [`Variant`].

use std::rc::Rc;

use fun4_diagnostics::{Checked, Code, Diagnostics, Excerpt, all};
use fun4_st::tree::Expr;
use fun4_st::{
    Callable, Checker, Declared, Field, InnerBlock, Member, MemberKind, Scope, StructType, Type,
};

use super::block::{Algorithm, AlgorithmCode, Chart, Source, Variant};
use super::{Behaviour, BlockType, Side};
use crate::VariableId;

/// What a chart declares besides its pins.
#[derive(Default)]
struct Internals {
    scope: Scope,
    fields: Vec<Field>,
    inner_blocks: Vec<Rc<Variant>>,
}

impl BlockType {
    fn variable_name(&self, pin: VariableId) -> String {
        let name = &self.interface.data[pin].name;
        if name.is_empty() { &self.name } else { name }.clone()
    }

    /// The variant for these types, which is compiled on first use. `generics` has the type of each
    /// generic pin, in the order of the pins.
    pub(crate) fn variant(self: &Rc<Self>, generics: Vec<Type>) -> Checked<Rc<Variant>> {
        if let Some(known) = self.variants.borrow().get(&generics) {
            return known.clone();
        }
        let variant = self.compile(&generics, self.view.catalog.diagnostics()).map(Rc::new);
        self.variants.borrow_mut().insert(generics, variant.clone());
        variant
    }

    pub(crate) fn has_variant(&self, generics: &[Type]) -> bool {
        self.variants.borrow().contains_key(generics)
    }

    /// Whether the Structured Text suits these types. Nothing is reported.
    pub(crate) fn accepts(self: &Rc<Self>, generics: &[Type]) -> bool {
        self.compile(generics, &Diagnostics::default()).is_ok()
    }

    fn compile(self: &Rc<Self>, generics: &[Type], diagnostics: &Diagnostics) -> Checked<Variant> {
        let mut generics = generics.iter();
        let pins = self.interface.data.iter().filter_map(|(index, pin)| {
            let (ty, initial) = match &pin.declared {
                Declared::Concrete(ty, initial) => (ty.clone(), initial.clone()),
                _ => generics.next().map(|ty| (ty.clone(), ty.initial()))?,
            };
            Some(Field { name: self.variable_name(index), ty, initial })
        });
        let mut fields: Vec<Field> = pins.collect();
        let (mut algorithms, mut guards, mut inner_blocks) = (Vec::new(), Vec::new(), Vec::new());
        if let Behaviour::Chart(chart) = &self.behaviour {
            let internals =
                self.internals(chart, fields.iter().map(|field| Some(field.ty.clone())))?;
            let checker = || Checker::new(&self.view, &internals.scope, diagnostics);
            let checked = all(chart.algorithms.values().map(|algorithm| match &algorithm.source {
                Ok(Source::St(unit)) => {
                    checker().algorithm(unit).map(|routine| AlgorithmCode::St(routine.into()))
                }
                Ok(Source::C(text)) => Ok(AlgorithmCode::C(text.clone())),
                Err(reported) => Err(*reported),
            }));
            let conditions =
                all(chart.ecc.guards.values().map(|guard| checker().guard(guard).map(Rc::new)));
            all(internals
                .scope
                .methods
                .iter()
                .map(|method| method.check(&self.view, &internals.scope, diagnostics)))?;
            (algorithms, guards, inner_blocks) = (checked?, conditions?, internals.inner_blocks);
            fields.extend(internals.fields);
        }
        let variables = StructType::new(self.name.clone(), fields).into();
        Ok(Variant {
            ty: self.clone(),
            variables,
            algorithms: algorithms.into(),
            guards: guards.into(),
            inner_blocks,
        })
    }

    /// Fills in the pins whose type is `None` with the types that the algorithms assign to them.
    /// `pins` has an entry for each data pin.
    pub(crate) fn infer(&self, mut pins: Vec<Option<Type>>) -> Vec<Option<Type>> {
        let Behaviour::Chart(chart) = &self.behaviour else { return pins };
        // An output can be computed from another, so each round may settle more.
        while let Ok(Internals { scope, .. }) = self.internals(chart, pins.iter().cloned()) {
            let unreported = Diagnostics::default();
            for algorithm in chart.algorithms.values() {
                if let Ok(Source::St(unit)) = &algorithm.source {
                    let _ = Checker::new(&self.view, &scope, &unreported).algorithm(unit);
                }
            }
            let assigned = scope.assigned.take();
            if assigned.is_empty() {
                break;
            }
            for (pin, ty) in assigned {
                pins[pin] =
                    Some(pins[pin].as_ref().and_then(|known| known.common(&ty)).unwrap_or(ty));
            }
        }
        pins
    }

    fn internals(
        &self,
        chart: &Chart,
        pins: impl Iterator<Item = Option<Type>>,
    ) -> Checked<Internals> {
        let catalog = &self.view.catalog;
        let mut internals = Internals::default();
        let scope = &mut internals.scope;
        for (pin, ty) in self.interface.data.ids().zip(pins) {
            scope.members.push(Member {
                name: self.variable_name(pin),
                kind: ty.map_or(MemberKind::Open, MemberKind::Variable),
            });
        }
        let pin_names: Vec<Excerpt> = self
            .interface
            .data
            .values()
            .map(|pin| Excerpt::verbatim(&pin.name, pin.span))
            .collect();
        let internal_names =
            chart.constants.iter().chain(&chart.variables).map(|variable| &variable.name);
        let unique = catalog.require_unique(
            pin_names.iter().chain(internal_names).chain(chart.blocks.iter().map(|block| &block.0)),
        );
        let constants = all(chart.constants.iter().map(|constant| {
            let value = self
                .view
                .field(constant, scope)
                .map(|field| Expr::constant(field.ty, field.initial));
            scope.constants.push((constant.name.to_string(), value.clone()));
            value
        }));
        internals.fields =
            all(chart.variables.iter().map(|variable| self.view.field(variable, scope)))?;
        let member = |field: &Field| Member {
            name: field.name.clone(),
            kind: MemberKind::Variable(field.ty.clone()),
        };
        scope.members.extend(internals.fields.iter().map(member));
        for (name, ty) in &chart.blocks {
            if !matches!(ty.behaviour, Behaviour::Chart(_))
                || ty.interface.data.values().any(super::DataPin::is_generic)
            {
                let message = format!("`{}` cannot be an internal block", ty.name);
                let help = "use a basic or simple block without generic pins, or connect it in a composite";
                return Err(catalog.diagnostics().add(Code::Unsupported, name.span, message, help));
            }
            let variant = ty.variant(Vec::new())?;
            let state = Type::Struct(variant.variables.clone());
            self.view.with_checker(|checker| checker.limit_size(&state, name.span))?;
            let on = |side| {
                ty.interface.pins(fun4_model::PinKind::Data, side).map(|(index, _)| index).collect()
            };
            let events = ty.interface.inputs.values().map(|event| event.name.clone()).collect();
            internals.fields.push(Field {
                name: name.to_string(),
                initial: state.initial(),
                ty: state.clone(),
            });
            let block =
                InnerBlock { state, inputs: on(Side::Input), outputs: on(Side::Output), events };
            scope.members.push(Member { name: name.to_string(), kind: MemberKind::Block(block) });
            internals.inner_blocks.push(variant);
        }
        scope.methods = all(chart.methods.iter().map(|unit| unit.clone().map(Callable::new)))?;
        let callable = |algorithm: &Algorithm| match &algorithm.source {
            Ok(Source::St(unit)) => Some(Callable::new(unit.clone())),
            _ => None,
        };
        scope.algorithms = chart.algorithms.values().filter_map(callable).collect();
        unique.and(constants).map(|_| internals)
    }
}
