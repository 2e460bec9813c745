//! The files that a model writes when it runs.

use std::ffi::OsString;
use std::os::unix::ffi::OsStringExt;
use std::path::PathBuf;

use fun4_network::{Block, BlockId, Builtin, Effect, Network};

/// A file that a `CSV_WRITER_n` can write.
pub struct WrittenFile {
    /// The path of the block.
    pub block: String,
    /// A name that the block's `FILE_NAME` is known to take.
    pub path: PathBuf,
}

/// The files that the selected devices are known to write. A name that is computed when the program
/// runs is not among them.
pub fn written_files(network: &Network) -> Vec<WrittenFile> {
    let (mut files, mut senders) = (Vec::new(), None);
    for (id, block) in network.blocks.iter() {
        let is_writer = block.ty.builtin() == Some(Builtin::CsvWriter);
        if !is_writer || !block.device.is_some_and(|device| network.devices[device].is_selected) {
            continue;
        }
        let constant = network.constant_at_init(id, "FILE_NAME", &mut senders);
        for name in constant.into_iter().chain(stated_names(network, id, block)) {
            let fun4_st::Value::Text(units) = name else { continue };
            let bytes = units.iter().map(|&unit| unit as u8).collect();
            let path = OsString::from_vec(bytes).into();
            files.push(WrittenFile { block: block.path.to_string(), path });
        }
    }
    files
}

/// The parameter `FILE_NAME`, and what `--set` assigns to it. With any `--set` on a block, the
/// network no longer takes its parameters for constants.
fn stated_names(network: &Network, id: BlockId, block: &Block) -> Vec<fun4_st::Value> {
    let pin = block.ty.interface.data.position(|pin| pin.name == "FILE_NAME");
    let samples = block.samples.iter().filter(|sample| Some(sample.pin) == pin);
    let stimuli = network.stimuli.iter().filter(|stimulus| stimulus.block == id);
    let settings = stimuli.filter_map(|stimulus| match &stimulus.effect {
        Effect::SetVariable(assignment) | Effect::SetWire(_, assignment) => Some(assignment),
        Effect::Fire { .. } => None,
    });
    let assignments = samples.map(|sample| &sample.assignment).chain(settings);
    let initial = block.initial.iter().filter(|(index, _)| Some(*index) == pin);
    let assigned = assignments.filter_map(|assignment| assignment.operands()[1].value().cloned());
    assigned.chain(initial.map(|(_, value)| value.clone())).collect()
}
