//! The blocks that communicate by themselves: PUBLISH, SUBSCRIBE, CLIENT and SERVER.

use fun4_platform::Protocol;
use fun4_st::Value;

use crate::{Block, BlockId, Channel, Network};

/// The communication blocks that run, each with its `ID` if that is constant.
pub(crate) fn find(network: &Network) -> Vec<Channel> {
    let mut senders = None;
    let parties = network
        .blocks
        .iter()
        .filter(|(_, block)| block.device.is_some() && block.ty.party().is_some());
    let channel = |(block, party): (BlockId, &Block)| {
        let id = match network.constant_at_init(block, "ID", &mut senders) {
            _ if party.ty.is_local_party() => Some(Protocol::LOCAL_ID.to_owned()),
            Some(Value::Text(units)) => Some(String::from_utf16_lossy(&units)),
            _ => None,
        };
        Channel { block, id }
    };
    parties.map(channel).collect()
}
