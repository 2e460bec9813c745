//! The blocks that communicate by themselves: PUBLISH, SUBSCRIBE, CLIENT and SERVER.

use fun4_st::Value;
use rustc_hash::FxHashMap;

use crate::data::feeds::Feeds;
use crate::instances::Instances;
use crate::{BlockId, BlockType, Network, VariableId};

/// The role of a built-in communication block.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Party {
    /// A `PUBLISH` or `PUBL` block, which sends and expects no answer.
    Publisher,
    /// A `SUBSCRIBE` or `SUBL` block, which receives what publishers send.
    Subscriber,
    /// A `CLIENT` block, which sends requests to a server and receives its answers.
    Client,
    /// A `SERVER` block, which receives requests from a client and answers them.
    Server,
}

/// A communication block that runs on a device, with the `ID` that says whom it talks to.
pub struct Channel {
    /// The block, whose type has a [`Party`].
    pub block: BlockId,
    /// The text of the block's `ID` when `INIT` arrives, such as `fbdk[].ip[host:port]`. It is
    /// `loc[]` for `PUBL` and `SUBL`, and `None` if it is computed while the program runs.
    pub id: Option<String>,
}

impl Party {
    fn opposite(self) -> Self {
        match self {
            Self::Publisher => Self::Subscriber,
            Self::Subscriber => Self::Publisher,
            Self::Client => Self::Server,
            Self::Server => Self::Client,
        }
    }
}

impl BlockType {
    /// Whether this is a `PUBL` or `SUBL` type. These have no `QI`, and their `ID` names a channel
    /// within the device.
    pub fn is_local_party(&self) -> bool {
        self.party().is_some() && self.interface.data.values().all(|pin| pin.name != "QI")
    }
}

impl Channel {
    /// The name of a protocol layer in the `ID` that fun4 lacks: the lowest layer, or the one above
    /// it where there are two and the lowest is `ip`.
    ///
    /// `None` if the `ID` is `fbdk[].ip[...]` or `loc[...]`, which fun4 has, and if it is computed
    /// or names no layers.
    pub fn foreign_protocol(&self) -> Option<&str> {
        let id = self.id.as_deref().filter(|id| id.contains(']'))?.trim();
        let layers = id.split("].").filter_map(|layer| Some(layer.split_once('[')?.0));
        match layers.collect::<Vec<&str>>()[..] {
            [] | ["loc"] | ["fbdk", "ip"] => None,
            [other, "ip"] | [.., other] => Some(other),
        }
    }

    /// Whether the `ID` is known to be `loc[...]`, so that nothing leaves the device.
    pub fn is_local(&self) -> bool {
        self.id.as_ref().is_some_and(|id| id.trim().starts_with("loc["))
    }
}

pub(crate) fn find(network: &Network) -> Vec<Channel> {
    let mut senders = None;
    let parties = network
        .blocks
        .iter()
        .filter(|(_, block)| block.device.is_some() && block.ty.party().is_some());
    let channel = |(block, party): (BlockId, &crate::Block)| {
        let id = match network.constant_at_init(block, "ID", &mut senders) {
            _ if party.ty.is_local_party() => Some("loc[]".to_owned()),
            Some(Value::Text(units)) => Some(String::from_utf16_lossy(&units)),
            _ => None,
        };
        Channel { block, id }
    };
    parties.map(channel).collect()
}

/// Maps each output `RD_n` of a communication block to the input `SD_n` that sends its value, where
/// the system has a partner block with the same `ID` parameter.
pub(crate) fn senders(
    instances: &Instances,
    feeds: &Feeds,
) -> FxHashMap<(BlockId, VariableId), (BlockId, VariableId)> {
    let pin = |block: BlockId, name: &str| {
        instances.all[block].ty.interface.data.position(|pin| pin.name == name)
    };
    let parties = instances.all.iter().filter_map(|(block, instance)| {
        let (party, id) = (instance.ty.party()?, pin(block, "ID"));
        let (text, _) = feeds[block]
            .iter()
            .find(|feed| Some(feed.sink.variable()) == id)?
            .parameter
            .as_ref()?;
        Some((block, party, text.text.trim_matches(['"', '\'', ' '])))
    });
    let by_id: FxHashMap<(Party, &str), BlockId> =
        parties.clone().map(|(block, party, id)| ((party, id), block)).collect();
    let pairs = parties
        .filter_map(|(block, party, id)| Some((block, *by_id.get(&(party.opposite(), id))?)));
    let values = pairs.flat_map(|(receiver, sender)| {
        (1..).map_while(move |number| {
            Some((
                (receiver, pin(receiver, &format!("RD_{number}"))?),
                (sender, pin(sender, &format!("SD_{number}"))?),
            ))
        })
    });
    values.collect()
}
