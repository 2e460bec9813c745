//! Calls of methods, functions and inner blocks.

use std::cell::Cell;

use std::rc::Rc;

use fun4_diagnostics::{Checked, Code, Diagnostics, Span, all, suggest};

use super::target::Target;
use super::{Callable, Checker, Declared, Globals, InnerBlock, MemberKind, Scope};
use crate::Type;
use crate::syntax::{Argument, Direction, Expression, ExpressionKind, Name, Section, Variable};
use crate::tree::{Expr, ExprKind, Passing, Routine, Unary};

/// How many routines may be under way in one chain of calls.
const DEEPEST_CALL: usize = 64;

thread_local!(static CALL_DEPTH: Cell<usize> = const { Cell::new(0) });

/// Where a callable was declared.
#[derive(Clone, Copy)]
struct Home<'a>(&'a dyn Globals, &'a Scope, &'a Diagnostics);

impl<'a> Home<'a> {
    fn checker(self) -> Checker<'a> {
        Checker::new(self.0, self.1, self.2)
    }
}

impl Callable {
    fn parameters(&self) -> Vec<&Variable> {
        self.unit.variables.iter().filter(|variable| variable.section.is_parameter()).collect()
    }

    fn instance(&self, types: Vec<Type>, home: Home<'_>, span: Span) -> Checked<Rc<Routine>> {
        if let Some(known) = self.instances.borrow().get(&types) {
            return known.clone();
        }
        let name = &self.unit.name.value;
        if CALL_DEPTH.get() >= DEEPEST_CALL {
            let message = format!("calls nest more than {DEEPEST_CALL} deep at `{name}`");
            return Err(home.2.add(Code::Limit, span, message, "join some of the functions"));
        }
        if self.is_being_checked.replace(true) {
            let help = "use a loop: with recursion the stack has no bound";
            return Err(home.2.add(Code::Recursion, span, format!("`{name}` calls itself"), help));
        }
        CALL_DEPTH.set(CALL_DEPTH.get() + 1);
        let routine = home.checker().unit(&self.unit, &types).map(Rc::new);
        CALL_DEPTH.set(CALL_DEPTH.get() - 1);
        self.is_being_checked.set(false);
        self.instances.borrow_mut().insert(types, routine.clone());
        routine
    }

    /// Checks the body even if nothing calls it. If a parameter is generic, only the parameters'
    /// types are checked now, and the body waits for a call.
    pub fn check(
        &self,
        globals: &dyn Globals,
        scope: &Scope,
        diagnostics: &Diagnostics,
    ) -> Checked<()> {
        let home = Home(globals, scope, diagnostics);
        let declared =
            all(self.parameters().iter().map(|parameter| home.checker().declared(&parameter.ty)))?;
        let concrete =
            |declared| if let Declared::Concrete(ty, _) = declared { Some(ty) } else { None };
        match declared.into_iter().map(concrete).collect() {
            Some(types) => self.instance(types, home, self.unit.name.span).map(|_| ()),
            None => Ok(()),
        }
    }
}

/// What one argument of a call stands for.
pub(super) enum Operand {
    Value(Expr),
    /// A variable that is passed by reference.
    Shared(Expr),
    /// Where an output goes after the call.
    Target(Target),
}

impl Checker<'_> {
    /// Checks a call, and returns it together with whether it gives a value.
    pub(super) fn call(
        &mut self,
        callee: &Expression,
        arguments: &[Argument],
        wanted: Option<&Type>,
        span: Span,
    ) -> Checked<(Expr, bool)> {
        let scope = self.scope;
        let inner_block = |expression: &Expression| {
            let member = self.member_named(expression)?;
            let MemberKind::Block(block) = &scope.members[member].kind else { return None };
            Some((Expr::new(block.state.clone(), ExprKind::Member(member)), block))
        };
        if let Some((state, block)) = inner_block(callee) {
            return self.call_block(state, block, None, arguments, span);
        }
        let name = match &callee.kind {
            ExpressionKind::Name(name) => Name { value: name.clone(), span: callee.span },
            ExpressionKind::Member(whole, name) if whole.is_named("THIS") => name.clone(),
            ExpressionKind::Member(whole, event)
                if let Some((state, block)) = inner_block(whole) =>
            {
                return self.call_block(state, block, Some(event), arguments, span);
            }
            _ => {
                let help = "call a function, a method, or an event of an internal block";
                return Err(self.fault(
                    Code::WrongCall,
                    callee.span,
                    "this cannot be called",
                    help,
                ));
            }
        };
        if let Some(method) = scope.routine(&name.value, !arguments.is_empty()) {
            let home = Home(self.globals, scope, self.diagnostics);
            return self.call_routine(method, home, true, arguments, span);
        }
        if let Some(found) = self.globals.function(&name) {
            let (function, globals) = found?;
            let home = Home(&*globals, &Scope::default(), globals.diagnostics());
            return self.call_routine(&function, home, false, arguments, span);
        }
        self.standard(&name, arguments, wanted, span)
    }

    /// Finds the argument for each of `parameters`, which are given by name and section. A
    /// parameter that the call leaves out gets `None`.
    pub(super) fn match_arguments<'b>(
        &self,
        parameters: &[(&str, Section)],
        arguments: &'b [Argument],
    ) -> Checked<Vec<Option<&'b Argument>>> {
        // Without names, inputs come first, then in-out variables, then outputs.
        let mut positions: Vec<usize> = (0..parameters.len()).collect();
        positions.sort_by_key(|&at| {
            (parameters[at].1 == Section::Output, parameters[at].1 == Section::InOut)
        });
        let mut matched = vec![None; parameters.len()];
        all(arguments.iter().enumerate().map(|(position, argument)| {
            let span = argument.name.as_ref().map_or(argument.value.span, |name| name.span);
            let refuse =
                |message: String, help: String| self.fault(Code::WrongCall, span, message, help);
            let index = match &argument.name {
                None => *positions.get(position).ok_or_else(|| {
                    refuse(
                        "this argument is one too many".into(),
                        format!("give at most {}", parameters.len()),
                    )
                })?,
                Some(name) => {
                    let names = parameters.iter().map(|parameter| parameter.0);
                    names
                        .clone()
                        .position(|known| known.eq_ignore_ascii_case(&name.value))
                        .ok_or_else(|| {
                            let otherwise = format!(
                                "use one of: {}",
                                names.clone().collect::<Vec<_>>().join(", ")
                            );
                            refuse(
                                format!("there is no parameter `{}`", name.value),
                                suggest(&name.value, names, &otherwise),
                            )
                        })?
                }
            };
            let (name, section) = parameters[index];
            if argument.name.is_some()
                && (section == Section::Output) == (argument.direction == Direction::In)
            {
                let help = "write `input := value` and `output => variable`";
                return Err(refuse(
                    format!("`{name}` is passed in the wrong direction"),
                    help.into(),
                ));
            }
            match matched[index].replace(argument) {
                Some(_) => Err(refuse(format!("`{name}` is given twice"), "remove one".into())),
                None => Ok(()),
            }
        }))?;
        Ok(matched)
    }

    /// Evaluates values, and the indices of variables, in the order in which their arguments are
    /// written. They are returned in that order, each with the index of its parameter.
    pub(super) fn evaluate_arguments<'b>(
        &mut self,
        mut operands: Vec<(usize, &'b Argument, Operand)>,
        before: &mut Vec<Expr>,
    ) -> Vec<(usize, &'b Argument, Operand)> {
        operands.sort_by_key(|(_, argument, _)| argument.value.span.start);
        let last_effect = operands.iter().rposition(|(.., operand)| match operand {
            Operand::Value(value) | Operand::Shared(value) => value.has_effects(),
            Operand::Target(target) => target.has_effects(),
        });
        let evaluate = |(position, (parameter, argument, operand))| {
            let must_last = last_effect.is_some_and(|last| position < last);
            let operand = match operand {
                Operand::Value(value) if must_last => Operand::Value(self.keep(value, before)),
                Operand::Value(value) => Operand::Value(self.settle(value, before)),
                Operand::Shared(place) if must_last => Operand::Shared(self.pin(place, before)),
                Operand::Shared(place) => Operand::Shared(place.after(before)),
                // The call itself may change what an index reads.
                Operand::Target(target) => Operand::Target(self.pin_target(target, before)),
            };
            (parameter, argument, operand)
        };
        operands.into_iter().enumerate().map(evaluate).collect()
    }

    /// Hands an output to the target that an argument names.
    pub(super) fn hand_over(
        &mut self,
        output: Expr,
        argument: &Argument,
        target: Target,
    ) -> Checked<Expr> {
        let span = argument.value.span;
        let output = match argument.direction {
            Direction::OutNegated if output.ty.kind() != Some(crate::Kind::Bits) => {
                let message = format!("NOT does not apply to `{}`", output.ty);
                return Err(self.fault(Code::TypeMismatch, span, message, "remove the NOT"));
            }
            Direction::OutNegated => Expr::unary(Unary::Not, output),
            _ => output,
        };
        self.store(target, output, span)
    }

    fn call_routine(
        &mut self,
        callable: &Callable,
        home: Home<'_>,
        is_method: bool,
        arguments: &[Argument],
        span: Span,
    ) -> Checked<(Expr, bool)> {
        let parameters = callable.parameters();
        let names: Vec<_> = parameters
            .iter()
            .map(|parameter| (parameter.name.value.as_str(), parameter.section))
            .collect();
        let matched = self.match_arguments(&names, arguments)?;
        let mut operands = Vec::new();
        let mut passed =
            all(parameters.iter().zip(matched).enumerate().map(|(at, (parameter, argument))| {
                let mut value = self.pass(parameter, argument, home, span)?;
                if parameter.section == Section::Output {
                    value = self.local(&parameter.name.value, value.ty, Passing::Not);
                }
                if let Some(argument) = argument {
                    operands.push((
                        at,
                        argument,
                        match parameter.section {
                            Section::Output => Operand::Target(self.target(&argument.value)?),
                            Section::InOut => Operand::Shared(value.take()),
                            _ => Operand::Value(value.take()),
                        },
                    ));
                }
                Ok(value)
            }))?;
        let (mut before, mut after) = (Vec::new(), Vec::new());
        for (at, argument, operand) in self.evaluate_arguments(operands, &mut before) {
            match operand {
                Operand::Value(value) | Operand::Shared(value) => passed[at] = value,
                Operand::Target(target) => {
                    after.push(self.hand_over(passed[at].clone(), argument, target))
                }
            }
        }
        let after = all(after)?;
        let routine =
            callable.instance(passed.iter().map(|value| value.ty.clone()).collect(), home, span)?;
        let result = routine.result.map(|local| routine.locals[local].ty.clone());
        let kind = ExprKind::Call { routine, is_method, arguments: passed };
        let call = Expr::new(result.clone().unwrap_or(Type::BOOL), kind);
        Ok(match result {
            _ if after.is_empty() => (Expr::sequence(before, call), result.is_some()),
            Some(_) => {
                let value = self.keep(call, &mut before);
                before.extend(after);
                (Expr::sequence(before, value), true)
            }
            None => {
                let steps = [before, vec![call], after].concat();
                (Expr::new(Type::BOOL, ExprKind::Sequence(steps)), false)
            }
        })
    }

    /// Checks the argument for one parameter and returns what is passed, which is the initial value
    /// for an input that is left out. For an output only the type of the result counts.
    fn pass(
        &mut self,
        parameter: &Variable,
        argument: Option<&Argument>,
        home: Home<'_>,
        span: Span,
    ) -> Checked<Expr> {
        let declared = home.checker().declared(&parameter.ty)?;
        let name = &parameter.name.value;
        let (value, span) =
            match (parameter.section, argument.map(|argument| &argument.value), &declared) {
                (Section::Input, Some(value), Declared::Concrete(ty, _)) => {
                    return self.expect(value, ty);
                }
                (Section::Input | Section::Output, _, Declared::Concrete(..)) => {
                    let initial =
                        parameter.initial.as_ref().filter(|_| parameter.section == Section::Input);
                    let (ty, value) = home.checker().concrete(&parameter.ty, initial)?;
                    return Ok(Expr::constant(ty, value));
                }
                (Section::Input, Some(value), _) => (self.expression(value, None)?, value.span),
                (_, Some(value), _) => (self.changed_variable(value)?, value.span),
                (_, None, _) => {
                    let message = format!("this call lacks `{name}`");
                    return Err(self.fault(
                        Code::WrongCall,
                        span,
                        message,
                        "pass a variable for it",
                    ));
                }
            };
        if declared.admits(&value.ty) {
            return Ok(value);
        }
        let message = format!("`{name}` takes `{declared}`, not `{}`", value.ty);
        Err(self.fault(Code::TypeMismatch, span, message, "pass a variable of that type"))
    }

    fn call_block(
        &mut self,
        state: Expr,
        block: &InnerBlock,
        event: Option<&Name>,
        arguments: &[Argument],
        span: Span,
    ) -> Checked<(Expr, bool)> {
        let is_it = |name: &String| match event {
            Some(event) => name.eq_ignore_ascii_case(&event.value),
            None => block.events.len() == 1,
        };
        let (Some(event), Type::Struct(structure)) =
            (block.events.iter().position(is_it), &block.state)
        else {
            let message = format!("this call names no input event of `{}`", block.state);
            return Err(self.fault(
                Code::WrongCall,
                span,
                message,
                format!("use one of: {}", block.events.join(", ")),
            ));
        };
        let inputs = block.inputs.iter().map(|&field| (field, Section::Input));
        let pins: Vec<_> =
            inputs.chain(block.outputs.iter().map(|&field| (field, Section::Output))).collect();
        let names: Vec<_> = pins
            .iter()
            .map(|&(field, section)| (structure.fields[field].name.as_str(), section))
            .collect();
        let mut operands = Vec::new();
        for (&(field, section), argument) in
            pins.iter().zip(self.match_arguments(&names, arguments)?)
        {
            let Some(argument) = argument else { continue };
            operands.push((
                field,
                argument,
                match section {
                    Section::Input => {
                        Operand::Value(self.expect(&argument.value, &structure.fields[field].ty)?)
                    }
                    _ => Operand::Target(self.target(&argument.value)?),
                },
            ));
        }
        let may_read_pins = |part: &Expr| match part.kind {
            ExprKind::Call { is_method, .. } => is_method,
            ExprKind::Member(_) => part.ty == state.ty,
            _ => false,
        };
        let (mut before, mut inputs, mut after) = (Vec::new(), Vec::new(), Vec::new());
        for (field, argument, operand) in self.evaluate_arguments(operands, &mut before) {
            let pin = state.clone().field(field);
            match operand {
                // No input is set until all arguments are known.
                Operand::Value(value) if !inputs.is_empty() && value.any(&may_read_pins) => {
                    inputs.push(pin.assign(self.keep(value, &mut before)));
                }
                Operand::Value(value) | Operand::Shared(value) => inputs.push(pin.assign(value)),
                Operand::Target(target) => after.push(self.hand_over(pin, argument, target)?),
            }
        }
        let kind = ExprKind::Dispatch(state.into(), event);
        let steps = [before, inputs, vec![Expr::new(Type::BOOL, kind)], after].concat();
        Ok((Expr::new(Type::BOOL, ExprKind::Sequence(steps)), false))
    }
}
