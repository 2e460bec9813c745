//! The I/O blocks on a board: whether their pins exist, and how they share an interrupt.

use fun4_diagnostics::{Code, Excerpt, Span, suggest};
use fun4_network::{BlockId, Entry, EntryId, Exit, Senders};
use fun4_platform::Board;
use fun4_rtfm::{Driver, Statement, string_literal};
use fun4_st::Value;
use rustc_hash::FxHashMap;

use crate::Lowering;

/// The flags of the word `PINS_WATCH` in `pins.h`, and the place of its number.
const IS_BOUND: usize = 1;
const HAS_FOLLOWER: usize = 2;
const INTERRUPT_SHIFT: u32 = 2;

/// An input block whose `IND` is bound to an interrupt.
pub(super) struct Binding<'a> {
    pub exit: Exit,
    pub vector: u32,
    pub name: &'a Excerpt,
}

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

impl Lowering<'_> {
    /// Refuses the constant `PARAMS` that cannot work. The others are checked at `INIT`.
    pub(super) fn check_pins(&self, board: &Board, blocks: &[BlockId], bindings: &[Binding<'_>]) {
        let mut senders = None;
        let found =
            blocks.iter().filter_map(|&id| Some((id, self.pins_of(board, id, &mut senders)?)));
        let found: FxHashMap<BlockId, Pins> = found.collect();
        let mut watched: FxHashMap<u32, u32> = FxHashMap::default();
        for Binding { exit, vector, name } in bindings {
            let path = &self.network.blocks[exit.block].path;
            let able = board.pin_interrupts.get(vector);
            let refuse = |message| {
                let help = "choose other pins or another interrupt, or remove this line, so that the block is polled";
                self.refuse_pins(name.span, message, help.to_owned());
            };
            if able.is_none() && !board.pin_interrupts.is_empty() {
                refuse(format!("no pin of {} raises `{name}`", board.name));
                continue;
            }
            let Some(&Pins { port, mask }) = found.get(&exit.block) else { continue };
            let silent = able.map_or(0, |able| mask & !able.get(&port).unwrap_or(&0));
            let earlier = watched.entry(port).or_default();
            if silent != 0 {
                refuse(format!(
                    "the pin {} of `{path}` cannot raise `{name}`",
                    pin_name(port, silent)
                ));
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

    /// `None` for another kind of block, and for pins that are computed, never opened or refused.
    fn pins_of(&self, board: &Board, id: BlockId, senders: &mut Option<Senders>) -> Option<Pins> {
        let Some(Driver::Pins { width, .. }) = self.driver(id) else { return None };
        let is_off =
            self.network.constant_at_init(id, "QI", senders).is_some_and(|value| value.is_zero());
        let text = match self.network.constant_at_init(id, "PARAMS", senders)? {
            Value::Text(units) if !is_off => String::from_utf16_lossy(&units),
            _ => return None,
        };
        let block = &self.network.blocks[id];
        let refuse = |fault: String, help: String| {
            self.refuse_pins(
                block.span,
                format!("the PARAMS of `{}` is '{text}', but {fault}", block.path),
                help,
            );
            None
        };
        // A block that has only been placed in the network has no PARAMS yet, and does no harm.
        if text.is_empty() && !self.is_initialised(id, senders) {
            return None;
        }
        let Some(first) = board.pin(&text) else {
            let names = board.pins.keys().map(String::as_str);
            let help = suggest(
                &text,
                names,
                "write a name from the board file, or a port and a bit as in 'P1.18'",
            );
            return refuse(format!("{} has no such pin", board.name), help);
        };
        let Ok(mask) = u32::try_from(((1_u128 << width) - 1) << (first % 32)) else {
            let help = "a port has 32 pins; start at a lower one, or take a narrower block";
            return refuse(
                format!("{width} pins from there go past the end of the port"),
                help.to_owned(),
            );
        };
        let port = first / 32;
        let present = board.present_pins.as_ref();
        let absent = present.map_or(0, |present| mask & !present.get(&port).unwrap_or(&0));
        if absent != 0 {
            let help = "choose pins that `present-pins` in the board file lists".to_owned();
            return refuse(format!("{} has no pin {}", board.name, pin_name(port, absent)), help);
        }
        Some(Pins { port, mask })
    }

    /// Whether a connection leads to the block's `INIT`.
    fn is_initialised(&self, block: BlockId, senders: &mut Option<Senders>) -> bool {
        let senders = senders.get_or_insert_with(|| {
            let mut senders = Senders::default();
            for connection in self.network.connections.values() {
                senders.entry(connection.to).or_default().push(connection.from);
            }
            senders
        });
        senders.contains_key(&Entry { block, index: EntryId::INIT })
    }

    fn refuse_pins(&self, span: Span, message: String, help: String) {
        self.diagnostics.add(Code::NotOnBoard, span, message, help);
    }

    /// Tells each I/O block its path at start-up, so that a fault at `INIT` can name the block.
    fn name_pin_blocks(&mut self, blocks: &[BlockId]) {
        for &id in blocks {
            if matches!(self.driver(id), Some(Driver::Pins { .. })) {
                let path = self.network.blocks[id].path.to_string();
                let code = format!("self->fun4_state = (void *){};", string_literal(&path));
                let body = self.with_self(id, vec![Statement::code(code)]);
                self.at_startup("name", path, body);
            }
        }
    }

    /// Tells the I/O blocks at start-up their paths, and which of them are bound. `bindings` is in
    /// the order of the handlers.
    pub(super) fn watch_pins(&mut self, board: &Board, bindings: &[Binding<'_>]) {
        let network = self.network;
        let here = network.devices.values().find(|device| device.name == self.program.name);
        self.name_pin_blocks(here.map_or(&[], |device| &device.blocks));
        let last: FxHashMap<u32, Exit> =
            bindings.iter().map(|binding| (binding.vector, binding.exit)).collect();
        for &Binding { exit, vector, .. } in bindings {
            let interrupt = board.pin_interrupts.keys().position(|&known| known == vector);
            let follower = if last[&vector] == exit { 0 } else { HAS_FOLLOWER };
            let word = IS_BOUND | follower | interrupt.unwrap_or(0) << INTERRUPT_SHIFT;
            let code = format!("self->fun4_words[3] = {word}; /* PINS_WATCH */");
            let body = self.with_self(exit.block, vec![Statement::code(code)]);
            self.at_startup("watch", self.network.exit_name(exit), body);
        }
    }
}
