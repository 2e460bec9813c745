//! What an instance does when an event enters or leaves it.

use std::rc::Rc;

use fun4_base::{Duration, Id};
use fun4_network::{
    AlgorithmId, Behaviour, BlockId, Effect, Entry, Exit, ExitId, Reading, Role, Sample, Stimulus,
    Variant, Write,
};
use fun4_rtfm::{ResourceId, Statement, Variable};
use fun4_st::{Type, Value};

use crate::tasks::Urgency;
use crate::{Lowering, Node, chart};

/// Statements, with the resources that they touch.
type Access = (Vec<ResourceId>, Vec<Statement>);

pub(crate) fn claim(mut resources: Vec<ResourceId>, body: Vec<Statement>) -> Vec<Statement> {
    resources.sort_unstable();
    resources.dedup();
    if resources.is_empty() || body.is_empty() {
        body
    } else {
        vec![Statement::Claim { resources, body }]
    }
}

/// The claim of the wires that a block copies from or to, which takes `time` on a board.
fn claim_for((wires, mut copies): Access, time: Option<Duration>) -> Vec<Statement> {
    copies.extend(time.filter(|_| !wires.is_empty()).map(Statement::Copying));
    claim(wires, copies)
}

impl<'a> Lowering<'a> {
    pub(crate) fn variant(&self, block: BlockId) -> &'a Rc<Variant> {
        self.network.blocks[block]
            .variant
            .as_ref()
            .expect("a network without faults has a variant for each block")
    }

    /// The variable that holds an instance.
    pub(crate) fn block_variable(&mut self, id: BlockId) -> Rc<str> {
        if let Some(known) = &self.block_variables[id] {
            return known.clone();
        }
        let (block, variant) = (&self.network.blocks[id], self.variant(id));
        let ty = self.c.block(variant).ty.clone();
        let initial = match block.initial.is_empty() {
            true => self.c.block(variant).initial.clone(),
            false => {
                let mut fields: Vec<Value> =
                    variant.variables.fields.iter().map(|field| field.initial.clone()).collect();
                block
                    .initial
                    .iter()
                    .for_each(|(index, value)| fields[index.index()] = value.clone());
                self.c
                    .initializer(
                        &Value::List(fields.into()),
                        &Type::Struct(variant.variables.clone()),
                    )
                    .map(Rc::from)
            }
        };
        let symbol: Rc<str> = self.c.names.global("block", &block.path).into();
        self.program.variables.push(Variable { ty, symbol: symbol.clone(), initial });
        self.block_variables[id].insert(symbol).clone()
    }

    pub(crate) fn wire_variable(&mut self, reading: Reading) -> Rc<str> {
        if let Some(known) = self.wire_variables.get(&reading) {
            return known.clone();
        }
        let wire = &self.network.wires[reading.wire];
        let symbol: Rc<str> =
            self.c.names.global("wire", &self.network.wire_name(reading.wire)).into();
        let initial = self.c.initializer(&wire.copies[reading.copy], &wire.ty).map(Rc::from);
        self.program.variables.push(Variable {
            ty: self.c.type_name(&wire.ty),
            symbol: symbol.clone(),
            initial,
        });
        self.wire_variables.insert(reading, symbol.clone());
        if let (true, Some(wire_resource)) =
            (self.is_mirror(reading), self.wire_resources[reading.wire])
        {
            let field = self.c.block(self.variant(wire.block)).fields.clone();
            let place = [&self.block_variable(wire.block), ".", &field[wire.pin.index()]].concat();
            self.program.mirrors.insert(symbol.clone(), (wire_resource, place));
        }
        symbol
    }

    /// Whether a wire holds the same as its output whenever a task of its writer's priority looks.
    fn is_mirror(&mut self, reading: Reading) -> bool {
        let wire = &self.network.wires[reading.wire];
        let Some(variant) = &self.network.blocks[wire.block].variant else { return false };
        let is_set = |stimulus: &Stimulus| match stimulus.effect {
            Effect::SetWire(set, _) => set == reading,
            Effect::SetVariable(_) => stimulus.block == wire.block,
            Effect::Fire { .. } => false,
        };
        wire.original.is_none()
            && self.c.block(variant).usage.mirrored.contains(&wire.pin)
            && wire.copies[reading.copy] == variant.variable(wire.pin).initial
            && !self.network.stimuli.iter().any(is_set)
    }

    /// Puts the declaration of `self` in front of a body that uses it.
    pub(crate) fn with_self(&mut self, block: BlockId, body: Vec<Statement>) -> Vec<Statement> {
        self.declare_self(block, body, false)
    }

    fn declare_self(
        &mut self,
        block: BlockId,
        mut body: Vec<Statement>,
        on_copy: bool,
    ) -> Vec<Statement> {
        if crate::c::mentions_self(&body) {
            let (variable, ty) =
                (self.block_variable(block), self.c.block(self.variant(block)).ty.clone());
            let parts = match on_copy {
                true => ["ST_WORK_ON_COPY(", &ty, ", ", &variable, ");"],
                false => ["", &ty, " *const self = &", &variable, ";"],
            };
            body.reserve_exact(1);
            body.insert(0, Statement::code(parts.concat()));
        }
        body
    }

    pub(crate) fn samples(&self, entry: Entry) -> impl Iterator<Item = &'a Sample> + use<'a> {
        let block = &self.network.blocks[entry.block];
        let (with, is_inner) =
            (&block.ty.entry(entry.index).with, block.ty.is_inner_entry(entry.index));
        block
            .samples
            .iter()
            .filter(move |each| each.is_inner == is_inner && with.binary_search(&each.pin).is_ok())
    }

    fn sample(&mut self, entry: Entry) -> Access {
        let mut access = Access::default();
        for sample in self.samples(entry) {
            let wire = sample.reading.map(|reading| self.wire_variable(reading));
            access.0.extend(sample.reading.and_then(|reading| self.wire_resources[reading.wire]));
            let variant = self.variant(entry.block);
            access.1.push(self.c.assignment(variant, &sample.assignment, wire));
            let usage = &self.c.block(variant).usage;
            if usage.works_on_copy() && !usage.passing.contains(&sample.pin) {
                access.1.push(self.c.store_back(variant, sample.pin));
            }
        }
        access
    }

    pub(crate) fn writes(&self, exit: Exit) -> impl Iterator<Item = &'a Write> + use<'a> {
        let block = &self.network.blocks[exit.block];
        let (with, is_inner) =
            (&block.ty.exit(exit.index).with, block.ty.is_inner_exit(exit.index));
        block
            .writes
            .iter()
            .filter(move |each| each.is_inner == is_inner && with.binary_search(&each.pin).is_ok())
    }

    pub(crate) fn write(&mut self, exit: Exit) -> Access {
        let mut access = Access::default();
        for write in self.writes(exit) {
            access.0.extend(self.wire_resources[write.wire]);
            for copy in 0..self.network.wires[write.wire].copies.len() {
                let wire = self.wire_variable(Reading { wire: write.wire, copy });
                access.1.push(Statement::code(
                    [
                        &wire,
                        " = self->",
                        &self.c.block(self.variant(exit.block)).fields[write.pin.index()],
                        ";",
                    ]
                    .concat(),
                ));
            }
        }
        access
    }

    pub(crate) fn has_outputs(&self, block: BlockId) -> bool {
        self.network.blocks[block].ty.interface.data.values().any(|pin| pin.role != Role::Input)
    }

    pub(crate) fn trace(&mut self, exit: Exit) -> Option<Statement> {
        let block = &self.network.blocks[exit.block];
        let event = block.ty.interface.outputs.get(exit.index).filter(|_| block.is_traced)?;
        if block.ty.is_built_in() && event.name.starts_with("FUN4_") {
            return None;
        }
        let adapter = event.name.split_once('.').map(|(adapter, _)| adapter);
        let description = self.c.outputs(self.variant(exit.block), adapter);
        let data = description.map(|description| (description, self.block_variable(exit.block)));
        Some(Statement::Trace { event: [block.path.clone(), event.name.as_str().into()], data })
    }

    pub(crate) fn exit_body(&mut self, exit: Exit, urgency: Urgency) -> Vec<Statement> {
        let writes = claim_for(self.write(exit), self.writing_time(exit));
        let mut body = self.with_self(exit.block, writes);
        body.reserve_exact(1 + self.network.leaving(exit).len());
        body.extend(self.trace(exit));
        body.extend(self.deliver(exit, urgency));
        body
    }

    pub(crate) fn entry_body(&mut self, entry: Entry, urgency: Urgency) -> Vec<Statement> {
        let block = &self.network.blocks[entry.block];
        let sampling = self.sample(entry);
        let time = self.execution_time(entry);
        let on_copy = self.c.block(self.variant(entry.block)).usage.works_on_copy();
        let reaction = match &block.ty.behaviour {
            Behaviour::Chart(_) => {
                let variant = self.variant(entry.block);
                let reaction = chart::reaction(&mut self.c, variant, entry.index, on_copy);
                chart::bind(&reaction, &mut |placeholder| match *placeholder {
                    Statement::Call(output) => {
                        let exit = Exit { block: entry.block, index: ExitId::new(output.index()) };
                        Some(Statement::Call(self.function(Node::Exit(exit), urgency)))
                    }
                    Statement::Mark(algorithm) => self.mark(entry, AlgorithmId::new(algorithm)),
                    _ => time.adds_algorithms.then(|| placeholder.clone()),
                })
            }
            Behaviour::Service(_) => {
                self.note_stand_in(entry);
                self.service_reaction(entry, urgency)
            }
            Behaviour::Timer(_) => vec![self.timer_reaction(entry, urgency)],
            _ => return time.statements().chain(self.relay(entry, sampling, urgency)).collect(),
        };
        let mut body = claim_for(sampling, self.sampling_time(entry));
        body.reserve_exact(reaction.len() + 2);
        body.extend(time.statements().chain(reaction));
        self.declare_self(entry.block, body, on_copy)
    }

    /// An event passes the border of a composite. The composite is held only while the data does.
    fn relay(
        &mut self,
        entry: Entry,
        (mut resources, mut copies): Access,
        urgency: Urgency,
    ) -> Vec<Statement> {
        let mut body = Vec::new();
        for index in self.network.blocks[entry.block].causes(entry.index) {
            let exit = Exit { block: entry.block, index };
            let (wires, writes) = self.write(exit);
            let trace = self.trace(exit);
            copies.extend(writes);
            resources.extend(wires);
            if !copies.is_empty() || matches!(trace, Some(Statement::Trace { data: Some(_), .. })) {
                resources.extend(self.block_resources[entry.block]);
                let times = self.sampling_time(entry).into_iter().chain(self.writing_time(exit));
                copies.extend(times.map(Statement::Overhead));
            }
            copies.extend(trace);
            body = self.with_self(
                entry.block,
                claim(std::mem::take(&mut resources), std::mem::take(&mut copies)),
            );
            body.extend(self.calling_time(exit).map(Statement::Overhead));
            body.extend(self.deliver(exit, urgency));
        }
        body
    }
}
