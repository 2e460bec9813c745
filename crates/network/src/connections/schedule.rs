//! Finds the sources and the chains that `[schedule]` in `fun4.toml` names.

use fun4_diagnostics::{Code, Diagnostics, Excerpt};
use fun4_model::PinKind;

use crate::instances::directory::Directory;
use crate::types::Side;
use crate::{Behaviour, Entry, Exit, Network};

/// Fills in [`Network::periodic`], and reports each name that is no periodic source.
pub(crate) fn resolve(network: &mut Network, directory: &Directory<'_>, diagnostics: &Diagnostics) {
    let find = |path: &Excerpt, side: Side| {
        let found = directory.pin(path, PinKind::Event, &[side]);
        if found.is_none() && !directory.is_left_out(&path.text) {
            let message = format!(
                "there is no event {} `{path}`",
                if side == Side::Output { "output" } else { "input" }
            );
            diagnostics.add(
                Code::Settings,
                path.span,
                message,
                directory.remedy(&path.text, PinKind::Event, &[side]),
            );
        }
        found.map(|end| (end.owner, end.pin))
    };
    let settings = network.settings.schedule.clone();
    let sources = settings.sources.iter().map(|(path, stated)| (path, Some(stated), None));
    let chains =
        settings.delays.iter().map(|([path, last], delay)| (path, None, Some((last, *delay))));
    for (path, stated, chain) in sources.chain(chains) {
        let Some((block, pin)) =
            find(path, Side::Output).filter(|&(block, _)| network.blocks[block].device.is_some())
        else {
            continue;
        };
        let (sender, index) = (&network.blocks[block], pin.output());
        if !sender.sources.contains(&index)
            || !sender.is_cycle() && !matches!(sender.ty.behaviour, Behaviour::Service(_))
        {
            let help = "name the output of an E_CYCLE, or a source of a service block";
            diagnostics.add(
                Code::Settings,
                path.span,
                format!("`{path}` is not a periodic source"),
                help,
            );
            continue;
        }
        let periodic = network.periodic_source(Exit { block, index }, path.span);
        periodic.stated = stated.copied().unwrap_or(periodic.stated);
        periodic.delays.extend(chain.and_then(|(last, delay)| {
            find(last, Side::Input)
                .map(|(block, pin)| (Entry { block, index: pin.input() }, delay, last.span))
        }));
    }
}
