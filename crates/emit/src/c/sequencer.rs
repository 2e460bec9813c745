//! The tables that the sequencer follows.

use fun4_analysis::{Action, Analysis, OfflineTask};
use fun4_rtfm::Program;
use serde_json::{Value, json};

use crate::code::string_literal;
use crate::{Error, Printer};

const NUMBERS_IN_A_LINE: usize = 16;

impl Printer {
    pub(super) fn sequence_tables(
        &self,
        program: &Program,
        analysis: &Analysis,
    ) -> Result<String, Error> {
        let (Some(sequencer), Some(offline)) = (&program.events.sequencer, &analysis.offline)
        else {
            return Ok(String::new());
        };
        let slot = |task: &OfflineTask| {
            let body = task.body.map(|id| &program.tasks[id]);
            let function =
                body.map_or(sequencer.operations[task.operation].function, |body| body.function);
            let rooms = task
                .successors
                .iter()
                .flat_map(|set| task.children.clone().map(|child| set.contains(&child)));
            json!({
                "task": body.map_or("NULL".to_owned(), |body| format!("&{}", body.symbol)),
                "function": program.functions[function].symbol,
                "deadline": task.deadline,
                "operation": task.operation,
                "first_child": task.children.start,
                "children": task.children.len(),
                "rooms": rooms.collect::<Vec<bool>>(),
            })
        };
        let operations = sequencer.operations.iter().map(|operation| {
            json!({
                "name": string_literal(&program.events.outputs[operation.output].name),
                "period": operation.period.nanos(),
                "jitter": operation.jitter.nanos(),
                "before_first": operation.release.nanos() as i64 - operation.period.nanos() as i64,
                "data": operation.data.as_ref().map(|data| &*data.symbol),
            })
        });
        let (mut steps, mut next) = (Vec::new(), Vec::<usize>::new());
        for step in &offline.steps {
            let (action, slot) = match step.action {
                Action::Wait => ("WAIT", 0),
                Action::Admit(operation) => ("ADMIT", operation),
                Action::Drop(operation) => ("DROP", operation),
                Action::Run(task) => ("RUN", task),
            };
            steps.push((step.time, action, slot, next.len(), step.next.len()));
            next.extend(&step.next);
        }
        let values = json!({
            "slots": offline.tasks.iter().map(slot).collect::<Vec<Value>>(),
            "operations": operations.collect::<Vec<Value>>(),
            "steps": steps,
            "next": next.chunks(NUMBERS_IN_A_LINE).collect::<Vec<&[usize]>>(),
        });
        self.templates.render("c/sequence.tera", &values)
    }
}
