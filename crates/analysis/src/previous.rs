//! The interface that the driver still calls. [`analyse`] replaces it.

use fun4_diagnostics::{Checked, Diagnostics};
use fun4_rtfm::Program;

use crate::{Analysis, Offline, analyse};

impl Analysis {
    /// Analyses each program.
    pub fn of(programs: &[Program]) -> Vec<Self> {
        analyse(programs, |_| true, &Diagnostics::default()).into_iter().flatten().collect()
    }

    /// Warns that priorities were merged.
    pub fn report_merging(&self, program: &Program, diagnostics: &Diagnostics) {
        crate::merging::report_merging(program, &self.schedule, diagnostics);
    }

    /// Why the verdict is absent.
    pub fn first_gap(&self, program: &Program) -> Option<&str> {
        self.why_unproven(program)
    }
}

impl Offline {
    /// Searches for the schedule of a program.
    pub fn of(
        program: &Program,
        analysis: &Analysis,
        diagnostics: &Diagnostics,
    ) -> Option<Checked<Self>> {
        Self::search(program, &analysis.schedule, analysis.overheads, diagnostics)
    }
}
