//! The last line of `fun4 check`, which tells a proof from the absence of one.

use fun4_analysis::{StatedMin, Verdict};
use fun4_diagnostics::Code;

use crate::pipeline::Device;

/// The line names this many assumed `min`s and this many enforced ones, and counts the rest.
const MOST_NAMED_MINS: usize = 3;

/// What `check` has found out about the timing. Of two conclusions, the greater is the worse.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Conclusion {
    /// No task has a deadline, and no queue can overflow.
    NoDeadline,
    /// Every deadline is met, and no queue can overflow.
    Proven,
    /// Every (m,k) window is kept, in a program that is built with `--sequencer`.
    ProvenForSequencer,
    /// No event ever occurs.
    NothingRuns,
    /// The timing was not analysed, for this reason.
    NotChecked(&'static str),
    /// The timing was analysed, but lacks a bound, for this reason.
    NotProven(String),
    /// The analysis has found a fault of the timing, which this names.
    Failed(&'static str),
}

impl Conclusion {
    /// The conclusion on a system that states no execution time.
    pub const NO_TIMES: Self = Self::NotChecked("no execution time is stated");
    /// The conclusion on a system with errors, whose timing would mean nothing.
    pub const ERRORS: Self = Self::NotChecked("the timing of a model with errors is not analysed");
    /// The conclusion of a `check` that names only types, and no system.
    pub const ONLY_TYPES: Self = Self::NotChecked("types have no timing; only a system has");

    /// The conclusion on a device under RTFM, or under its offline schedule if it has one.
    pub(crate) fn of((program, analysis): &Device) -> Self {
        if program.events.sequencer.is_some() {
            return match &analysis.offline {
                Some(offline) if offline.is_feasible => {
                    let worst =
                        offline.doubts.iter().min_by_key(|doubt| doubt.code != Code::LostEvent);
                    match worst.map(|doubt| doubt.code) {
                        None => Self::ProvenForSequencer,
                        Some(Code::LostEvent) => Self::Failed("events can be lost during start-up"),
                        Some(_) => Self::NotProven("the schedule does not cover everything".into()),
                    }
                }
                Some(_) => Self::Failed("there is no offline schedule"),
                None => Self::ERRORS,
            };
        }
        let reason = || analysis.why_unproven(program).unwrap_or_default();
        match analysis.verdict(program) {
            Verdict::NoDeadline => Self::NoDeadline,
            Verdict::Proven => Self::Proven,
            Verdict::NoTimes => Self::NO_TIMES,
            Verdict::UnboundedQueue => {
                Self::NotProven(format!("a queue has no bound: {}", reason()))
            }
            Verdict::AssumedNetwork => Self::NotProven("the network is not fully described".into()),
            Verdict::UnconfirmedMin => Self::NotProven("messages may be dropped".into()),
            Verdict::Unproven => Self::NotProven(reason().to_owned()),
            Verdict::Overflow => Self::Failed("a queue can overflow"),
            Verdict::Overload => Self::Failed("work arrives faster than it is done"),
            Verdict::Miss => Self::Failed("a deadline can be missed"),
            Verdict::FalseMin => Self::Failed("a `min` is false"),
        }
    }

    /// Whether `--require-proof` is satisfied.
    pub fn is_proof(&self) -> bool {
        *self <= Self::ProvenForSequencer
    }

    /// The line that `check` ends with. Scripts read the words before its colon, so those must stay.
    /// `mins` are those that the bounds rest on.
    pub fn line(&self, mins: &[StatedMin]) -> String {
        let mins = [("assumed", false), ("enforced", true)]
            .map(|(heading, is_enforced)| named(heading, mins, is_enforced))
            .concat();
        match self {
            Self::NoDeadline => format!(
                "no deadline: no task has one, and no queue can overflow, if the stated times are \
                 true{mins}"
            ),
            Self::Proven => format!(
                "proven: every deadline is met and no queue can overflow, if the stated times are \
                 true{mins}"
            ),
            Self::ProvenForSequencer => format!(
                "proven: with --sequencer every (m,k) window is kept, if the stated times are true \
                 and each source occurs at most once a period, at its release{mins}"
            ),
            Self::NothingRuns => {
                "nothing runs: no source, such as E_RESTART.COLD, is connected".to_owned()
            }
            Self::NotChecked(reason) => format!("not checked: {reason}"),
            Self::NotProven(reason) => format!("not proven: {reason}"),
            Self::Failed(reason) => format!("failed: {reason}"),
        }
    }
}

/// The part of the line that names the enforced `mins`, or the others. It is empty if there are none.
fn named(heading: &str, mins: &[StatedMin], is_enforced: bool) -> String {
    let mut mins = mins.iter().filter(|min| min.is_enforced == is_enforced);
    let name = |min: &StatedMin| format!("min {} of `{}`", min.time, min.name);
    let names: Vec<String> = mins.by_ref().take(MOST_NAMED_MINS).map(name).collect();
    match (names.join(", "), mins.count()) {
        (names, _) if names.is_empty() => names,
        (names, 0) => format!("; {heading}: {names}"),
        (names, rest) => format!("; {heading}: {names} and {rest} more, which `analyze` lists"),
    }
}
