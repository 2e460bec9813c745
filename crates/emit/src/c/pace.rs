//! How QEMU is made to run a program at its board's speed.
//!
//! QEMU gives each instruction a power of two of nanoseconds, and a board's figure is rarely one.
//! There are two ways to make up the difference:
//!
//! - The image scales the ticks of the kernel's timer. That is exact, but the timers of other
//!   peripherals then disagree with the kernel's clock.
//! - QEMU runs faster than the board, and SysTick regularly takes the surplus away. All timers then
//!   agree, but the speed is right only on average. This is for programs with bound interrupts.

use fun4_platform::Board;
use fun4_rtfm::Program;

use super::options::Times;

/// QEMU accepts no larger `-icount shift`.
const LARGEST_SHIFT: f64 = 10.0;
/// With a longer period, SysTick would take away less than 1% of the time.
const LONGEST_PERIOD: f64 = 8192.0;

/// The settings of QEMU and of the image for one run.
#[derive(Clone, Copy, Debug)]
pub struct Pace {
    /// Under QEMU an instruction takes 2 to the power of this many nanoseconds.
    pub shift: u32,
    /// What the image takes for [`Board::tick_ratio`].
    pub tick_ratio: (u64, u64),
    /// SysTick wastes [`Self::WASTED_INSTRUCTIONS`] out of each this many instructions.
    pub throttle_period: Option<u32>,
}

impl Pace {
    /// Few enough to delay an urgent task by much less than its release takes.
    pub const WASTED_INSTRUCTIONS: u32 = 64;

    /// The pace of a program that does this about its execution times.
    pub fn of(program: &Program, board: &Board, times: Times) -> Self {
        match times {
            Times::Measured => Self::of_measurement(board),
            _ => Self::of_run(board, !program.interrupts.is_empty()),
        }
    }

    /// The pace of `fun4 run`. Where it has to round, QEMU is the faster one, so that no system
    /// fails that the analysis has passed.
    fn of_run(board: &Board, has_bound_interrupts: bool) -> Self {
        let instruction = board.instruction_nanos();
        // A peripheral must not interrupt more often than on the board, so its time may only be
        // stretched. Without interrupts it is shortened, so that no wait for one takes too long.
        let exponent = instruction.log2();
        let shift = if has_bound_interrupts { exponent.floor() } else { exponent.ceil() };
        let shift = shift.clamp(0.0, LARGEST_SHIFT) as u32;
        let stretch = instruction / f64::from(1 << shift);
        let unscaled = Self { shift, tick_ratio: board.tick_ratio(), throttle_period: None };
        let is_systick_free = board.timer_vector.is_some();
        if stretch == 1.0 {
            unscaled
        } else if has_bound_interrupts && is_systick_free && stretch > 1.0 {
            let period = (f64::from(Self::WASTED_INSTRUCTIONS) / (1.0 - 1.0 / stretch)).ceil();
            Self {
                throttle_period: (period <= LONGEST_PERIOD).then_some(period as u32),
                ..unscaled
            }
        } else {
            Self { tick_ratio: ratio_of(stretch * 1e9 / board.timer_clock as f64), ..unscaled }
        }
    }

    /// The pace of `fun4 measure`, which counts instructions. It is fast, so that the stopwatch
    /// does not overload the system, and never slower than the board, so that a wait for the clock
    /// is not counted as fewer instructions than it takes.
    fn of_measurement(board: &Board) -> Self {
        let shift = board.instruction_nanos().log2().clamp(0.0, 4.0) as u32;
        Self { shift, tick_ratio: board.tick_ratio(), throttle_period: None }
    }
}

/// Ticks and nanoseconds for a tick of this length. The ticks are a power of two, and the product
/// fits 31 bits, so that the kernel needs neither a division nor long numbers to read its clock.
fn ratio_of(tick_nanos: f64) -> (u64, u64) {
    let ratios = (0..=12).rev().map(|bits| (1 << bits, (tick_nanos * f64::from(1 << bits)) as u64));
    let mut fitting = ratios.filter(|(ticks, nanos)| ticks * nanos < 1 << 31);
    let (ticks, nanos) = fitting.next().unwrap_or((1, (1 << 31) - 1));
    let common = ticks.trailing_zeros().min(nanos.trailing_zeros());
    (ticks >> common, (nanos >> common).max(1))
}
