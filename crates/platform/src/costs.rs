//! What fun4's own code costs on a target.
//!
//! Lowering says which [`Work`] the generated code does, and [`Costs`] turns that into time. On a
//! board each piece of work has a bound on its Cortex-M instructions at `-Os`, which tests check
//! under QEMU. On the host fun4's own code counts as taking no time, except to copy large values.

use fun4_base::Duration;

use crate::board::Board;

/// The times that the kernel takes.
#[derive(Clone, Copy, Default)]
pub struct Overheads {
    /// The time of each release of a job and each change of a timer. Nothing can preempt it.
    pub release: Duration,
    /// How much longer a release takes for each level of the heap of alarms.
    pub alarm_level: Duration,
    /// The timer's interrupt comes at least this often, and takes the time of a release. `None` if
    /// it comes only for alarms.
    pub longest_sleep: Option<Duration>,
    /// The time to start and to end one job.
    pub dispatch: Duration,
    /// The time of a lock with its unlock.
    pub lock: Duration,
    /// The time of one round of a search, such as the sequencer's among the successors of a task.
    pub look: Duration,
}

impl Overheads {
    /// The longest time to move one alarm. That is no longer than a release into the largest heap.
    pub fn moving_an_alarm(&self) -> Duration {
        let levels = self.alarm_level.nanos().saturating_mul(MOST_ALARM_LEVELS);
        self.release.saturating_add(Duration::saturating(levels))
    }
}

/// One value that is copied from one variable to another.
#[derive(Clone, Copy, Debug)]
pub struct Transfer {
    /// The size of the value in memory.
    pub bytes: u64,
    /// How many numbers, characters and levels of the value are encoded, decoded or converted on
    /// the way. It is 0 for a plain copy.
    pub coded_parts: u64,
}

impl Transfer {
    /// Whether the value is so large that a time meant for an ordinary block cannot include it.
    pub fn is_bulk(&self) -> bool {
        self.bytes > BULK_BYTES
    }
}

/// A piece of work that the generated code does outside the user's algorithms.
#[derive(Clone, Copy, Debug)]
pub enum Work {
    /// The copying of one value.
    Transfer(Transfer),
    /// This many calls or releases, without the work of the callee or of the kernel.
    Calls(usize),
    /// The search for the present state of an ECC among this many states.
    FindState(usize),
    /// The moving of this many scalar variables between a block and its local copy.
    MoveVariables(usize),
    /// The writing or reading of a message's header, with the reading of the clock.
    MessageHeader,
    /// A question to the kernel about the expiry of a timer.
    TimerQuestion,
    /// An access to a variable, or an operation on whole numbers other than a product or a
    /// division.
    IntegerOperation,
    /// A product of whole numbers of up to 64 bits.
    IntegerProduct,
    /// An operation on reals other than a division, which a board may do in software.
    RealOperation,
}

/// The most instructions for those kinds of work that depend on the processor. The kernel's include
/// the entry to an interrupt and the return from it.
struct Instructions {
    release: u64,
    alarm_level: u64,
    dispatch: u64,
    lock: u64,
    look: u64,
    /// This holds for aligned data too. The C compiler calls `memcpy` for a large value, and a C
    /// library that is built for size copies byte by byte.
    copied_byte: u64,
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

/// The instructions for the divisions between ticks and nanoseconds, where software does them.
const SOFTWARE_DIVISIONS: u64 = 1500;
/// The most instructions for a call, or for a copy without those for its bytes.
const STEP: u64 = 12;
/// A message's header costs as much as this many parts of a value.
const HEADER_PARTS: u64 = 4;
/// The heap of alarms has fewer levels than this, or it would not fit into any board's memory.
const MOST_ALARM_LEVELS: u64 = 20;
/// An array, a structure or a string of more bytes than this is bulk data.
const BULK_BYTES: u64 = 64;
/// On the host only the copying of a value above this size counts as taking time.
const BULK_BYTES_ON_HOST: u64 = 4096;
/// The time for each byte of such a value. The memory of a small Linux computer is twice as fast.
const NANOSECONDS_FOR_A_BYTE_ON_HOST: u64 = 2;

impl Instructions {
    fn of(board: &Board) -> Self {
        if board.cpu.has_basepri() { WITH_BASEPRI } else { WITHOUT_BASEPRI }
    }

    fn count(&self, work: Work) -> u64 {
        match work {
            Work::Transfer(Transfer { bytes, coded_parts }) => (STEP + bytes * self.copied_byte)
                .saturating_add(coded_parts.saturating_mul(self.coded_part)),
            Work::Calls(calls) => STEP * calls as u64,
            Work::FindState(states) => STEP + 4 * states as u64,
            Work::MoveVariables(variables) => 4 * variables as u64,
            Work::MessageHeader => HEADER_PARTS * self.coded_part,
            Work::TimerQuestion => 100,
            Work::IntegerOperation => 12,
            Work::IntegerProduct => 80,
            Work::RealOperation => 600,
        }
    }
}

/// The cost model of one device.
#[derive(Clone, Copy)]
pub struct Costs<'a> {
    board: Option<&'a Board>,
}

impl<'a> Costs<'a> {
    /// The costs on `board`, or on the host if that is `None`.
    pub fn of(board: Option<&'a Board>) -> Self {
        Self { board }
    }

    /// Whether [`Self::time`] gives times. If not, fun4's own code counts as taking none.
    pub fn counts_work(self) -> bool {
        self.board.is_some()
    }

    /// The longest time that all of `work` takes together. `None` on the host.
    pub fn time(self, work: impl IntoIterator<Item = Work>) -> Option<Duration> {
        let board = self.board?;
        let instructions = Instructions::of(board);
        let counts = work.into_iter().map(|work| instructions.count(work));
        Some(board.time_of(counts.fold(0, u64::saturating_add)))
    }

    /// The longest time of these transfers. On the host it is `None` unless one of them is large.
    pub fn copying_time(self, transfers: impl Iterator<Item = Transfer>) -> Option<Duration> {
        if self.counts_work() {
            return self.time(transfers.map(Work::Transfer));
        }
        let sizes = transfers.map(|transfer| transfer.bytes);
        let bytes = sizes.filter(|&size| size > BULK_BYTES_ON_HOST).reduce(u64::saturating_add)?;
        Some(Duration::saturating(bytes.saturating_mul(NANOSECONDS_FOR_A_BYTE_ON_HOST)))
    }

    /// The kernel's times for a program whose releases carry up to `argument_bytes`. `stated` has
    /// the times that the user gives for a release, a dispatch and a lock, which take precedence.
    pub fn kernel(self, stated: [Option<Duration>; 3], argument_bytes: u64) -> Overheads {
        let [release, dispatch, lock] = stated;
        let Some(board) = self.board else {
            return Overheads {
                release: release.unwrap_or_default(),
                dispatch: dispatch.unwrap_or_default(),
                lock: lock.unwrap_or_default(),
                ..Overheads::default()
            };
        };
        let counts = Instructions::of(board);
        let (ticks, nanoseconds) = board.tick_ratio();
        // No Cortex-M divides 64 bits in hardware, and a Cortex-M0 does not divide at all.
        let divides =
            ticks * nanoseconds >= 1 << 31 || !board.cpu.has_basepri() && !ticks.is_power_of_two();
        let extra = argument_bytes * counts.copied_byte + u64::from(divides) * SOFTWARE_DIVISIONS;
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
}

#[cfg(test)]
mod tests {
    use super::*;

    fn plain(bytes: u64) -> Transfer {
        Transfer { bytes, coded_parts: 0 }
    }

    #[test]
    fn a_conversion_costs_a_copy_and_its_parts() {
        let work = Work::Transfer(Transfer { bytes: 8, coded_parts: 3 });
        assert_eq!(WITH_BASEPRI.count(work), 12 + 8 * 6 + 3 * 120);
        assert_eq!(WITHOUT_BASEPRI.count(work), 12 + 8 * 8 + 3 * 160);
    }

    #[test]
    fn on_the_host_only_large_copies_take_time() {
        let host = Costs::of(None);
        assert_eq!(host.time([Work::Calls(1000)]), None);
        assert_eq!(host.copying_time([plain(4096), plain(4096)].into_iter()), None);
        let time = host.copying_time([plain(4096), plain(5000)].into_iter());
        assert_eq!(time.map(Duration::nanos), Some(10_000));
    }
}
