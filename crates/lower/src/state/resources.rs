//! The resources that stand for a device's blocks and wires, and the claims of them.

use std::rc::Rc;

use fun4_network::{BlockId, WireId};
use fun4_rtfm::{Program, Resource, ResourceId, ResourceKind, Statement};

use crate::facts::scope::Scope;
use crate::facts::shares::{DeviceTable, Shares};

/// The resource of each block and wire. Those of other devices have none.
pub(crate) struct Resources {
    pub of_blocks: DeviceTable<BlockId, Option<ResourceId>>,
    pub of_wires: DeviceTable<WireId, Option<ResourceId>>,
    /// The resource under which reports show each block. For a part of a built-in block, it is that
    /// of the built-in block.
    pub shown_as: DeviceTable<BlockId, Option<ResourceId>>,
}

impl Resources {
    /// Adds a resource to `program` for each block and each wire of the device.
    pub fn add_to(program: &mut Program, scope: Scope<'_>, shares: &Shares) -> Self {
        let Scope { network, device, .. } = scope;
        let mut add = |block: BlockId, name: Rc<str>, kind| {
            let comment = network.blocks[block].comment.clone();
            Some(program.resources.push(Resource { name, kind, comment }))
        };
        let of_blocks = (shares.blocks)
            .table(device, |id| add(id, network.blocks[id].path.clone(), ResourceKind::Block));
        let of_wires = shares.wires.table(device, |id| {
            add(network.wires[id].block, network.wire_name(id).into(), ResourceKind::Wire)
        });
        // Each block comes before those inside it, so a hidden part follows its built-in block.
        let mut last_traced = None;
        let shown_as = shares.blocks.table(device, |id| {
            if network.blocks[id].is_traced {
                last_traced = of_blocks[id];
            }
            last_traced
        });
        Self { of_blocks, of_wires, shown_as }
    }
}

/// `body` inside one claim of all `resources`. There is no claim if either is empty.
pub(crate) fn claim(mut resources: Vec<ResourceId>, body: Vec<Statement>) -> Vec<Statement> {
    resources.sort_unstable();
    resources.dedup();
    if resources.is_empty() || body.is_empty() {
        body
    } else {
        vec![Statement::Claim { resources, body }]
    }
}
