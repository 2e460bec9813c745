//! PUBLISH, SUBSCRIBE, CLIENT and SERVER: what their driver has to know of each instance.

use fun4_base::{Duration, Id};
use fun4_network::{BlockId, Channel, Entry, EntryId, Exit, ExitId, Party};
use fun4_rtfm::{Driver, Endpoint, Expression, Field, Instruction, Outlet, SourceKind};

use crate::bodies::pending::write_pending;
use crate::facts::answers::answer_time;
use crate::facts::drivers::driver;
use crate::facts::packets;
use crate::facts::scope::Scope;
use crate::facts::urgency::Urgency;
use crate::state::builder::Builder;
use crate::state::lowering::Lowering;
use crate::state::services::data_type;

/// A client tries to connect once in this many nanoseconds, so its INITO occurs no more often.
const RECONNECTION: u64 = 100_000_000;
/// The bytes before the elements of an array in a packet: their count and their tag.
const ARRAY_HEADER: u64 = 3;

/// Adds an endpoint for each communication block of the device, if the target has their driver.
pub(super) fn add_endpoints(lowering: &mut Lowering<'_>) {
    let scope = lowering.scope;
    for channel in scope.network.channels.iter().filter(|channel| scope.is_here(channel.block)) {
        add_endpoint(lowering, channel);
    }
}

fn add_endpoint(lowering: &mut Lowering<'_>, channel: &Channel) {
    let (scope, id) = (lowering.scope, channel.block);
    let block = &scope.network.blocks[id];
    let Some(Driver::Channel { party, is_local }) = driver(scope, id) else { return };
    let [initialised, arrived] =
        [ExitId::INITO, ExitId::ARRIVAL].map(|index| Exit { block: id, index });
    let tells_changes = block.ty.party() == Some(Party::Client)
        && !channel.is_local()
        && !scope.network.leaving(initialised).is_empty();
    let variable = lowering.block_variable(id);
    let builder = &mut lowering.builder;
    let number = builder.program.exchange.endpoints.len();
    let (sent, sent_bytes) =
        packet_fields(builder, id, "SD_", Expression::Variable(variable.clone()));
    let (received, received_bytes) = packet_fields(builder, id, "RD_", Expression::Arrival(number));
    let reconnection = Some(Duration::saturating(RECONNECTION));
    let endpoint = Endpoint {
        name: block.path.clone(),
        party,
        has_status: !is_local,
        variable,
        sent,
        received,
        bytes: sent_bytes.max(received_bytes),
        arrival: block.sources.contains(&arrived.index).then(|| outlet(lowering, arrived, None)),
        change: tells_changes.then(|| outlet(lowering, initialised, reconnection)),
        foreign_protocol: channel.foreign_protocol().map(str::to_owned),
        span: block.span,
    };
    let program = &mut lowering.builder.program;
    if let Some(Outlet { source, min: None, .. }) = endpoint.arrival
        && only_stores_packets(scope, channel)
    {
        let tasks = program.released_by(program.sources[source].function);
        program.paced_tasks.extend(tasks);
    }
    program.exchange.endpoints.push(endpoint);
    if block.ty.party() == Some(Party::Server)
        && !scope.target.is_simulated()
        && let Some(within) = answer_time(scope.network, id)
    {
        let expect = Instruction::ExpectAnswers { endpoint: number, within }.into();
        lowering.builder.at_startup("answers", block.path.to_string(), vec![expect]);
    }
}

/// Whether a block's arrivals lead to no event, and all come from a socket. A packet stays there
/// until the one before has been stored, whereas a local sender and a refusal do not wait.
fn only_stores_packets(scope: Scope<'_>, channel: &Channel) -> bool {
    let (network, block) = (scope.network, channel.block);
    let sending = Entry { block, index: EntryId::RSP };
    channel.id.is_some()
        && !channel.is_local()
        && network.leaving(Exit { block, index: ExitId::ARRIVAL }).is_empty()
        && network.connections.values().all(|connection| connection.to != sending)
}

/// The pins whose names start with `prefix`, as fields of the record `owner`, and the most bytes of
/// a packet that holds them.
fn packet_fields(
    builder: &mut Builder<'_>,
    id: BlockId,
    prefix: &str,
    owner: Expression,
) -> (Vec<Field>, u64) {
    let (block, variant) = (&builder.scope.network.blocks[id], builder.scope.variant(id));
    let (mut fields, mut bytes) = (Vec::new(), 1);
    let variables = variant.variables.fields.iter().enumerate();
    for (pin, variable) in variables.filter(|(_, variable)| variable.name.starts_with(prefix)) {
        let place = owner.clone().field(builder.code.block(variant).fields[pin].clone());
        let is_spare = block.writes.iter().all(|write| write.pin.index() != pin);
        fields.push(Field { is_spare, ..builder.code.field(&variable.ty, place) });
        bytes += 1 + packets::size(&variable.ty, ARRAY_HEADER);
    }
    (fields, bytes)
}

/// Makes `exit` a source that the network fires. The driver keeps its events apart by the stated
/// `min` or by `least_min`, whichever is longer, so its tasks can count on that.
fn outlet(lowering: &mut Lowering<'_>, exit: Exit, least_min: Option<Duration>) -> Outlet {
    let scope = lowering.scope;
    let source = lowering.source(exit, Urgency::default());
    let min = scope.stated_min(exit).max(least_min);
    write_pending(lowering);
    let program = &mut lowering.builder.program;
    if !lowering.local_channels.is_listener(exit) {
        program.sources[source].kind = SourceKind::External;
    }
    program.spacings.extend(least_min.map(|min| (source, min)));
    for task in program.released_by(program.sources[source].function) {
        program.tasks[task].min = min;
    }
    let has_data = !scope.network.blocks[exit.block].ty.exit(exit.index).with.is_empty();
    Outlet { source, min, data: has_data.then(|| data_type(&mut lowering.builder, exit)) }
}
