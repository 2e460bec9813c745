//! `fun4 measure`: the longest times of an instrumented run, as a `[wcet]` table.

use fun4_platform::Board;
use fun4_report::{Probes, SHORTEST_MEASURED, wcet_table};

use crate::failure::Outcome;
use crate::running::built::Built;
use crate::running::qemu::{Attended, SHIFT};
use crate::terminal::{print, tell};

/// Runs the programs in the simulator, and gathers the times that their probes print.
fn on_host(built: &Built) -> Attended {
    let mut probes = vec![Probes::new(); built.programs.len()];
    let probe = |line: &str| {
        let (function, time) =
            line.split_once("fun4-probe ")?.1.trim_end_matches(['"', '}']).split_once(' ')?;
        Some((Some(function.parse().ok()?), time.parse::<u64>().ok()?.max(SHORTEST_MEASURED)))
    };
    let verdict = built.simulate(|lines| {
        lines.for_each(|(device, (_, line))| probes[device].extend(probe(&line)));
        Ok(())
    });
    Attended { probes, verdict }
}

/// Converts the probes from QEMU's time to instructions, and from those to the board's time. Two
/// ticks are added, since each of the two readings of the timer can be off by one.
fn convert(probes: &mut Probes, board: &Board) {
    let (stopwatch, tick) =
        (probes.remove(&None).unwrap_or(0), 1_000_000_000_u64.div_ceil(board.timer_clock));
    for time in probes.values_mut() {
        *time =
            board.time_of((time.saturating_sub(stopwatch) + 2 * tick).div_ceil(1 << SHIFT)).nanos();
    }
}

pub(crate) fn measure(built: &Built, margin: u32) -> Outcome {
    let (Attended { probes, verdict }, method) = match built.target.hardware() {
        Some(board) => {
            let mut attended = built.attend(board)?;
            attended.probes.iter_mut().for_each(|probes| convert(probes, board));
            let (cycles, megahertz) = (board.cycles_per_instruction, board.clock as f64 / 1e6);
            (
                attended,
                format!(
                    "Instructions counted under QEMU, at {cycles} cycles each and {megahertz} MHz"
                ),
            )
        }
        None => (on_host(built), "Measured on this machine".to_owned()),
    };
    let programs = built.devices.iter().map(|(program, _)| program);
    let table = wcet_table(programs.zip(&probes), &method, margin);
    print(&table.text)?;
    // The table mostly goes into a file, where its comments are easily missed.
    if !table.is_complete {
        tell("warning: some code was not measured; the comments at the end of the table list it");
    }
    verdict
}
