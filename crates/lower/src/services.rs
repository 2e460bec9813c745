//! Service blocks that the user writes in C.
//!
//! A handler does not call the blocks behind it. It marks outputs, and these are delivered when it
//! returns, each at most once. So the chain is as visible to the analyses as any other.

use std::rc::Rc;

use fun4_base::Id;
use fun4_diagnostics::Code;
use fun4_network::{Behaviour, BlockId, Entry, Exit, ExitId, VariableId};
use fun4_rtfm::{
    Service, ServiceInstance, ServiceOutput, Statement, TaskId, Variable, identifier,
    string_literal,
};

use crate::tasks::Urgency;
use crate::{Lowering, Node, Unimplemented};

impl Lowering<'_> {
    /// Whether the user's C is part of the program.
    fn is_linked(&self, block: BlockId) -> bool {
        let ty = &self.network.blocks[block].ty;
        let (Behaviour::Service(service), None) = (&ty.behaviour, ty.core()) else { return false };
        service.is_implemented
            || self.driver(block).is_some()
            || self.surroundings.unimplemented == Unimplemented::IsCalled
                && self.network.blocks[block].is_traced
    }

    /// The variables that an output carries.
    fn carried(&mut self, exit: Exit) -> Vec<Variable> {
        let variant = self.variant(exit.block);
        let variable = |&pin: &VariableId| Variable {
            ty: self.c.type_name(&variant.variable(pin).ty),
            symbol: self.c.block(variant).fields[pin.index()].as_str().into(),
            initial: None,
        };
        variant.ty.exit(exit.index).with.iter().map(variable).collect()
    }

    pub(crate) fn add_service(&mut self, id: BlockId) {
        let block = &self.network.blocks[id];
        let (Behaviour::Service(declared), true) = (&block.ty.behaviour, self.is_linked(id)) else {
            return;
        };
        let (variant, interface) = (self.variant(id), &block.ty.interface);
        let index =
            self.services.get(&Rc::as_ptr(variant)).copied().unwrap_or(self.program.services.len());
        if self.services.insert(Rc::as_ptr(variant), index).is_none() {
            if declared.is_implemented
                && self.program.services.iter().any(|other| other.file == declared.file)
            {
                let message = format!(
                    "`{}` is written in C, so all its instances need the same generic types",
                    block.ty.name
                );
                self.diagnostics.add(
                    Code::GenericType,
                    block.span,
                    message,
                    "convert the inputs, or make a second type",
                );
            }
            let (symbol, driver) = (self.c.block(variant).ty.clone(), self.driver(id));
            let outputs = interface.outputs.ids().map(|index| Exit { block: id, index });
            let output = |exit: Exit| ServiceOutput {
                name: identifier(&interface.outputs[exit.index].name),
                fields: self.carried(exit),
            };
            let outputs = outputs.map(output).collect();
            self.program.services.push(Service {
                name: block.ty.name.clone(),
                stem: symbol.trim_start_matches("fb_").to_owned(),
                symbol,
                inputs: interface.inputs.values().map(|event| identifier(&event.name)).collect(),
                outputs,
                instances: Vec::new(),
                is_implemented: declared.is_implemented || driver.is_some(),
                driver,
                bound: Default::default(),
                file: declared.file.clone(),
                span: block.span,
            });
        }
        let bind = |&index: &ExitId| {
            let source = self.source(Exit { block: id, index }, Urgency::default());
            (
                index.index(),
                self.program.functions[self.program.sources[source].function].symbol.clone(),
            )
        };
        let sources = block.sources.iter().map(bind).collect();
        let instance = ServiceInstance { variable: self.block_variable(id), sources };
        self.program.services[index].instances.push(instance);
    }

    pub(crate) fn service_reaction(&mut self, entry: Entry, urgency: Urgency) -> Vec<Statement> {
        if let Some(handler) = self.core_handler(entry, urgency) {
            return vec![handler];
        }
        let block = &self.network.blocks[entry.block];
        let ty = self.c.block(self.variant(entry.block)).ty.clone();
        let mut body = Vec::new();
        if self.is_linked(entry.block) {
            body.push(Statement::code(format!(
                "{ty}_{}(self);",
                identifier(&block.ty.entry(entry.index).name)
            )));
        }
        for index in block.causes(entry.index) {
            let is_marked = format!("st_take_mark(&self->fun4_marks[{}])", index.index());
            let call = Statement::Call(
                self.function(Node::Exit(Exit { block: entry.block, index }), urgency),
            );
            body.push(Statement::Choice {
                arms: vec![(is_marked.into(), vec![call])],
                otherwise: Vec::new(),
            });
        }
        let name = string_literal(self.network.entry_name(entry));
        body.push(Statement::code(format!(
            "st_check_marks(self->fun4_marks, sizeof self->fun4_marks, {name});"
        )));
        body
    }

    /// Gives the task of a source an argument, and returns what stores it in the block.
    pub(crate) fn take_argument(&mut self, exit: Exit, task: TaskId) -> Option<Statement> {
        let (variable, copies) = self.carrier(exit)?;
        self.program.tasks[task].argument = Some(variable);
        Some(copies)
    }

    /// The variable that holds what a source has posted, and what stores that in the block.
    pub(crate) fn carrier(&mut self, exit: Exit) -> Option<(Variable, Statement)> {
        let fields = self.carried(exit);
        if fields.is_empty() || !self.is_linked(exit.block) {
            return None;
        }
        let variant = self.variant(exit.block);
        let sizes = variant
            .ty
            .exit(exit.index)
            .with
            .iter()
            .map(|&pin| variant.variable(pin).ty.size().next_multiple_of(8) + 8);
        self.largest_argument = self.largest_argument.max(sizes.sum());
        let event = identifier(&self.network.blocks[exit.block].ty.exit(exit.index).name);
        let ty = format!("{}_{event}_data", self.c.block(self.variant(exit.block)).ty).into();
        let symbol: Rc<str> = self.c.names.global("data", &self.network.exit_name(exit)).into();
        let copies = fields
            .iter()
            .map(|field| Statement::code(format!("self->{0} = {symbol}.{0};", field.symbol)))
            .chain(self.storing_time(exit).map(Statement::Overhead))
            .collect();
        Some((Variable { ty, symbol, initial: None }, Statement::TakeArgument(copies)))
    }
}
