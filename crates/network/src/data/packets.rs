//! The data that passes between communication blocks, and so has no wire to tell its type.

use rustc_hash::FxHashMap;

use super::feeds::Feeds;
use crate::instances::Instances;
use crate::{BlockId, Party, VariableId};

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
