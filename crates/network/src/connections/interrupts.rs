//! Binds outputs of service blocks to the interrupts that fire them, as `[interrupts]` in
//! `fun4.toml` says.

use fun4_diagnostics::{Code, Diagnostics, Excerpt};
use fun4_model::PinKind;

use crate::instances::directory::Directory;
use crate::types::Side;
use crate::{Behaviour, Exit, Network};

/// The source of a service block that `path` names.
pub(crate) fn source(network: &Network, directory: &Directory<'_>, path: &Excerpt) -> Option<Exit> {
    let end = directory.pin(path, PinKind::Event, &[Side::Output])?;
    let block = &network.blocks[end.owner];
    let is_source = block.sources.contains(&end.pin.output()) || block.device.is_none();
    (matches!(block.ty.behaviour, Behaviour::Service(_)) && is_source)
        .then_some(Exit { block: end.owner, index: end.pin.output() })
}

/// Fills in [`Network::interrupts`], and reports each key that names no source of a service block.
pub(crate) fn bind(network: &mut Network, directory: &Directory<'_>, diagnostics: &Diagnostics) {
    for (path, interrupt) in network.settings.interrupts.clone() {
        let (message, help) = match source(network, directory, &path) {
            Some(exit) if network.interrupts.iter().all(|(bound, _)| *bound != exit) => {
                network.interrupts.push((exit, interrupt));
                continue;
            }
            Some(_) => (format!("`{path}` is bound twice"), "keep one".to_owned()),
            None if directory.is_left_out(&path.text) => continue,
            None if directory.pin(&path, PinKind::Event, &[Side::Output]).is_some() => (
                format!("`{path}` is not a source of a service block"),
                "bind an output that occurs by itself; one with `min` in its timing does"
                    .to_owned(),
            ),
            None => (
                format!("there is no event output `{path}`"),
                directory.remedy(&path.text, PinKind::Event, &[Side::Output]),
            ),
        };
        diagnostics.add(Code::Settings, path.span, message, help);
    }
}
