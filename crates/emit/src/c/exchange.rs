//! The tables of messages and endpoints, and the files that work on them.

use fun4_base::Duration;
use fun4_rtfm::{Endpoint, Field, Outlet, Program};
use serde_json::{Value, json};

use crate::code::{expression, party_name, string_literal, type_name};
use crate::{Error, Printer};

/// A stream's buffers hold several packets, and those whose unread values have other types.
const SMALLEST_BUFFER: u64 = 4096;

/// The files of `runtime/` that a program needs for its messages and endpoints, in link order.
pub(super) fn files(program: &Program) -> Vec<&'static str> {
    if !program.exchange.is_used() {
        return Vec::new();
    }
    let common = ["net/net.h", "net/codec.h", "net/codec.c", "net/messages.c"];
    common.into_iter().chain(program.target.port.transport()).collect()
}

fn fields(program: &Program, fields: &[Field]) -> String {
    let row = |Field { description, place, stamp, is_spare }: &Field| {
        let place = expression(program, place);
        let stamp = stamp.as_ref().map_or("NULL".to_owned(), |stamp| format!("&{stamp}"));
        format!("\n            {{&{description}, &{place}, {stamp}, {is_spare}}},")
    };
    format!(
        "(const net_field[]){{{}\n            {{0}},\n        }}",
        fields.iter().map(row).collect::<String>()
    )
}

fn endpoint(program: &Program, number: usize, endpoint: &Endpoint) -> Value {
    let outlet = |(role, outlet): (&str, &Option<Outlet>)| {
        let Outlet { source, min, data } = outlet.as_ref()?;
        let fire = program.sources[*source].function;
        Some(json!({
            "role": role,
            "source": program.functions[fire].symbol,
            "task": program.released_by(fire).first().map(|&task| &program.tasks[task].symbol),
            "min": min.map_or(0, Duration::nanos),
            "ty": data.as_ref().map(type_name),
            "data": format!("rtfm_{role}_{number}"),
        }))
    };
    let outlets = [("arrival", &endpoint.arrival), ("change", &endpoint.change)]
        .into_iter()
        .filter_map(outlet);
    json!({
        "name": string_literal(&*endpoint.name),
        "party": party_name(endpoint.party),
        "has_status": endpoint.has_status,
        "sent": fields(program, &endpoint.sent),
        "received": fields(program, &endpoint.received),
        "outlets": outlets.collect::<Vec<Value>>(),
        "capacity": (2 * endpoint.bytes).max(SMALLEST_BUFFER),
    })
}

impl Printer {
    pub(super) fn exchange_tables(&self, program: &Program) -> Result<String, Error> {
        let exchange = &program.exchange;
        if !exchange.is_used() {
            return Ok(String::new());
        }
        let peers = exchange.peers.iter().map(|(name, address)| {
            let (host, port) =
                address.map_or((0, 0), |address| (address.ip().to_bits(), address.port()));
            json!({"name": string_literal(name), "host": host, "port": port})
        });
        let outgoing = exchange.sent.values().map(|end| {
            json!({"name": string_literal(&end.message.name), "id": end.message.id, "fields": fields(program, &end.fields), "peer": end.peer, "is_pend": end.is_pend})
        });
        let incoming = exchange.received.iter().map(|end| {
            // The receiver drops what comes more often than `min`, unless that is to wait.
            let task = &program.tasks[end.task];
            json!({
                "name": string_literal(&end.message.name),
                "id": end.message.id,
                "fields": fields(program, &end.fields),
                "source": program.functions[program.sources[end.source].function].symbol,
                "min": task.min.filter(|_| !task.waits_for_min).map_or(0, Duration::nanos),
            })
        });
        let foreign = exchange
            .endpoints
            .iter()
            .filter(|_| program.target.is_hosted())
            .find_map(|endpoint| endpoint.foreign_protocol.as_ref());
        let values = json!({
            "is_hosted": program.target.hardware().is_none(),
            "foreign": foreign.map(|name| string_literal(format!("fun4 does not speak the protocol {name}"))),
            "peers": peers.collect::<Vec<Value>>(),
            "outbox": exchange.sent.values().map(|end| end.message.bytes).max().unwrap_or(1),
            "inbox": exchange.received.iter().map(|end| end.message.bytes).max().unwrap_or(1),
            "outgoing": outgoing.collect::<Vec<Value>>(),
            "incoming": incoming.collect::<Vec<Value>>(),
            "endpoints": exchange.endpoints.iter().enumerate().map(|(number, block)| endpoint(program, number, block)).collect::<Vec<Value>>(),
        });
        self.templates.render("net/tables.tera", &values)
    }
}
