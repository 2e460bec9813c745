//! Service blocks, whose behaviour is written in C or in RTFM-core.

use std::path::PathBuf;
use std::rc::Rc;

use fun4_base::Table;
use fun4_rtfm_core::Module;

use crate::ExitId;

/// The implementation of a service block, and what is known about when its outputs occur.
pub struct Service {
    /// The `.c` or `.core` file that implements the block. If there is none, it is the path of the
    /// C file that is to be written.
    pub file: PathBuf,
    /// Whether `file` exists.
    pub is_implemented: bool,
    /// Whether the block may have a start function with a loop or a call, which can take any time.
    /// Only a block in C without event inputs has a start function.
    pub may_start_slowly: bool,
    /// The block's program, if it is implemented in RTFM-core and not in C.
    pub core: Option<Rc<Module>>,
    /// For each output: whether an `Emits` attribute or a service sequence names a cause of it.
    pub has_stated_cause: Table<ExitId, bool>,
    /// For each output: whether the type shows that it occurs by itself.
    pub(crate) is_spontaneous: Table<ExitId, bool>,
}
