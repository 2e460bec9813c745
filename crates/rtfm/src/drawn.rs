//! The program as its user knows it: the blocks that they drew, and their keys in `fun4.toml`.

use std::collections::BTreeSet;
use std::rc::Rc;

use fun4_base::Duration;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::TaskId;

/// What messages need in order to speak of the user's model, and to print settings for it.
#[derive(Default)]
pub struct Drawn {
    /// The paths of the built-in blocks that the user drew and that have parts.
    pub built_in_blocks: FxHashSet<Rc<str>>,
    /// For each task that `[timing]` can give a `min`, the entry that does so.
    pub entries: FxHashMap<TaskId, TimingEntry>,
    /// The keys of `[timing]` that name a block or an output, in lower case.
    pub stated_keys: BTreeSet<String>,
}

/// The timing that a connection or an output has now, without its `min`, as `[timing]` writes it.
#[derive(Clone, Debug, Default)]
pub struct TimingEntry {
    /// The key, such as `App.A.CNF -> App.B.REQ`.
    pub key: String,
    /// Whether `fun4.toml` has this key already.
    pub is_stated: bool,
    /// Whether the timing starts with `pend`, and not with `async`.
    pub is_pend: bool,
    /// Whether it can have `wait` by itself. The connections of a service block's source cannot.
    pub can_wait: bool,
    /// The offset, which is 0 if there is none.
    pub after: Duration,
    /// The deadline, unless the task inherits its own or has none.
    pub before: Option<Duration>,
    /// The stated priority.
    pub priority: Option<u32>,
    /// The stated size of the queue.
    pub queue: Option<u32>,
}

impl Drawn {
    /// The built-in block that has the part whose path this is. `None` if the user drew the block.
    pub fn around<'a>(&self, block: &'a str) -> Option<&'a str> {
        let mut outer = block.match_indices('.').map(|(dot, _)| &block[..dot]);
        outer.find(|path| self.built_in_blocks.contains(*path))
    }
}
