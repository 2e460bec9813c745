//! PUBLISH, SUBSCRIBE, CLIENT and SERVER: what their driver has to know of each instance.

mod answers;

use fun4_base::{Duration, Id};
use fun4_network::{BlockId, Channel, Exit, ExitId, Party};
use fun4_rtfm::{Driver, Endpoint, Field, Outlet, SourceKind, Statement, identifier};

use crate::tasks::Urgency;
use crate::{Lowering, packets};

/// A client tries to connect this often, so INITO tells of no more changes than that.
const RECONNECTION: u64 = 100_000_000;
/// The count of an array, and the tag of its elements.
const ARRAY_HEADER: u64 = 3;

impl Lowering<'_> {
    pub(crate) fn channel_driver(&self, block: BlockId) -> Option<Driver> {
        let ty = &self.network.blocks[block].ty;
        let party = match ty.party()? {
            Party::Publisher => "PUBLISHER",
            Party::Subscriber => "SUBSCRIBER",
            Party::Client => "CLIENT",
            Party::Server => "SERVER",
        };
        let has_sockets = self.surroundings.is_simulated || self.program.board.is_none();
        (has_sockets && self.surroundings.has_channels)
            .then_some(Driver::Channel { party, is_local: ty.is_local_party() })
    }

    /// The pins whose names start so, with the bytes of a packet that holds them.
    fn values(&mut self, id: BlockId, prefix: &str, owner: &str) -> (Vec<Field>, u64) {
        let (block, variant) = (&self.network.blocks[id], self.variant(id));
        let (mut fields, mut bytes) = (Vec::new(), 1);
        for (pin, own) in variant
            .variables
            .fields
            .iter()
            .enumerate()
            .filter(|(_, own)| own.name.starts_with(prefix))
        {
            let place = format!("{owner}.{}", self.c.block(variant).fields[pin]);
            let is_spare = block.writes.iter().all(|write| write.pin.index() != pin);
            fields.push(Field { is_spare, ..self.c.field(&own.ty, place) });
            bytes += 1 + packets::size(&own.ty, ARRAY_HEADER);
        }
        (fields, bytes)
    }

    fn outlet(&mut self, exit: Exit, least_min: Option<Duration>) -> Outlet {
        let (network, source) = (self.network, self.source(exit, Urgency::default()));
        let min = network
            .leaving(exit)
            .iter()
            .filter_map(|&id| network.connections[id].min)
            .max()
            .max(least_min);
        self.program.sources[source].kind = SourceKind::External;
        self.lower_pending();
        let fire = self.program.sources[source].function;
        for task in self.program.released_by(fire) {
            self.program.tasks[task].min = min;
        }
        let event = network.blocks[exit.block].ty.exit(exit.index);
        let ty = &self.c.block(self.variant(exit.block)).ty;
        Outlet {
            source,
            min,
            data: (!event.with.is_empty())
                .then(|| format!("{ty}_{}_data", identifier(&event.name))),
        }
    }

    pub(crate) fn add_endpoint(&mut self, channel: &Channel) {
        let (id, block) = (channel.block, &self.network.blocks[channel.block]);
        let Some(Driver::Channel { party, is_local }) = self.channel_driver(id) else { return };
        let [initialised, arrived] =
            [ExitId::INITO, ExitId::ARRIVAL].map(|index| Exit { block: id, index });
        let tells_changes = block.ty.party() == Some(Party::Client)
            && !self.network.leaving(initialised).is_empty();
        let (variable, number) = (self.block_variable(id), self.program.exchange.endpoints.len());
        let (sent, sent_bytes) = self.values(id, "SD_", &variable);
        let (received, received_bytes) = self.values(id, "RD_", &format!("rtfm_arrival_{number}"));
        let endpoint = Endpoint {
            name: block.path.clone(),
            party,
            has_status: !is_local,
            variable,
            sent,
            received,
            bytes: sent_bytes.max(received_bytes),
            arrival: block.sources.contains(&arrived.index).then(|| self.outlet(arrived, None)),
            change: tells_changes
                .then(|| self.outlet(initialised, Some(Duration::saturating(RECONNECTION)))),
            foreign_protocol: channel.foreign_protocol().map(str::to_owned),
            span: block.span,
        };
        self.program.exchange.endpoints.push(endpoint);
        if block.ty.party() == Some(Party::Server)
            && !self.surroundings.is_simulated
            && let Some(time) = answers::answer_time(self.network, id)
        {
            let nanos = time.nanos().min(i64::MAX as u64);
            let code = format!("rtfm_endpoint_expect_answers(&rtfm_endpoints[{number}], {nanos});");
            self.at_startup("answers", block.path.to_string(), vec![Statement::code(code)]);
        }
    }
}
