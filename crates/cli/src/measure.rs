//! `fun4 measure`: the longest times of an instrumented run, as a `[wcet]` table.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::process::{Command, Stdio};

use fun4_diagnostics::{Duration, Id};

use crate::session::Device;
use crate::{Failure, Outcome, cannot, print};

/// The clock cannot tell shorter times from none.
const SHORTEST: u64 = 100;

pub(crate) fn measure(
    devices: &[Device],
    programs: &[PathBuf],
    arguments: &[String],
    margin: u32,
) -> Outcome {
    let mut longest: BTreeMap<&str, Option<u64>> = BTreeMap::new();
    let mut has_failed = false;
    for ((program, _), path) in devices.iter().zip(programs) {
        let output = Command::new(path)
            .args(arguments)
            .stderr(Stdio::inherit())
            .output()
            .map_err(cannot("run", path))?;
        has_failed |= !output.status.success();
        let probe = |line: &str| {
            let (function, time) = line.strip_prefix("fun4-probe ")?.split_once(' ')?;
            Some((function.parse().ok()?, time.parse().ok()?))
        };
        let probes: BTreeMap<usize, u64> =
            String::from_utf8_lossy(&output.stdout).lines().filter_map(probe).collect();

        for (id, name) in
            program.functions.iter().filter_map(|(id, each)| Some((id, each.entry.as_deref()?)))
        {
            let known = longest.entry(name).or_default();
            *known = (*known).max(probes.get(&id.index()).copied());
        }
    }
    let mut text = format!(
        "# Measured on this machine, not proven: the longest times seen, plus {margin}%.\n[wcet]\n"
    );
    for (name, time) in longest.iter().filter_map(|(name, time)| Some((name, (*time)?))) {
        let time = time.max(SHORTEST).saturating_mul(100 + u64::from(margin)).div_ceil(100);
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
    if has_failed { Err(Failure::Told(1)) } else { Ok(()) }
}

/// A string of JSON is one of TOML too.
fn quoted(name: &str) -> String {
    serde_json::Value::from(name).to_string().replace('\x7f', "\\u007f")
}
