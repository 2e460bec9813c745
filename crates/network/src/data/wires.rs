//! Wires, parameters and initial values: what each event samples and writes.

use std::rc::Rc;

use fun4_base::{Id, Table};
use fun4_diagnostics::{Checked, Code, Excerpt, Span, suggest};
use fun4_st::tree::{Expr, ExprKind, Unary};
use fun4_st::{Declared, Kind, Scope, Type, Value};
use rustc_hash::FxHashMap;

use crate::data::feeds::{Feed, Feeds, Origin};
use crate::instances::stimuli::Resolved;
use crate::instances::{Instances, Terminal};
use crate::types::{Pin, Side};
use crate::{
    BlockId, DeviceId, Effect, Network, Reading, Role, Sample, Stimulus, Types, VariableId,
    Variant, Wire, WireId, Write,
};

struct Builder<'a> {
    network: &'a mut Network,
    instances: &'a Instances,
    feeds: &'a Feeds,
    types: &'a Types,
    wires: FxHashMap<Terminal, WireId>,
    replicas: FxHashMap<(Reading, DeviceId), WireId>,
}

/// Gives the blocks of `network` their variants, initial values, samples and writes, and adds the
/// wires and the stimuli.
pub(crate) fn build(
    network: &mut Network,
    instances: &Instances,
    feeds: &Feeds,
    variants: &Table<BlockId, Option<Rc<Variant>>>,
    stimuli: &[Resolved],
    types: &Types,
) {
    for (block, variant) in variants.iter() {
        network.blocks[block].variant.clone_from(variant);
    }
    let mut builder = Builder {
        network,
        instances,
        feeds,
        types,
        wires: FxHashMap::default(),
        replicas: FxHashMap::default(),
    };
    // A composite comes before its parts, so their wires start at the values that it starts with.
    for (block, feeds) in feeds.iter().filter(|(block, _)| variants[*block].is_some()) {
        for feed in feeds {
            let _ = builder.connect(block, feed);
        }
        builder.close_in_outs(block);
    }
    for stimulus in stimuli {
        let _ = builder.add_stimulus(stimulus);
    }
}

/// `whole` with the part at `path` replaced.
fn replaced(whole: &Value, path: &[usize], part: Value) -> Value {
    let (Value::List(fields), [first, rest @ ..]) = (whole, path) else { return part };
    let mut fields = fields.to_vec();
    fields[*first] = replaced(&fields[*first], rest, part);
    Value::List(fields.into())
}

fn select(whole: Expr, path: &[usize]) -> Expr {
    path.iter().fold(whole, |whole, &field| whole.field(field))
}

impl Builder<'_> {
    /// The type and the initial value of a pin. `None` where its block has a fault.
    fn type_and_initial(&self, block: BlockId, pin: VariableId) -> Option<(Type, Value)> {
        let block = &self.network.blocks[block];
        match (&block.variant, &block.ty.interface.data[pin].declared) {
            (Some(variant), _) => {
                let field = variant.variable(pin);
                let stated =
                    block.initial.iter().rfind(|(index, _)| *index == pin).map(|(_, value)| value);
                Some((field.ty.clone(), stated.unwrap_or(&field.initial).clone()))
            }
            (None, Declared::Concrete(ty, initial)) => Some((ty.clone(), initial.clone())),
            (None, _) => None,
        }
    }

    fn member_path(&self, mut ty: Type, members: &[Excerpt]) -> Checked<Vec<usize>> {
        let mut path = Vec::new();
        for member in members {
            let fields =
                if let Type::Struct(structure) = &ty { &structure.fields[..] } else { &[] };
            let index =
                fields.iter().position(|field| member.is(&field.name)).ok_or_else(|| {
                    let help = suggest(
                        &member.text,
                        fields.iter().map(|field| &field.name),
                        "name a member of a structure",
                    );
                    self.types.diagnostics().add(
                        Code::UnknownPin,
                        member.span,
                        format!("`{ty}` has no member `{member}`"),
                        help,
                    )
                })?;
            path.push(index);
            ty = fields[index].ty.clone();
        }
        Ok(path)
    }

    /// The wire that a pin writes. It is made when the first input needs it.
    fn wire(&mut self, (block, pin): Terminal) -> Option<WireId> {
        if let Some(&wire) = self.wires.get(&(block, pin)) {
            return Some(wire);
        }
        let (ty, mut initial) = self.type_and_initial(block, pin.variable())?;
        let instance = &self.instances.all[block];
        // The wire of the first block of an in-out chain, or of an unconnected pin of a
        // subapplication, starts at the pin's parameter.
        let is_kept = instance.ty.is_subapp()
            || instance.ty.interface.data[pin.variable()].role == Role::InOut
                && pin.side == Side::Output;
        if let Some(parameter) = instance.parameters.iter().find(|parameter| {
            is_kept && parameter.pin == pin.variable() && parameter.members.is_empty()
        }) {
            initial = parameter.view.value(&parameter.text, &ty, &Scope::default()).ok()?;
        }
        let wire = self.network.wires.push(Wire {
            block,
            pin: pin.variable(),
            ty,
            device: instance.device,
            original: None,
            copies: vec![initial],
        });
        self.wires.insert((block, pin), wire);
        self.network.blocks[block].writes.push(Write {
            pin: pin.variable(),
            is_inner: pin.side == Side::Input,
            wire,
        });
        Some(wire)
    }

    /// The replica of `original` on `device`: a wire that stands for it there. It is made when it
    /// is first needed.
    fn replica(&mut self, original: Reading, device: DeviceId) -> WireId {
        let wires = &mut self.network.wires;
        *self.replicas.entry((original, device)).or_insert_with(|| {
            let Wire { block, pin, ref ty, ref copies, .. } = wires[original.wire];
            let (ty, copies) = (ty.clone(), vec![copies[original.copy].clone()]);
            wires.push(Wire {
                block,
                pin,
                ty,
                device: Some(device),
                original: Some(original),
                copies,
            })
        })
    }

    fn add_sample(
        &mut self,
        block: BlockId,
        sink: Pin,
        reading: Option<Reading>,
        assignment: Expr,
    ) {
        let is_inner = sink.side == Side::Output;
        let samples = &mut self.network.blocks[block].samples;
        // Most blocks have one or two samples, and there can be a million blocks.
        samples.reserve_exact(1);
        samples.push(Sample { pin: sink.variable(), is_inner, reading, assignment });
    }

    fn connect(&mut self, block: BlockId, feed: &Feed) -> Checked<()> {
        let pin = feed.sink.variable();
        let Some((ty, initial)) = self.type_and_initial(block, pin) else { return Ok(()) };
        let path = self.member_path(ty.clone(), &feed.members)?;
        let target = select(Expr::new(ty, ExprKind::Member(pin.index())), &path);
        let parameter = feed
            .parameter
            .as_ref()
            .map(|(text, view)| view.value(text, &target.ty, &Scope::default()))
            .transpose();
        let interface = &self.instances.all[block].ty.interface;
        let is_listed = interface.is_listed(feed.sink.side, pin);
        if let (Ok(Some(value)), false) = (&parameter, is_listed) {
            self.network.blocks[block]
                .initial
                .push((pin, replaced(&initial, &path, value.clone())));
        }
        match (&feed.origin, parameter?) {
            (Some(origin), parameter) => {
                self.connect_wire(block, feed, origin, target, parameter)?
            }
            (None, Some(value)) if is_listed && interface.data[pin].role != Role::InOut => {
                let value = Expr::constant(target.ty.clone(), value);
                self.add_sample(block, feed.sink, None, target.assign(value));
            }
            (None, _) => {}
        }
        Ok(())
    }

    fn connect_wire(
        &mut self,
        block: BlockId,
        feed: &Feed,
        origin: &Origin,
        target: Expr,
        parameter: Option<Value>,
    ) -> Checked<()> {
        let (source, pin) = origin.terminal;
        let Some((ty, _)) = self.type_and_initial(source, pin.variable()) else { return Ok(()) };
        let path = self.member_path(ty.clone(), &origin.members)?;
        let mut value = select(Expr::new(ty, ExprKind::Local(0)), &path);
        let is_in_out =
            self.instances.all[block].ty.interface.data[feed.sink.variable()].role == Role::InOut;
        self.require_fit(origin, (block, feed.sink), &value.ty, &target.ty, is_in_out)?;
        let [Some(home), Some(device)] = [source, block].map(|end| self.instances.all[end].device)
        else {
            // If either end does not run, the input keeps its parameter.
            let constant = parameter.map(|value| Expr::constant(target.ty.clone(), value));
            constant.into_iter().for_each(|constant| {
                self.add_sample(block, feed.sink, None, target.clone().assign(constant))
            });
            return Ok(());
        };
        let is_shared = is_in_out
            && self.instances.all[source].ty.interface.data[pin.variable()].role == Role::InOut;
        if is_shared && home != device {
            let message = format!(
                "the in-out variable `{}` cannot be shared between two devices",
                self.instances.pin_name(origin.terminal)
            );
            let help = "map both blocks to one device, or use an input and an output";
            return Err(self.types.diagnostics().add(
                Code::BetweenDevices,
                origin.span,
                message,
                help,
            ));
        }
        let Some(wire) = self.wire(origin.terminal) else { return Ok(()) };

        let mut reading = Reading { wire, copy: 0 };
        let negate =
            |value: Expr| if origin.is_negated { Expr::unary(Unary::Not, value) } else { value };
        let start = parameter
            .filter(|_| !is_in_out)
            .map(|start| negate(Expr::constant(target.ty.clone(), start)).convert(&value.ty));
        if let Some(start) = start.as_ref().and_then(Expr::value) {
            let copies = &mut self.network.wires[wire].copies;
            let start = replaced(&copies[0], &path, start.clone());
            if start != copies[0] {
                reading.copy = copies.len();
                copies.push(start);
            }
        }
        if home != device {
            reading = Reading { wire: self.replica(reading, device), copy: 0 };
        }
        value = negate(value);
        if !value.ty.widens_to(&target.ty) {
            value = value.convert(&target.ty);
        }
        self.add_sample(block, feed.sink, Some(reading), target.assign(value));
        if is_shared {
            self.network.blocks[block].writes.push(Write {
                pin: feed.sink.variable(),
                is_inner: false,
                wire,
            });
        }
        Ok(())
    }

    fn require_fit(
        &self,
        origin: &Origin,
        sink: Terminal,
        from: &Type,
        to: &Type,
        is_in_out: bool,
    ) -> Checked<()> {
        let (source, pin) = origin.terminal;
        let source_pin = &self.instances.all[source].ty.interface.data[pin.variable()];
        // A generic output takes on the type of the input that it feeds, as in FORTE.
        let is_cast =
            source_pin.is_generic() && from.is_scalar() && to.is_scalar() && from.converts_to(to);
        let refuse = |span: Span, message: String, help: String| {
            Err(self.types.diagnostics().add(Code::WireType, span, message, help))
        };
        if origin.is_negated && from.kind() != Some(Kind::Bits) {
            return refuse(
                origin.span,
                format!("a connection of `{from}` cannot be negated"),
                "remove the negation".to_owned(),
            );
        }
        let is_shared = is_in_out && source_pin.role == Role::InOut;
        if if is_shared {
            from == to && origin.members.is_empty()
        } else {
            from.widens_to(to) || is_cast
        } {
            return Ok(());
        }
        let [source, sink] =
            [origin.terminal, sink].map(|terminal| self.instances.pin_name(terminal));
        let help = match from.converts_to(to) && !is_shared {
            true => format!("put a block of type F_{from}_TO_{to} between them"),
            false => "give both pins one type".to_owned(),
        };
        refuse(
            origin.span,
            format!("`{source}` is `{from}`, which does not fit `{sink}` of `{to}`"),
            help,
        )
    }

    /// Makes each in-out variable of a block sample the wires that start at it, since other blocks
    /// may have changed them.
    fn close_in_outs(&mut self, block: BlockId) {
        let ty = self.instances.all[block].ty.clone();
        for (pin, _) in ty.interface.data.iter().filter(|(_, pin)| pin.role == Role::InOut) {
            let is_first = self.feeds[block]
                .iter()
                .all(|feed| feed.sink.variable() != pin || feed.origin.is_none());
            let sides = [(Side::Output, is_first), (Side::Input, ty.is_composite())];
            for (side, _) in sides.into_iter().filter(|(_, starts)| *starts) {
                let Some(wire) = self.wire((block, Pin::data(side, pin))) else { continue };
                let ty = self.network.wires[wire].ty.clone();
                let assignment = Expr::new(ty.clone(), ExprKind::Member(pin.index()))
                    .assign(Expr::new(ty, ExprKind::Local(0)));
                self.add_sample(
                    block,
                    Pin::data(side.opposite(), pin),
                    Some(Reading { wire, copy: 0 }),
                    assignment,
                );
            }
        }
    }

    fn add_stimulus(&mut self, Resolved { at, end, value }: &Resolved) -> Checked<()> {
        let Some(text) = value else {
            self.network.stimuli.push(Stimulus {
                at: *at,
                block: end.owner,
                effect: Effect::Fire { output: end.pin.output() },
            });
            return Ok(());
        };
        let behind = self.feeds.iter().flat_map(|(block, feeds)| {
            feeds
                .iter()
                .filter(|feed| feed.passes.contains(&end.terminal()))
                .map(move |feed| (block, feed.sink))
        });
        let named = Some(end.terminal()).filter(|_| !self.instances.all[end.owner].ty.is_subapp());
        for (block, pin) in behind.chain(named).collect::<Vec<_>>() {
            let Some((ty, _)) = self.type_and_initial(block, pin.variable()) else { continue };
            let path = self.member_path(ty.clone(), &end.members)?;
            let part = select(Expr::new(ty.clone(), ExprKind::Local(0)), &path);
            let value = Expr::constant(
                part.ty.clone(),
                self.instances.all[block].ty.view.value(text, &part.ty, &Scope::default())?,
            );
            let is_sampled = pin.side == Side::Input
                && self.instances.all[block].ty.interface.is_listed(Side::Input, pin.variable());
            let mut effects = Vec::new();
            if is_sampled {
                let reading = self.settable(block, pin);
                let wire = select(
                    Expr::new(self.network.wires[reading.wire].ty.clone(), ExprKind::Local(0)),
                    &path,
                );
                let value = value.convert(&wire.ty);
                effects.push(Effect::SetWire(reading, wire.assign(value)));
            } else {
                effects.push(Effect::SetVariable(
                    select(Expr::new(ty, ExprKind::Member(pin.index)), &path).assign(value.clone()),
                ));
                for &wire in self.wires.get(&(block, pin)).into_iter() {
                    let copies = 0..self.network.wires[wire].copies.len();
                    effects.extend(copies.map(|copy| {
                        Effect::SetWire(Reading { wire, copy }, part.clone().assign(value.clone()))
                    }));
                }
            }
            self.network.stimuli.extend(effects.into_iter().map(|effect| Stimulus {
                at: *at,
                block,
                effect,
            }));
        }
        Ok(())
    }

    /// Returns a copy of a wire that only this input samples, so that `--set` can change it, and
    /// makes one if need be. A connected input keeps the value that is set until its source writes.
    fn settable(&mut self, block: BlockId, pin: Pin) -> Reading {
        let Network { blocks, wires, stimuli, .. } = &mut *self.network;
        let is_whole = |sample: &&mut Sample| {
            let ExprKind::Assign(sides) = &sample.assignment.kind else { return false };
            let reads_part = sides[1]
                .any(&|part| matches!(part.kind, ExprKind::Field(..) | ExprKind::Unary(..)));
            sample.pin == pin.variable()
                && !sample.is_inner
                && matches!(sides[0].kind, ExprKind::Member(_))
                && !reads_part
        };
        let sample = blocks[block].samples.iter_mut().find(is_whole);
        let constant =
            sample.as_ref().and_then(|sample| sample.assignment.operands()[1].value().cloned());
        if let Some(reading) = sample.and_then(|sample| sample.reading.as_mut()) {
            let is_private = stimuli.iter().any(|stimulus| {
                stimulus.block == block
                    && matches!(stimulus.effect, Effect::SetWire(set, _) if set == *reading)
            });
            if !is_private {
                let copies = &mut wires[reading.wire].copies;
                copies.push(copies[reading.copy].clone());
                reading.copy = copies.len() - 1;
            }
            return *reading;
        }
        let (ty, initial) =
            self.type_and_initial(block, pin.variable()).unwrap_or((Type::BOOL, Value::Integer(0)));
        let wire = self.network.wires.push(Wire {
            block,
            pin: pin.variable(),
            ty: ty.clone(),
            device: self.instances.all[block].device,
            original: None,
            copies: vec![constant.unwrap_or(initial)],
        });
        let reading = Reading { wire, copy: 0 };
        self.network.blocks[block]
            .samples
            .retain(|sample| sample.pin != pin.variable() || sample.is_inner);
        self.add_sample(
            block,
            pin,
            Some(reading),
            Expr::new(ty.clone(), ExprKind::Member(pin.index))
                .assign(Expr::new(ty, ExprKind::Local(0))),
        );
        reading
    }
}
