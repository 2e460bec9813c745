//! Gives each timer the shortest time that `[timing]` states for it, or for a block around it.

use fun4_diagnostics::{Code, Diagnostics, Excerpt, suggest};
use fun4_model::TimerMin;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::paths::{Relation, relation};
use crate::{Behaviour, BlockId, Network};

/// Fills in [`Network::timer_mins`]. Of several blocks around a timer, the innermost counts.
/// `left_out` are the parts of the system that are faulty or not selected.
pub(crate) fn apply(network: &mut Network, left_out: &[String], diagnostics: &Diagnostics) {
    let entries = network.settings.timer_mins.clone();
    if entries.is_empty() {
        return;
    }
    let blocks: FxHashMap<String, BlockId> =
        network.blocks.iter().map(|(id, block)| (block.path.to_lowercase(), id)).collect();
    let overlaps_left_out =
        |key: &Excerpt| left_out.iter().any(|part| relation(&key.text, part) != Relation::Apart);
    let mut stated: FxHashMap<BlockId, TimerMin> = FxHashMap::default();
    for (key, min) in &entries {
        match blocks.get(&key.text.to_lowercase()) {
            Some(&block) if stated.insert(block, *min).is_some() => {
                let message = "this block is given a `min` twice";
                diagnostics.add(Code::Settings, key.span, message, "keep one");
            }
            None if !overlaps_left_out(key) => refuse_key(network, &blocks, key, min, diagnostics),
            _ => {}
        }
    }
    let mut holders = FxHashSet::default();
    for (id, timer) in network.blocks.iter() {
        if !matches!(timer.ty.behaviour, Behaviour::Timer(_)) {
            continue;
        }
        let path = timer.path.to_lowercase();
        let ends = [path.len()].into_iter().chain(path.rmatch_indices('.').map(|(dot, _)| dot));
        let around = ends.filter_map(|end| blocks.get(&path[..end]).copied());
        let around: Vec<BlockId> = around.filter(|block| stated.contains_key(block)).collect();
        if let Some(&block) = around.first() {
            network.timer_mins.insert(id, (block, stated[&block]));
            refuse_shorter_constant(network, id, block, stated[&block], diagnostics);
        }
        holders.extend(around);
    }
    for (key, _) in entries.iter().filter(|(key, _)| !overlaps_left_out(key)) {
        if blocks.get(&key.text.to_lowercase()).is_some_and(|block| !holders.contains(block)) {
            let help = "for an event, name its output and start with `async` or `pend`";
            diagnostics.add(Code::Settings, key.span, format!("`{key}` holds no timer"), help);
        }
    }
}

/// Reports a key that names no block. It may name an output, and lack the first word of a timing.
fn refuse_key(
    network: &Network,
    blocks: &FxHashMap<String, BlockId>,
    key: &Excerpt,
    min: &TimerMin,
    diagnostics: &Diagnostics,
) {
    let is_output = key.text.rsplit_once('.').is_some_and(|(owner, pin)| {
        let owner = blocks.get(&owner.to_lowercase()).map(|&id| &network.blocks[id]);
        let mut outputs = owner.into_iter().flat_map(|block| block.ty.interface.outputs.values());
        outputs.any(|output| output.name.eq_ignore_ascii_case(pin))
    });
    let help = if is_output {
        format!("for an output, write `pend min {}`", min.time)
    } else {
        let paths = network.blocks.values().map(|block| &block.path);
        suggest(&key.text, paths, "write the whole path, as in App.Block")
    };
    diagnostics.add(Code::Settings, key.span, format!("there is no block `{key}`"), help);
}

fn refuse_shorter_constant(
    network: &Network,
    timer: BlockId,
    named: BlockId,
    min: TimerMin,
    diagnostics: &Diagnostics,
) {
    let block = &network.blocks[timer];
    let Some(delay) = block.delay.filter(|&delay| delay < min.time) else { return };
    let message =
        format!("`min {}` is above the time of `{}`, which is {delay}", min.time, block.path);
    let varying = network.blocks.values().find(|other| {
        matches!(other.ty.behaviour, Behaviour::Timer(_))
            && other.delay.is_none()
            && relation(&other.path, &network.blocks[named].path) == Relation::Inside
    });
    let help = match varying {
        Some(other) => format!("name only a timer whose time varies, such as `{}`", other.path),
        None => "remove this line: a constant time needs none".to_owned(),
    };
    diagnostics.add(Code::Deadline, min.span, message, help);
}
