//! The programs in RTFM-core that run in a network.

use std::rc::Rc;

use fun4_base::Duration;
use fun4_diagnostics::Excerpt;
use fun4_model::Timing;
use fun4_rtfm_core::{DefinitionId, Module};

use crate::{BlockId, DeviceId, VariableId};

/// One running copy of a program in RTFM-core, with what the settings and the command line say
/// about its definitions.
pub struct Core {
    /// The service block that the program implements. `None` for a program that runs by itself.
    pub block: Option<BlockId>,
    /// The device that the program runs on.
    pub device: DeviceId,
    /// The program's definitions. All instances of one block type share them.
    pub module: Rc<Module>,
    /// The execution times from `[wcet]`. Each is the time of a definition or, where it has the
    /// name of a resource, of that definition's claims of the resource. Of two for the same thing,
    /// the first counts.
    pub times: Vec<(DefinitionId, Option<String>, Duration)>,
    /// The entries of `[timing]` for the program's tasks and ISRs. They may give only `min` and
    /// `queue`.
    pub timings: Vec<(DefinitionId, Timing)>,
    /// The ISRs that `[interrupts]` binds, each with the name or the number of its interrupt.
    pub interrupts: Vec<(DefinitionId, Excerpt)>,
    /// The ISRs that `--trigger` fires, each with the time at which it does.
    pub triggers: Vec<(DefinitionId, Duration)>,
    /// The data pins of the block that always hold the same time, each with its index and that
    /// time.
    pub constants: Vec<(VariableId, Duration)>,
}

impl Core {
    /// A copy of `module` of which the settings say nothing yet.
    pub(crate) fn new(block: Option<BlockId>, device: DeviceId, module: Rc<Module>) -> Self {
        let (times, timings, interrupts, triggers, constants) = Default::default();
        Self { block, device, module, times, timings, interrupts, triggers, constants }
    }
}
