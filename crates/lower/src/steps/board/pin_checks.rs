//! Whether the pins of the I/O blocks exist on a board, and can raise their interrupts.

use fun4_diagnostics::{Code, suggest};
use fun4_network::{BlockId, Entry, EntryId, Network, Senders};
use fun4_platform::Board;
use fun4_rtfm::Driver;
use fun4_st::Value;
use rustc_hash::FxHashMap;

use super::vectors::Binding;
use crate::facts::drivers::driver;
use crate::facts::scope::Scope;

/// Adjacent pins of one port.
#[derive(Clone, Copy)]
struct Pins {
    port: u32,
    mask: u32,
}

/// The name of the lowest pin of a mask.
fn pin_name(port: u32, mask: u32) -> String {
    format!("P{port}.{}", mask.trailing_zeros())
}

/// Refuses the constant `PARAMS` that cannot work. The others are checked at `INIT`.
pub(super) fn check_pins(scope: Scope<'_>, board: &Board, bindings: &[Binding<'_>]) {
    let mut senders = None;
    let found: FxHashMap<BlockId, Pins> = (scope.blocks().iter())
        .filter_map(|&id| Some((id, pins_of(scope, board, id, &mut senders)?)))
        .collect();
    // For each port, the pins of the bound blocks so far.
    let mut watched: FxHashMap<u32, u32> = FxHashMap::default();
    for Binding { exit, vector, name } in bindings {
        let path = &scope.network.blocks[exit.block].path;
        let raising = board.pin_interrupts.get(vector);
        let refuse = |message: String| {
            let help = "choose other pins or another interrupt, or remove this line, so that the block is polled";
            scope.diagnostics.add(Code::NotOnBoard, name.span, message, help);
        };
        if raising.is_none() && !board.pin_interrupts.is_empty() {
            refuse(format!("no pin of {} raises `{name}`", board.name));
            continue;
        }
        let Some(&Pins { port, mask }) = found.get(&exit.block) else { continue };
        let silent = raising.map_or(0, |raising| mask & !raising.get(&port).unwrap_or(&0));
        let earlier = watched.entry(port).or_default();
        if silent != 0 {
            refuse(format!("the pin {} of `{path}` cannot raise `{name}`", pin_name(port, silent)));
        } else if mask & *earlier != 0 {
            // One block would acknowledge a change that the other has not seen.
            let pin = pin_name(port, mask & *earlier);
            refuse(format!(
                "`{path}` shares the pin {pin} with another block that is bound to an interrupt"
            ));
        }
        *earlier |= mask;
    }
}

/// The pins that a block opens. `None` if it is no I/O block, and for pins that are computed, never
/// opened or refused.
fn pins_of(
    scope: Scope<'_>,
    board: &Board,
    id: BlockId,
    senders: &mut Option<Senders>,
) -> Option<Pins> {
    let Some(Driver::Pins { width, .. }) = driver(scope, id) else { return None };
    let (network, block) = (scope.network, &scope.network.blocks[id]);
    let is_off = network.constant_at_init(id, "QI", senders).is_some_and(|value| value.is_zero());
    let text = match network.constant_at_init(id, "PARAMS", senders)? {
        Value::Text(units) if !is_off => String::from_utf16_lossy(&units),
        _ => return None,
    };
    // A block that has only been placed in the network has no PARAMS yet, and does no harm.
    if text.is_empty() && !is_initialised(network, id, senders) {
        return None;
    }
    let refuse = |fault: String, help: &str| {
        let message = format!("the PARAMS of `{}` is '{text}', but {fault}", block.path);
        scope.diagnostics.add(Code::NotOnBoard, block.span, message, help);
        None
    };
    let Some(first) = board.pin(&text) else {
        let any = "write a name from the board file, or a port and a bit as in 'P1.18'";
        let help = suggest(&text, board.pins.keys().map(String::as_str), any);
        return refuse(format!("{} has no such pin", board.name), &help);
    };
    let Ok(mask) = u32::try_from(((1_u128 << width) - 1) << (first % 32)) else {
        let help = "a port has 32 pins; start at a lower one, or take a narrower block";
        return refuse(format!("{width} pins from there go past the end of the port"), help);
    };
    let port = first / 32;
    let present = board.present_pins.as_ref();
    let absent = present.map_or(0, |present| mask & !present.get(&port).unwrap_or(&0));
    if absent != 0 {
        let help = "choose pins that `present-pins` in the board file lists";
        return refuse(format!("{} has no pin {}", board.name, pin_name(port, absent)), help);
    }
    Some(Pins { port, mask })
}

/// Whether a connection leads to the block's `INIT`.
fn is_initialised(network: &Network, block: BlockId, senders: &mut Option<Senders>) -> bool {
    let senders = senders.get_or_insert_with(|| {
        let mut senders = Senders::default();
        for connection in network.connections.values() {
            senders.entry(connection.to).or_default().push(connection.from);
        }
        senders
    });
    senders.contains_key(&Entry { block, index: EntryId::INIT })
}
