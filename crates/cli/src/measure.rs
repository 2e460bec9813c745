//! `fun4 measure`: the longest times of an instrumented run, as a `[wcet]` table.

use std::collections::BTreeMap;

use fun4_diagnostics::{Duration, Id};
use fun4_emit::Port;
use fun4_model::Board;

use crate::attend::{Attended, Probes, SHIFT};
use crate::build::Built;
use crate::{Outcome, print};

/// The host's clock cannot tell shorter times from none.
const SHORTEST: u64 = 100;

fn on_host(built: &Built) -> Attended {
    let mut probes = vec![Probes::new(); built.programs.len()];
    let probe = |line: &str| {
        let (function, time) =
            line.split_once("fun4-probe ")?.1.trim_end_matches(['"', '}']).split_once(' ')?;
        Some((Some(function.parse().ok()?), time.parse::<u64>().ok()?.max(SHORTEST)))
    };
    let verdict = built.simulate(|lines| {
        lines.for_each(|(device, (_, line))| probes[device].extend(probe(&line)));
        Ok(())
    });
    Attended { probes, verdict }
}

/// From QEMU's time to instructions, and from those to the board's time. Each of two readings can
/// be off by a tick.
fn convert(probes: &mut Probes, board: &Board) {
    let (stopwatch, tick) =
        (probes.remove(&None).unwrap_or(0), 1_000_000_000_u64.div_ceil(board.timer_clock));
    for time in probes.values_mut() {
        *time =
            board.time_of((time.saturating_sub(stopwatch) + 2 * tick).div_ceil(1 << SHIFT)).nanos();
    }
}

pub(crate) fn measure(built: &Built, margin: u32) -> Outcome {
    let (Attended { probes, verdict }, method) = match &built.port {
        Port::Board(board) => {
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
        _ => (on_host(built), "Measured on this machine".to_owned()),
    };
    let mut longest: BTreeMap<&str, Option<u64>> = BTreeMap::new();
    for ((program, _), probes) in built.devices.iter().zip(probes) {
        for (id, name) in
            program.functions.iter().filter_map(|(id, each)| Some((id, each.entry.as_deref()?)))
        {
            let known = longest.entry(name).or_default();
            *known = (*known).max(probes.get(&Some(id.index())).copied());
        }
    }
    let mut text =
        format!("# {method}, not proven: the longest times seen, plus {margin}%.\n[wcet]\n");
    for (name, time) in longest.iter().filter_map(|(name, time)| Some((name, (*time)?))) {
        let time = time.saturating_mul(100 + u64::from(margin)).div_ceil(100);
        text += &format!("{} = \"{}\"\n", quoted(name), Duration::saturating(time));
    }
    let unseen: String = longest
        .iter()
        .filter(|(_, time)| time.is_none())
        .map(|(name, _)| format!("# {}\n", quoted(name)))
        .collect();
    if !unseen.is_empty() {
        text += &format!(
            "\n# These never ran; reach them with --trigger, --set or a longer --for:\n{unseen}"
        );
    }
    print(&text)?;
    verdict
}

/// A string of JSON is one of TOML too.
fn quoted(name: &str) -> String {
    serde_json::Value::from(name).to_string().replace('\x7f', "\\u007f")
}
