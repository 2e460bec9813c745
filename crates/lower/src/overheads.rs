//! The time of fun4's own code: the kernel's, and on a board what runs outside all blocks.

use fun4_diagnostics::Duration;
use fun4_model::Board;
use fun4_network::{Entry, Exit, Sample, Wire, WireId};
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

/// For a call or a copy, without the bytes.
const STEP: u64 = 12;
/// A message's header and the reading of the clock, in parts of a value.
const HEADER_PARTS: u64 = 4;

/// What an encoder visits, at most.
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

impl Instructions {
    fn of(board: &Board) -> Self {
        if board.core.has_basepri() { WITH_BASEPRI } else { WITHOUT_BASEPRI }
    }

    fn copy(&self, ty: &Type) -> u64 {
        STEP + ty.size() * self.copied_byte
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
            ticks * nanoseconds >= 1 << 31 || !board.core.has_basepri() && !ticks.is_power_of_two();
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

    /// `None` without a board.
    fn time_of(&self, count: impl FnOnce(&Instructions) -> Vec<u64>) -> Option<Duration> {
        let board = self.program.board.as_ref()?;
        let instructions = count(&Instructions::of(board)).into_iter().fold(0, u64::saturating_add);
        Some(board.time_of(instructions))
    }

    pub(crate) fn sampling_time(&self, entry: Entry) -> Option<Duration> {
        let cost = |counts: &Instructions, sample: &Sample| {
            let ty = &self.variant(entry.block).variables.fields[sample.pin].ty;
            let converts = sample.reading.is_some_and(|own| self.network.wires[own.wire].ty != *ty);
            if converts { counts.code(ty) } else { counts.copy(ty) }
        };
        self.time_of(|counts| self.samples(entry).map(|sample| cost(counts, sample)).collect())
    }

    pub(crate) fn writing_time(&self, exit: Exit) -> Option<Duration> {
        self.time_of(|counts| {
            self.writes(exit).map(|write| counts.write(&self.network.wires[write.wire])).collect()
        })
    }

    pub(crate) fn calling_time(&self, exit: Exit) -> Option<Duration> {
        self.time_of(|_| vec![STEP * self.network.leaving(exit).len() as u64])
    }

    /// Of what a source has posted, into its block.
    pub(crate) fn storing_time(&self, exit: Exit) -> Option<Duration> {
        let variant = self.variant(exit.block);
        let types =
            variant.ty.exit(exit.index).with.iter().map(|&pin| &variant.variables.fields[pin].ty);
        self.time_of(|counts| types.map(|ty| counts.copy(ty)).collect())
    }

    /// At one end of a message that carries these wires.
    pub(crate) fn coding_time(&self, wires: &[WireId]) -> Option<Duration> {
        self.time_of(|counts| {
            let wires = wires.iter().map(|&wire| &self.network.wires[wire]);
            let fields = wires.flat_map(|wire| [counts.code(&wire.ty), counts.write(wire)]);
            fields.chain([HEADER_PARTS * counts.coded_part]).collect()
        })
    }
}
