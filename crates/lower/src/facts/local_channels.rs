//! The outputs of communication blocks that only the tasks of their own device can fire.
//!
//! On a `loc[]` channel the driver hands a packet over inside the sender's `REQ` or `RSP`, and
//! fires the output of each listener there and then. So the listener has the rate of its senders.

use fun4_base::Duration;
use fun4_network::{
    Behaviour, BlockId, Channel, Dispatcher, Entry, EntryId, Exit, ExitId, Network, Party, Senders,
};
use fun4_platform::Purpose;
use fun4_st::Value;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::facts::scope::Scope;

/// The driver refuses an ID of about 256 bytes, so the fate of one above this is left open.
const LONGEST_ID: usize = 240;

/// Who fires whom on the local channels of one device.
#[derive(Default)]
pub(crate) struct LocalChannels {
    listeners: FxHashSet<Exit>,
    fired: FxHashMap<Entry, Vec<Exit>>,
}

impl LocalChannels {
    pub fn of(scope: Scope<'_>) -> Self {
        let (network, mut found) = (scope.network, Self::default());
        let channels = network.channels.iter().filter(|channel| scope.is_here(channel.block));
        if scope.target.purpose == Purpose::Core
            || scope.dispatcher() == Dispatcher::Sequencer
            || !channels.clone().any(Channel::is_local)
        {
            return found;
        }
        let mut senders = Senders::default();
        for connection in network.connections.values() {
            senders.entry(connection.to).or_default().push(connection.from);
        }
        let mut cache = None;
        // The blocks of each role on each channel. Those whose ID is computed have no name.
        let mut members: FxHashMap<(Party, Option<String>), Vec<BlockId>> = FxHashMap::default();
        for channel in channels.filter(|channel| channel.id.is_none() || channel.is_local()) {
            let Some(party) = network.blocks[channel.block].ty.party() else { continue };
            let name = channel_name(network, channel.block, &mut cache);
            members.entry((party, name)).or_default().push(channel.block);
        }
        for ((party, name), blocks) in &members {
            let named = |name: Option<String>| members.get(&(party.opposite(), name));
            if *party == Party::Publisher || name.is_none() || named(None).is_some() {
                continue;
            }
            for &block in blocks {
                let arrival = Exit { block, index: ExitId::ARRIVAL };
                // With a `min` the driver holds an early packet, and fires when that time is over.
                if scope.stated_min(arrival).is_some_and(|min| min > Duration::ZERO) {
                    continue;
                }
                found.listeners.insert(arrival);
                let refuses = can_refuse(network, block, &senders, &mut cache).then_some(&block);
                for &block in named(name.clone()).into_iter().flatten().chain(refuses) {
                    found.fired.entry(sending(block)).or_default().push(arrival);
                }
            }
        }
        found.fired.values_mut().for_each(|exits| exits.sort_by_key(|exit| exit.block));
        found
    }

    /// Whether nothing fires this output but the entries that list it in [`Self::fired_by`].
    pub fn is_listener(&self, exit: Exit) -> bool {
        self.listeners.contains(&exit)
    }

    /// The outputs that one event at `entry` can fire, each once.
    pub fn fired_by(&self, entry: Entry) -> &[Exit] {
        self.fired.get(&entry).map_or(&[], Vec::as_slice)
    }
}

/// The input at which a block sends: its `REQ` or `RSP`, which have the same position.
fn sending(block: BlockId) -> Entry {
    Entry { block, index: EntryId::RSP }
}

/// The name of a block's channel, as the driver reads it. `None` if that is not known.
fn channel_name(network: &Network, block: BlockId, cache: &mut Option<Senders>) -> Option<String> {
    let Value::Text(units) = network.constant_at_init(block, "ID", cache)? else { return None };
    let id = String::from_utf16(&units).ok();
    let id = id.filter(|id| id.len() <= LONGEST_ID && !id.contains('\0'))?;
    let id = id.trim_matches(' ');
    if network.blocks[block].ty.is_local_party() {
        return Some(id.to_owned());
    }
    Some(id.strip_prefix("loc[")?.strip_suffix(']')?.to_owned())
}

/// Whether a block can fail to send, which it tells by the output of its arrivals. It cannot if its
/// `QI` is always true, and each way to its sending input starts at one of its own outputs, which
/// occur only when it is open.
fn can_refuse(
    network: &Network,
    listener: BlockId,
    senders: &Senders,
    cache: &mut Option<Senders>,
) -> bool {
    if !senders.contains_key(&sending(listener)) {
        return false;
    }
    let is_stimulated = |block| network.stimuli.iter().any(|stimulus| stimulus.block == block);
    let qualifier = network.constant_at_init(listener, "QI", cache);
    if qualifier.is_none_or(|qualifier| qualifier.is_zero()) || is_stimulated(listener) {
        return true;
    }
    let (mut open, mut seen) = (vec![sending(listener)], FxHashSet::default());
    while let Some(entry) = open.pop() {
        let exits = senders.get(&entry).filter(|_| seen.insert(entry)).into_iter().flatten();
        for exit in exits.filter(|exit| exit.block != listener) {
            let block = &network.blocks[exit.block];
            let entry_at = |index| Entry { block: exit.block, index };
            match block.ty.behaviour {
                _ if is_stimulated(exit.block) || block.ty.core().is_some() => return true,
                Behaviour::Timer(_) => open.push(entry_at(EntryId::START)),
                _ if block.sources.contains(&exit.index) => return true,
                _ => open.extend(block.causes_of(exit.index).map(entry_at)),
            }
        }
    }
    false
}
