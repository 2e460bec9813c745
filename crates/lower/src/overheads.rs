//! The time of fun4's own code: the kernel's, and on a board what runs outside all blocks.

use fun4_base::Duration;
use fun4_network::{Entry, Exit, Wire, WireId};
use fun4_platform::Board;
use fun4_rtfm::Overheads;
use fun4_st::Type;

use crate::Lowering;

/// The most instructions that the kernel takes, at -Os and with the entry to and the return from
/// an interrupt. Tests count them under QEMU.
struct Instructions {
    release: u64,
    alarm_level: u64,
    dispatch: u64,
    lock: u64,
    look: u64,
    copied_byte: u64,
    /// To encode, decode or convert one number, one character or one level of a value.
    coded_part: u64,
}

const WITH_BASEPRI: Instructions = Instructions {
    release: 520,
    alarm_level: 80,
    dispatch: 170,
    lock: 5,
    look: 16,
    copied_byte: 6,
    coded_part: 120,
};
const WITHOUT_BASEPRI: Instructions = Instructions {
    release: 900,
    alarm_level: 100,
    dispatch: 280,
    lock: 14,
    look: 24,
    copied_byte: 8,
    coded_part: 160,
};
/// A Cortex-M0 divides in software, which only a clock with an odd period needs.
const SOFTWARE_DIVISIONS: u64 = 1500;

/// The most instructions for a call, or for a copy without those for its bytes.
pub(crate) const STEP: u64 = 12;
/// An array, a structure or a string of more bytes than this is bulk data on a board.
const BULK_BYTES: u64 = 64;
/// Without a board fun4's own code counts as taking no time, except to copy a value above this size.
const BULK_BYTES_ON_HOST: u64 = 4096;
/// The time for each byte of such a value. The memory of a small Linux computer is twice as fast.
const NANOSECONDS_FOR_A_BYTE_ON_HOST: u64 = 2;
/// A message's header and the reading of the clock, in parts of a value.
const HEADER_PARTS: u64 = 4;

/// How many numbers, characters and levels of a value an encoder visits, at most.
fn parts(ty: &Type) -> u64 {
    let inside = match ty {
        Type::Elementary(_) | Type::Enum(_) => 0,
        Type::String { capacity, .. } => u64::from(*capacity) + 1,
        Type::Array(array) => parts(&array.element).saturating_mul(array.length as u64),
        Type::Struct(structure) => {
            structure.fields.iter().map(|field| parts(&field.ty)).fold(0, u64::saturating_add)
        }
    };
    inside.saturating_add(1)
}

/// One value that is copied from or to a wire.
struct Transfer<'t> {
    ty: &'t Type,
    /// Whether the wire has another type.
    converts: bool,
}

impl Instructions {
    fn of(board: &Board) -> Self {
        if board.cpu.has_basepri() { WITH_BASEPRI } else { WITHOUT_BASEPRI }
    }

    fn copy(&self, ty: &Type) -> u64 {
        STEP + ty.size() * self.copied_byte
    }

    fn make(&self, transfer: &Transfer<'_>) -> u64 {
        if transfer.converts { self.code(transfer.ty) } else { self.copy(transfer.ty) }
    }

    fn write(&self, wire: &Wire) -> u64 {
        self.copy(&wire.ty).saturating_mul(wire.copies.len() as u64)
    }

    fn code(&self, ty: &Type) -> u64 {
        self.copy(ty).saturating_add(parts(ty).saturating_mul(self.coded_part))
    }
}

impl Lowering<'_> {
    pub(crate) fn overheads(&self) -> Overheads {
        let settings = &self.network.settings;
        let [release, dispatch, lock] = settings.overheads;
        let stated = Overheads {
            release: release.unwrap_or_default(),
            dispatch: dispatch.unwrap_or_default(),
            lock: lock.unwrap_or_default(),
            ..Overheads::default()
        };
        let Some(board) = &self.program.board else { return stated };
        let counts = Instructions::of(board);
        let (ticks, nanoseconds) = board.tick_ratio();
        let divides =
            ticks * nanoseconds >= 1 << 31 || !board.cpu.has_basepri() && !ticks.is_power_of_two();
        let extra =
            self.largest_argument * counts.copied_byte + u64::from(divides) * SOFTWARE_DIVISIONS;
        // An alarm can only go off at a tick of the timer.
        let tick = Duration::saturating(nanoseconds.div_ceil(ticks));
        Overheads {
            release: release.unwrap_or(board.time_of(counts.release + extra).saturating_add(tick)),
            alarm_level: board.time_of(if release.is_some() { 0 } else { counts.alarm_level }),
            longest_sleep: Some(board.longest_idle()),
            dispatch: dispatch.unwrap_or(board.time_of(counts.dispatch + extra)),
            lock: lock.unwrap_or(board.time_of(counts.lock)),
            look: board.time_of(counts.look),
        }
    }

    /// The time that the board takes for the instructions that `count` lists. `None` without a board.
    fn time_of(&self, count: impl FnOnce(&Instructions) -> Vec<u64>) -> Option<Duration> {
        let board = self.program.board.as_ref()?;
        let instructions = count(&Instructions::of(board)).into_iter().fold(0, u64::saturating_add);
        Some(board.time_of(instructions))
    }

    /// The time that the board takes for this many instructions. `None` without a board.
    pub(crate) fn time_on_board(&self, instructions: u64) -> Option<Duration> {
        self.time_of(|_| vec![instructions])
    }

    /// The time to make these copies. Without a board it is `None` unless one of them is large.
    fn copying_time<'t>(&self, copies: impl Iterator<Item = Transfer<'t>>) -> Option<Duration> {
        if self.program.board.is_some() {
            return self.time_of(|counts| copies.map(|copy| counts.make(&copy)).collect());
        }
        let large = copies.map(|copy| copy.ty.size()).filter(|&size| size > BULK_BYTES_ON_HOST);
        let bytes = large.reduce(u64::saturating_add)?;
        Some(Duration::saturating(bytes.saturating_mul(NANOSECONDS_FOR_A_BYTE_ON_HOST)))
    }

    fn sampled(&self, entry: Entry) -> impl Iterator<Item = Transfer<'_>> {
        self.samples(entry).map(move |sample| {
            let ty = &self.variant(entry.block).variable(sample.pin).ty;
            let converts = sample.reading.is_some_and(|own| self.network.wires[own.wire].ty != *ty);
            Transfer { ty, converts }
        })
    }

    fn written(&self, exit: Exit) -> impl Iterator<Item = Transfer<'_>> {
        let wires = self.writes(exit).map(|write| &self.network.wires[write.wire]);
        wires
            .flat_map(|wire| wire.copies.iter().map(|_| Transfer { ty: &wire.ty, converts: false }))
    }

    pub(crate) fn sampling_time(&self, entry: Entry) -> Option<Duration> {
        self.copying_time(self.sampled(entry))
    }

    pub(crate) fn writing_time(&self, exit: Exit) -> Option<Duration> {
        self.copying_time(self.written(exit))
    }

    /// The time to copy the bulk data that an input event samples, and that its outputs write.
    pub(crate) fn bulk_copying_time(&self, entry: Entry) -> Duration {
        let exits = self.network.blocks[entry.block].causes(entry.index);
        let written = exits.flat_map(|index| self.written(Exit { block: entry.block, index }));
        let bulk = self.sampled(entry).chain(written).filter(|copy| copy.ty.size() > BULK_BYTES);
        self.copying_time(bulk).unwrap_or_default()
    }

    pub(crate) fn calling_time(&self, exit: Exit) -> Option<Duration> {
        self.time_of(|_| vec![STEP * self.network.leaving(exit).len() as u64])
    }

    /// The time to copy what a source has posted into its block.
    pub(crate) fn storing_time(&self, exit: Exit) -> Option<Duration> {
        let variant = self.variant(exit.block);
        let types = variant.ty.exit(exit.index).with.iter().map(|&pin| &variant.variable(pin).ty);
        self.copying_time(types.map(|ty| Transfer { ty, converts: false }))
    }

    /// The time to encode, or to decode, a message that carries these wires.
    pub(crate) fn coding_time(&self, wires: &[WireId]) -> Option<Duration> {
        self.time_of(|counts| {
            let wires = wires.iter().map(|&wire| &self.network.wires[wire]);
            let fields = wires.flat_map(|wire| [counts.code(&wire.ty), counts.write(wire)]);
            fields.chain([HEADER_PARTS * counts.coded_part]).collect()
        })
    }
}
