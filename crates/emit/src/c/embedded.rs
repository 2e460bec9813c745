//! The definitions of RTFM-core as functions of C.

use std::cell::RefCell;
use std::fmt::Write;

use fun4_analysis::Analysis;
use fun4_base::Id;
use fun4_rtfm::{FunctionId, PARAMETER_BYTES, Program, ReleasePolicy, Shape, Task, TaskId};
use serde_json::json;

use super::options::Times;
use super::parts::{Definition, Kind};
use super::statements::{Embedding, Kernel, parameters};
use crate::code::{Lines, line_directive, string_literal, type_name};
use crate::{Error, Printer};

/// The function that the kernel starts for a task.
pub fn body_symbol(program: &Program, task: &Task) -> String {
    match program.functions[task.function].shape {
        Shape::Embedded { .. } => format!("{}_job", task.symbol),
        _ => program.functions[task.function].symbol.clone(),
    }
}

pub(super) fn unit_of(program: &Program, function: FunctionId) -> Option<usize> {
    if let Shape::Embedded { unit, .. } = program.functions[function].shape {
        Some(unit)
    } else {
        None
    }
}

pub(super) fn function<'a>(
    program: &'a Program,
    analysis: &'a Analysis,
    id: FunctionId,
    times: Times,
) -> Option<Definition<'a>> {
    let (function, schedule) = (&program.functions[id], &analysis.schedule);
    let Shape::Embedded { unit, result, parameters } = &function.shape else { return None };
    let embedding =
        RefCell::new(Embedding { result, declarations: Vec::new(), endings: Vec::new() });
    let mut body = String::new();
    let mut kernel = Kernel {
        program,
        schedule,
        mins: &analysis.mins,
        level: schedule.floors[id],
        times,
        embedding: Some(&embedding),
    };
    Lines::of(program, &function.body, &mut kernel).iter().for_each(|line| line.write(&mut body));
    let probe = (times == Times::Measured && function.entry.is_some())
        .then(|| format!("RTFM_PROBE({});", id.index()));
    let head: String = embedding
        .borrow()
        .declarations
        .iter()
        .chain(&probe)
        .map(|line| format!("    {line}\n"))
        .collect();
    let declarations: Vec<&str> =
        parameters.iter().map(|parameter| &*parameter.declaration).collect();
    let parameters =
        if declarations.is_empty() { "void".to_owned() } else { declarations.join(", ") };
    let kind = Kind::Function { attribute: "", result, parameters };
    Some(Definition {
        symbol: function.symbol.as_str().into(),
        kind,
        text: head + &body,
        unit: Some(*unit),
    })
}

/// The function that hands a job's arguments to its definition. An aborted job has none, and returns.
pub(super) fn job<'a>(program: &'a Program, id: TaskId) -> Option<Definition<'a>> {
    let task = &program.tasks[id];
    let unit = unit_of(program, task.function)?;
    let mut text = if task.release_policy == ReleasePolicy::Abortable {
        "    if (!rtfm_has_argument()) return;\n".to_owned()
    } else {
        String::new()
    };
    let data = task.argument.as_ref().map_or("", |argument| &argument.symbol);
    let arguments: Vec<String> = parameters(program, task)
        .iter()
        .map(|parameter| format!("{data}.{}", parameter.name))
        .collect();
    let _ = writeln!(
        text,
        "    RTFM_TRACE_JOB({});",
        string_literal(task.entry.as_deref().unwrap_or_default())
    );
    let _ = writeln!(
        text,
        "    {}({});",
        program.functions[task.function].symbol,
        arguments.join(", ")
    );
    for (_, vector) in program.held_interrupts.iter().filter(|(holder, _)| *holder == id) {
        let _ = writeln!(text, "    rtfm_release_interrupt({vector});");
    }
    Some(Definition {
        symbol: body_symbol(program, task).into(),
        kind: Kind::plain_function(""),
        text,
        unit: Some(unit),
    })
}

impl Printer {
    /// The name of each unit's file, and what stands before its definitions.
    pub(super) fn unit_heads(&self, program: &Program) -> Result<Vec<(String, String)>, Error> {
        let head = |(index, unit): (usize, &fun4_rtfm::Unit)| {
            let tasks = program
                .tasks
                .values()
                .filter(|task| unit_of(program, task.function) == Some(index));
            let records = tasks.filter_map(|task| {
                let fields: Vec<&str> = parameters(program, task).iter().map(|parameter| &*parameter.declaration).collect();
                let most_bytes = PARAMETER_BYTES * fields.len() as u64;
                Some(json!({"symbol": type_name(&task.argument.as_ref()?.ty), "fields": fields, "most_bytes": most_bytes}))
            });
            let prelude: Vec<(String, &str)> = unit
                .prelude
                .iter()
                .map(|text| (line_directive(&text.position), &*text.text))
                .collect();
            let values = json!({"is_program": unit.is_program, "prelude": prelude, "states": unit.states, "records": records.collect::<Vec<_>>()});
            Ok((
                format!("services/{}.c", unit.stem),
                self.templates.render("core/unit.c.tera", &values)?,
            ))
        };
        program.units.iter().enumerate().map(head).collect()
    }
}
