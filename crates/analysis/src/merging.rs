//! The warning that a board has fewer priorities than the model.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use fun4_base::Duration;
use fun4_diagnostics::{Code, Diagnostic, Diagnostics};
use fun4_rtfm::{Program, Schedule, TaskId};

use crate::no_bound::{MOST_NAMES, listed};

/// Warns that priorities were merged, and lists which share a level. It reports nothing if none
/// were.
pub(crate) fn report_merging(program: &Program, schedule: &Schedule, diagnostics: &Diagnostics) {
    if schedule.levels.len() == schedule.wanted_levels {
        return;
    }
    let mut levels: BTreeMap<_, BTreeMap<_, TaskId>> = BTreeMap::new();
    for (id, task) in program.tasks.iter() {
        let urgency = (
            task.priority
                .map_or(task.deadline.map(Duration::nanos), |priority| Some(priority.into())),
            task.priority,
        );
        levels.entry(Reverse(schedule.priorities[id])).or_default().entry(urgency).or_insert(id);
    }
    levels.retain(|_, members| members.len() > 1);
    let Some(&first) = levels.values().flat_map(BTreeMap::values).next() else { return };
    let message = format!(
        "the device `{}` has {} priorities, and the board has {}",
        program.name,
        schedule.wanted_levels,
        program.dispatchers.as_ref().map_or(0, Vec::len)
    );
    let help =
        "the analysis covers the merged system; give tasks equal deadlines to choose yourself";
    let warning = Diagnostic::new(Code::MergedLevels, program.tasks[first].span, message, help);
    let shown = |&(deadline, priority): &(Option<u64>, Option<u32>)| match priority {
        Some(priority) => format!("priority {priority}"),
        None => deadline
            .map_or("no deadline".to_owned(), |nanos| Duration::saturating(nanos).to_string()),
    };
    let notes = levels
        .values()
        .map(|members| format!("these share a level: {}", listed(members.keys().map(shown))));
    diagnostics.report(notes.take(MOST_NAMES).fold(warning, Diagnostic::note));
}
