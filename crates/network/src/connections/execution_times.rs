//! Gives the times under `[wcet]` in `fun4.toml` to the events, handlers and start functions that
//! their keys name.

use fun4_diagnostics::{Code, Diagnostic, Diagnostics};
use fun4_model::{PinKind, Settings};
use rustc_hash::FxHashMap;

use super::interrupts;
use crate::instances::Instances;
use crate::instances::directory::Directory;
use crate::types::Side;
use crate::{Block, Builtin, Network};

/// Whether a key of `[wcet]` with this type name applies to a block. Some parts of the built-in
/// timers have taken the place of a library type, which existing settings still name.
fn answers_to(block: &Block, name: &str) -> bool {
    let instance = block.path.rsplit('.').next().filter(|_| !block.is_traced);
    let former =
        instance.and_then(|instance| Builtin::library_type_of_part(&block.ty.name, instance));
    [&*block.ty.name].into_iter().chain(former).any(|known| known.eq_ignore_ascii_case(name))
}

/// Assigns the times. A key is first taken for the path of an instance, and then for a type.
pub(super) fn assign(
    network: &mut Network,
    settings: &Settings,
    directory: &Directory<'_>,
    instances: &Instances,
    diagnostics: &Diagnostics,
) {
    refuse_rival_times(settings, diagnostics);
    let mut by_type = Vec::new();
    for (key, time) in settings.execution_times.iter().filter(|(key, _)| !key.is("default")) {
        match directory.pin(key, PinKind::Event, &[Side::Input]) {
            Some(end) => network.blocks[end.owner].execution_times.push((end.pin.input(), *time)),
            None if let Some(source) = interrupts::source(network, directory, key) => {
                network.handler_times.push((source, *time))
            }
            None if let Some(block) = directory.start_function(&key.text) => {
                network.start_times.insert(block, *time);
            }
            None => by_type.push((key, *time)),
        }
    }
    for (key, time) in by_type {
        let (name, event) = key.text.split_once('.').unwrap_or((&key.text, ""));
        let name = name.rsplit("::").next().unwrap_or(name);
        let (mut is_type, mut is_known) = (false, false);
        for block in network
            .blocks
            .values_mut()
            .filter(|block| answers_to(block, name) && !block.ty.is_subapp())
        {
            let pin = block.ty.interface.pin_named(PinKind::Event, Side::Input, event);
            (is_type, is_known) = (true, is_known || pin.is_some());
            block.execution_times.extend(pin.map(|pin| (pin.input(), time)));
        }
        // A type may be used only in a part that is left out.
        let may_be_elsewhere = !is_type
            && !event.contains('.')
            && (instances.is_partial || diagnostics.verdict().is_err());
        if !is_known && !may_be_elsewhere && !directory.is_left_out(&key.text) {
            let help = directory.remedy(&key.text, PinKind::Event, &[Side::Input]);
            diagnostics.add(
                Code::Settings,
                key.span,
                format!("no block or type of the system has the event input `{key}`"),
                help,
            );
        }
    }
}

/// Refuses two keys of `[wcet]` that give one event different times. That can happen because names
/// match in any letter case and without their package.
fn refuse_rival_times(settings: &Settings, diagnostics: &Diagnostics) {
    let mut known = FxHashMap::default();
    for (key, time) in &settings.execution_times {
        let name = key.text.rsplit("::").next().unwrap_or_default().to_lowercase();
        let (first, other) = *known.entry(name).or_insert((key, time));
        if other != time {
            let message = format!("`{key}` is given a second execution time");
            let twice = Diagnostic::new(Code::Settings, key.span, message, "keep one");
            diagnostics.report(twice.label(first.span, "the first"));
        }
    }
}
