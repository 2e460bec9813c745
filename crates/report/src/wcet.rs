//! The longest times of a measured run, as a `[wcet]` table for `fun4.toml`.

use std::collections::BTreeMap;

use fun4_base::{Duration, Id};
use fun4_rtfm::{Program, Shape, StandIn, Statement};

/// The longest time that each probe of a program has seen, in nanoseconds. A probe has the index of
/// its function, and those that mark algorithms follow the functions. The key `None` stands for the
/// time that the stopwatch itself takes.
pub type Probes = BTreeMap<Option<usize>, u64>;

/// The shortest time that a measurement gives, in nanoseconds. The host's clock cannot tell shorter
/// times from none.
pub const SHORTEST_MEASURED: u64 = 100;

/// The result of `fun4 measure`.
pub struct WcetTable {
    /// The table in TOML, with comments that list what it does not cover.
    pub text: String,
    /// Whether it covers all code.
    pub is_complete: bool,
}

/// The time for which every run of these statements sleeps. The analysis adds sleeps by itself.
fn certain_sleep(statements: &[Statement]) -> u64 {
    let time = |statement: &Statement| match statement {
        Statement::Sleep(sleep) if sleep.is_certain => sleep.time.map_or(0, Duration::nanos),
        _ => 0,
    };
    statements.iter().map(time).fold(0, u64::saturating_add)
}

/// What the runs of all devices have shown, by the names of the input events.
#[derive(Default)]
struct Findings<'a> {
    /// The longest time of each event in nanoseconds, or `None` if it never ran.
    longest: BTreeMap<&'a str, Option<u64>>,
    /// Whether an event has run an algorithm.
    algorithms: BTreeMap<(&'a str, &'a str), bool>,
    stand_ins: BTreeMap<&'a str, StandIn>,
    start_code: Vec<&'a str>,
}

impl<'a> Findings<'a> {
    fn add(&mut self, program: &'a Program, probes: &Probes) {
        let mut sleeps = program.functions.map(|function| certain_sleep(&function.body));
        for function in program.functions.values() {
            // A claim of RTFM-core has a probe of its own, in the function that it calls first.
            Statement::visit(&function.body, &mut |statement| {
                if let Statement::Claim { body, .. } = statement
                    && let [Statement::Call(time), rest @ ..] = &body[..]
                    && matches!(program.functions[*time].shape, Shape::ClaimTime)
                {
                    sleeps[*time] = certain_sleep(rest);
                }
            });
        }
        for (id, function) in program.functions.iter() {
            let Some(name) = function.entry.as_deref() else { continue };
            let time = probes.get(&Some(id.index())).map(|&time| match sleeps[id] {
                0 => time,
                sleep => time.saturating_sub(sleep).max(SHORTEST_MEASURED),
            });
            let known = self.longest.entry(name).or_default();
            *known = (*known).max(time);
        }
        for (index, (event, algorithm)) in program.algorithms.iter().enumerate() {
            *self.algorithms.entry((event, algorithm)).or_default() |=
                probes.contains_key(&Some(program.functions.len() + index));
        }
        self.start_code.extend(program.start_code.iter().map(|code| code.name.as_str()));
        self.stand_ins.extend(program.stand_ins.iter().map(|(event, kind)| (&**event, *kind)));
    }

    /// A block without an implementation gets no time, since nothing of it has run.
    fn times(&self) -> impl Iterator<Item = (&'a str, u64)> {
        let is_real = |name: &&str| self.stand_ins.get(name) != Some(&StandIn::Nothing);
        self.longest
            .iter()
            .filter(move |(name, _)| is_real(name))
            .filter_map(|(name, time)| Some((*name, (*time)?)))
    }

    /// The lists of what the times do not cover, each with its heading.
    fn omissions(&self) -> [(&'static str, Vec<String>); 5] {
        let has_run = |name: &str| self.longest.get(name).is_some_and(Option::is_some);
        let stand_ins = |wanted: StandIn| {
            self.stand_ins.iter().filter(move |(_, kind)| **kind == wanted).map(|(name, _)| *name)
        };
        let skipped = self.algorithms.iter().filter(|((event, _), ran)| !**ran && has_run(event));
        let unseen =
            self.longest.keys().copied().filter(|name| {
                !has_run(name) && self.stand_ins.get(name) != Some(&StandIn::Nothing)
            });
        [
            (
                "These run before time 0 and can hold up an interrupt, so their times should be stated",
                self.start_code.iter().copied().map(quoted).collect(),
            ),
            (
                "These have no implementation, so their times have to be stated",
                stand_ins(StandIn::Nothing).map(quoted).collect(),
            ),
            (
                "These ran without their pins or sockets, so the real ones take longer",
                stand_ins(StandIn::SimulatedDriver)
                    .filter(|name| has_run(name))
                    .map(quoted)
                    .collect(),
            ),
            (
                "These algorithms never ran, so the times of their events can be too short",
                skipped
                    .map(|((event, algorithm), _)| {
                        format!("{} of {}", quoted(algorithm), quoted(event))
                    })
                    .collect(),
            ),
            (
                "These never ran; reach them with --trigger, --set or a longer --for",
                unseen.map(quoted).collect(),
            ),
        ]
    }
}

/// The table for the measured runs of all devices. `method` says in words how they were measured, and
/// `margin` is the percentage to add to each time.
pub fn wcet_table<'a>(
    runs: impl IntoIterator<Item = (&'a Program, &'a Probes)>,
    method: &str,
    margin: u32,
) -> WcetTable {
    let mut findings = Findings::default();
    for (program, probes) in runs {
        findings.add(program, probes);
    }
    let mut text =
        format!("# {method}, not proven: the longest times seen, plus {margin}%.\n[wcet]\n");
    for (name, time) in findings.times() {
        let time = time.saturating_mul(100 + u64::from(margin)).div_ceil(100);
        text += &format!("{} = \"{}\"\n", quoted(name), Duration::saturating(time));
    }
    let mut is_complete = true;
    for (heading, lines) in findings.omissions().into_iter().filter(|(_, lines)| !lines.is_empty())
    {
        text += &format!("\n# {heading}:\n");
        text.extend(lines.iter().map(|line| format!("# {line}\n")));
        is_complete = false;
    }
    WcetTable { text, is_complete }
}

/// A name as a string of TOML. JSON's quoting serves for that, but for the one character DEL.
fn quoted(name: &str) -> String {
    serde_json::Value::from(name).to_string().replace('\x7f', "\\u007f")
}
