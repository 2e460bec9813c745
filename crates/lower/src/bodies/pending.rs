//! Works off the agenda.

use super::{blocks, calls, cores, sources};
use crate::facts::urgency::Node;
use crate::state::agenda::Pending;
use crate::state::lowering::Lowering;

/// Writes the body of each function that has none yet, and of all that those need in turn.
pub(crate) fn write_pending(lowering: &mut Lowering<'_>) {
    while let Some((function, pending)) = lowering.agenda.next_pending() {
        lowering.builder.program.functions[function].body = match pending {
            Pending::Node(Node::Entry(entry), urgency) => {
                blocks::entry_body(lowering, entry, urgency)
            }
            Pending::Node(Node::Exit(exit), urgency) => blocks::exit_body(lowering, exit, urgency),
            Pending::Task(connection, urgency) => calls::task_body(lowering, connection, urgency),
            Pending::Source(exit, urgency) => sources::source_body(lowering, exit, urgency),
            Pending::Core(instance) => cores::core_body(lowering, function, instance),
        };
    }
}
