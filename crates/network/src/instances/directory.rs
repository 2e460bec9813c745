//! Finds blocks and pins by the paths that the command line and `fun4.toml` write.

use fun4_diagnostics::{Excerpt, suggest};
use fun4_model::PinKind;
use rustc_hash::FxHashMap;

use crate::BlockId;
use crate::instances::Instances;
use crate::paths::{Relation, relation};
use crate::types::{End, Side};

/// Finds pins by their paths.
pub(crate) struct Directory<'a> {
    instances: &'a Instances,
    blocks: FxHashMap<String, BlockId>,
}

impl<'a> Directory<'a> {
    pub fn new(instances: &'a Instances) -> Self {
        let blocks = instances.all.iter().map(|(id, instance)| (instance.path.to_lowercase(), id));
        Self { instances, blocks: blocks.collect() }
    }

    /// The block that a path starts with, and the offset of the pin in the path.
    fn block(&self, path: &str) -> Option<(BlockId, usize)> {
        path.rmatch_indices('.')
            .find_map(|(dot, _)| Some((*self.blocks.get(&path[..dot].to_lowercase())?, dot + 1)))
    }

    /// The block that a key such as `App.Sensor.start` names, if it is a service block without
    /// event inputs.
    pub fn start_function(&self, key: &str) -> Option<BlockId> {
        let (block, offset) = self.block(key)?;
        let ty = &self.instances.all[block].ty;
        let has_one =
            matches!(ty.behaviour, crate::Behaviour::Service(_)) && ty.interface.inputs.is_empty();
        (has_one && key[offset..].eq_ignore_ascii_case("start")).then_some(block)
    }

    /// Finds the pin that `path` names, on the first of `sides` that has a pin of that name and
    /// kind.
    pub fn pin(&self, path: &Excerpt, kind: PinKind, sides: &[Side]) -> Option<End<BlockId>> {
        let (owner, start) = self.block(&path.text)?;
        let interface = &self.instances.all[owner].ty.interface;
        let (pin, members) =
            sides.iter().find_map(|&side| interface.pin_and_members(kind, side, path, start))?;
        Some(End { owner, pin, members: members.into() })
    }

    /// Whether a path that was not found may lie in a part that is faulty or not selected.
    pub fn is_left_out(&self, path: &str) -> bool {
        self.instances.left_out.iter().any(|part| relation(path, part) == Relation::Inside)
    }

    /// The help for a path that was not found: the pins that its block has, or a similar path.
    pub fn remedy(&self, path: &str, kind: PinKind, sides: &[Side]) -> String {
        let block = self.block(path).map(|(block, _)| &self.instances.all[block]);
        let pins = block.into_iter().flat_map(|block| {
            sides.iter().flat_map(move |&side| {
                block
                    .ty
                    .interface
                    .pins(kind, side)
                    .map(move |(_, pin)| format!("{}.{pin}", block.path))
            })
        });
        let pins: Vec<String> = pins.take(20).collect();
        let (owner, _) = path.rsplit_once('.').unwrap_or((path, ""));
        if self.blocks.contains_key(&owner.to_lowercase()) && !pins.is_empty() {
            return format!("use one of: {}", pins.join(", "));
        }
        suggest(
            owner,
            self.instances.all.values().map(|instance| &instance.path),
            "write the whole path, as in App.Block.Pin",
        )
    }
}
