//! The definitions of RTFM-core as functions of C.
//!
//! A claim opens no block of C there, since the user's declarations and braces reach across it.

use std::cell::RefCell;
use std::fmt::Write;

use fun4_analysis::Analysis;
use fun4_base::Id;
use fun4_rtfm::{
    Baseline, FunctionId, PARAMETER_BYTES, Program, ReleasePolicy, ResourceId, Shape, Site,
    Statement, Task, TaskId,
};
use fun4_rtfm_core::{Jump, Parameter};
use serde_json::json;

use super::Times;
use super::parts::{Definition, Kind};
use super::statements::Kernel;
use crate::code::{Dialect, Lines, comment, line_directive, string_literal, type_name};
use crate::{Error, Printer};

pub(super) struct Embedding<'a> {
    result: &'a str,
    /// The variables of its claims, which stand at the top of the function.
    declarations: Vec<String>,
    /// What ends each claim that is open.
    endings: Vec<String>,
}

impl<'a> Kernel<'a, '_> {
    fn send(&self, task: TaskId, baseline: Baseline, arguments: &str) -> String {
        let task = &self.program.tasks[task];
        let after = if let Baseline::After(offset) = baseline {
            offset.nanos().to_string()
        } else {
            "-1".to_owned()
        };
        let ty = task.argument.as_ref().map_or("char".into(), |argument| type_name(&argument.ty));
        let arguments = if parameters(self.program, task).is_empty() { "0" } else { arguments };
        format!("rtfm_send(&{}, {after}, &({ty}){{{arguments}}});", task.symbol)
    }

    pub(super) fn site(&mut self, site: &'a Site, lines: &mut Lines<'a>) {
        lines.code(line_directive(&site.position));
        for statement in &site.body {
            match statement {
                Statement::Claim { resources, body } => self.claim(resources, body, lines),
                Statement::Call(callee) => lines.code(format!(
                    "{}({});",
                    self.program.functions[*callee].symbol, site.arguments
                )),
                Statement::Release(task, baseline)
                    if self.program.tasks[*task].argument.is_some() =>
                {
                    let name = site
                        .handle
                        .as_ref()
                        .map(|name| format!("RT_msg {name} RTFM_MAYBE_UNUSED = "))
                        .unwrap_or_default();
                    lines.code(name + &self.send(*task, *baseline, &site.arguments))
                }
                other => self.statement(other, lines),
            }
        }
    }

    fn claim(&mut self, resources: &[ResourceId], body: &'a [Statement], lines: &mut Lines<'a>) {
        let (Some(embedding), [Statement::Call(time), rest @ ..]) = (self.embedding, body) else {
            return;
        };
        let (ceiling, number) = (self.schedule.lock(resources, self.level), time.index());
        let (mut start, mut end) = (String::new(), String::new());
        if let Some(ceiling) = ceiling {
            embedding.borrow_mut().declarations.push(format!("rtfm_level rtfm_below_{number};"));
            start = format!("rtfm_below_{number} = rtfm_lock({}); ", self.schedule.level(ceiling));
            end = format!("rtfm_unlock(rtfm_below_{number});");
        }
        let time = &self.program.functions[*time];
        if self.times == Times::Measured && time.entry.is_some() {
            let probe = format!(
                "static rtfm_probe rtfm_probe_{number} = {{.function = {number}}}; rtfm_time rtfm_start_{number};"
            );
            embedding.borrow_mut().declarations.push(probe);
            start += &format!("rtfm_start_{number} = rtfm_own_clock(); ");
            end.insert_str(
                0,
                &format!("rtfm_probe_end(&rtfm_probe_{number}, rtfm_start_{number}); "),
            );
        }
        // Each end is a statement, so that a label of the user's can stand before it.
        let or_empty = |code: &str| if code.is_empty() { "; ".to_owned() } else { code.to_owned() };
        lines.code(format!(
            "{}/* claim {} */",
            or_empty(&start),
            comment(&self.program.resources[resources[0]].name)
        ));
        embedding.borrow_mut().endings.push(end.clone());
        let mut inside = Kernel { level: ceiling.unwrap_or(self.level), ..*self };
        lines.statements(&time.body, &mut inside);
        lines.statements(rest, &mut inside);
        embedding.borrow_mut().endings.pop();
        lines.code(or_empty(&end).trim_end().to_owned());
    }

    pub(super) fn jump(&self, jump: &Jump, claims: usize, lines: &mut Lines<'a>) {
        let Some(embedding) = self.embedding.map(RefCell::borrow) else { return };
        let endings: String = embedding
            .endings
            .iter()
            .rev()
            .take(claims)
            .map(|ending| format!("{ending} "))
            .collect();
        let result = embedding.result;
        let leave = if result == "void" {
            "return;".to_owned()
        } else {
            format!("return ({result}){{0}};")
        };
        lines.code(match jump {
            Jump::Return(value) if !value.is_empty() => {
                format!("{{ {result} rtfm_result = {value}; {endings}return rtfm_result; }}")
            }
            Jump::Return(_) => format!("{{ {endings}return; }}"),
            Jump::Break => format!("{{ {endings}break; }}"),
            Jump::Continue => format!("{{ {endings}continue; }}"),
            Jump::Goto(label) => format!("{{ {endings}goto {label}; }}"),
            Jump::Halt(condition) => {
                format!("{{ if ({condition}) rtfm_halt(); {endings}{leave} }}")
            }
        });
    }
}

fn parameters<'a>(program: &'a Program, task: &Task) -> &'a [Parameter] {
    if let Shape::Embedded { parameters, .. } = &program.functions[task.function].shape {
        parameters
    } else {
        &[]
    }
}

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
