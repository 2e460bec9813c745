//! The blocks, wires, tasks and functions of a program, as definitions in C.
//!
//! There can be a million of them, so their lines are joined here, and not by a template.

use std::collections::BTreeSet;
use std::fmt::Write;

use fun4_analysis::{Analysis, StatedMin};
use fun4_base::Id;
use fun4_rtfm::{FunctionId, Program, ReleasePolicy, Shape, SourceKind, TaskId};
use serde_json::json;

use super::embedded::{self, body_symbol, unit_of};
use super::options::Times;
use super::parts::{Definition, Kind, parts};
use super::statements::{Kernel, is_local};
use crate::code::{Lines, completions, expression, initializer, string_literal, type_name};
use crate::{Error, Printer};

fn variables<'a>(program: &'a Program, analysis: &Analysis) -> Vec<Definition<'a>> {
    let arguments = program
        .tasks
        .values()
        .filter_map(|task| Some((task.argument.as_ref()?, unit_of(program, task.function))));
    let variables = program.variables.iter().map(|variable| (variable, None)).chain(arguments).map(
        |(variable, unit)| {
            let mirror = program
                .mirrors
                .get(&variable.symbol)
                .filter(|(wire, _)| !analysis.schedule.is_protected(*wire));
            let (kind, text) = match (mirror, &variable.initial) {
                (Some((_, output)), _) => (Kind::Alias, expression(program, output).to_string()),
                (None, initial) => (
                    Kind::Variable(type_name(&variable.ty)),
                    initial.as_ref().map(initializer).unwrap_or_default(),
                ),
            };
            Definition { symbol: (&*variable.symbol).into(), kind, text, unit }
        },
    );
    let timers = program.timers.iter().map(|(id, timer)| {
        let min = analysis.mins.of_timers.get(&id);
        Definition {
            symbol: timer.symbol.as_str().into(),
            kind: Kind::Variable("rtfm_timer".into()),
            text: min.map(|min| format!("{{{}}}", min_field(min))).unwrap_or_default(),
            unit: None,
        }
    });
    variables.chain(timers).collect()
}

/// The field of a task or a timer by which the kernel watches or enforces its `min`.
fn min_field(min: &StatedMin) -> String {
    let (name, time) = (string_literal(&*min.name), min.time.nanos());
    let rest = match min.waits {
        true => ".waits = true".to_owned(),
        false => format!(".tolerance = {}", min.tolerance.nanos()),
    };
    format!(".min = &(rtfm_min){{.name = {name}, .time = {time}, {rest}}}")
}

/// The definition of a task. Its queue and its state are literals, so that one definition is enough.
fn task<'a>(program: &'a Program, analysis: &Analysis, id: TaskId) -> Definition<'a> {
    let (task, schedule, capacity) =
        (&program.tasks[id], &analysis.schedule, analysis.queues[id].capacity);
    let mut text = format!(
        "{{\n    .name = {},\n    .body = {},\n    .level = {},\n    .deadline = {},\n    .state = &(rtfm_task_state){{0}},\n    \
         .jobs = (rtfm_job[{capacity}]){{{{0}}}},\n    .capacity = {capacity},\n",
        string_literal(task.name()),
        body_symbol(program, task),
        schedule.level(schedule.priorities[id]),
        task.deadline.map_or("RTFM_NEVER".to_owned(), |deadline| deadline.nanos().to_string()),
    );
    if let Some(argument) = &task.argument {
        let (ty, symbol) = (type_name(&argument.ty), &argument.symbol);
        let queued =
            format!("(char[{capacity} * sizeof({ty})]){{0}}, &{symbol}, (bool[{capacity}]){{0}}");
        let names = if task.release_policy == ReleasePolicy::Abortable {
            format!("(int[{capacity}]){{0}}")
        } else {
            "NULL".to_owned()
        };
        let _ = writeln!(
            text,
            "    .arguments = &(const rtfm_arguments){{{queued}, sizeof({ty}), {names}}},"
        );
    }
    text +=
        if task.release_policy == ReleasePolicy::Merging { "    .merges = true,\n" } else { "" };
    if let Some(min) = analysis.mins.of_tasks.get(&id) {
        let _ = writeln!(text, "    {},", min_field(min));
    }
    text += if is_local(schedule, &analysis.mins, id) { "    .is_local = true,\n}" } else { "}" };
    Definition {
        symbol: task.symbol.as_str().into(),
        kind: Kind::Variable("const rtfm_task".into()),
        text,
        unit: unit_of(program, task.function),
    }
}

fn function<'a>(
    program: &'a Program,
    analysis: &'a Analysis,
    id: FunctionId,
    times: Times,
) -> Definition<'a> {
    let (function, schedule) = (&program.functions[id], &analysis.schedule);
    let is_measured = times == Times::Measured && function.entry.is_some();
    let mut text = String::with_capacity(256);
    if is_measured {
        let _ = writeln!(text, "    static rtfm_probe probe = {{.function = {}}};", id.index());
        text += "    const rtfm_time probe_start = rtfm_own_clock();\n";
    }
    let mut kernel = Kernel {
        program,
        schedule,
        mins: &analysis.mins,
        level: schedule.floors[id],
        times,
        embedding: None,
    };
    Lines::of(program, &function.body, &mut kernel).iter().for_each(|line| line.write(&mut text));
    if is_measured {
        text += "    rtfm_probe_end(&probe, probe_start);\n";
    }
    Definition {
        symbol: function.symbol.as_str().into(),
        kind: Kind::plain_function(if schedule.is_join[id] { "RTFM_JOIN " } else { "" }),
        text,
        unit: None,
    }
}

/// For each source of a service block: the block's variable, the index of the output, and the
/// function that fires it.
fn service_sources(program: &Program) -> Vec<(&str, usize, &str)> {
    let mut all = Vec::new();
    for instance in program.services.iter().flat_map(|service| &service.instances) {
        for &(output, source) in &instance.sources {
            let fire = &program.functions[program.sources[source].function];
            all.push((&*instance.variable, output, &*fire.symbol));
        }
    }
    all
}

/// The type and the variable of each service block that has a start function.
fn service_starts(program: &Program) -> Vec<(&str, &str)> {
    let started = (program.services.iter())
        .filter(|service| service.is_implemented && service.inputs.is_empty());
    let starts = started.flat_map(|service| {
        service.instances.iter().map(|instance| (&*service.symbol, &*instance.variable))
    });
    starts.collect()
}

impl Printer {
    /// `app.c`, which ends with `ending`, and the further parts of a large program.
    pub(super) fn app(
        &self,
        program: &Program,
        analysis: &Analysis,
        times: Times,
        ending: &str,
    ) -> Result<Vec<(String, String)>, Error> {
        let schedule = &analysis.schedule;
        let symbol = |function| program.functions[function].symbol.as_str();
        let sources = |kind| {
            let found = program.sources.values().filter(|source| source.kind == kind);
            found.map(|source| symbol(source.function)).collect::<Vec<_>>()
        };
        let protected = program.resources.ids().filter(|&resource| schedule.is_protected(resource));
        let tail = json!({
            "service_sources": service_sources(program),
            "service_starts": service_starts(program),
            "marks": (times == Times::Measured).then(|| [program.functions.len(), program.algorithms.len()]),
            "fills": completions(program).collect::<Vec<String>>(),
            "endpoints": program.exchange.endpoints.iter().map(|endpoint| &*endpoint.variable).collect::<Vec<_>>(),
            "startup": sources(SourceKind::Startup),
            "shutdown": sources(SourceKind::Shutdown),
            "tasks": program.tasks.values().map(|task| &task.symbol).collect::<Vec<_>>(),
            "stimuli": program.stimuli.iter().map(|stimulus| (stimulus.at.nanos(), symbol(stimulus.function))).collect::<Vec<_>>(),
            "ceilings": protected.map(|resource| schedule.level(schedule.ceiling(resource))).collect::<BTreeSet<_>>(),
        });
        let tail = self.templates.render("c/app_tail.tera", &tail)? + ending;
        let mut definitions = variables(program, analysis);
        definitions.extend(program.tasks.ids().map(|id| task(program, analysis, id)));
        let printed = schedule
            .callees_first
            .iter()
            .filter(|&&id| !matches!(program.functions[id].shape, Shape::ClaimTime));
        definitions.extend(printed.map(|&id| {
            embedded::function(program, analysis, id, times)
                .unwrap_or_else(|| function(program, analysis, id, times))
        }));
        definitions.extend(program.tasks.ids().filter_map(|id| embedded::job(program, id)));
        let services: Vec<&String> = program.services.iter().map(|service| &service.stem).collect();
        let head = |title: &str| {
            self.templates.render("c/app_head.tera", &json!({"title": title, "services": services, "has_network": program.exchange.is_used(), "is_sequenced": analysis.offline.is_some()}))
        };
        let (main, further) = (
            head("The blocks, wires and tasks of one device.")?,
            head("A part of the device's program.")?,
        );
        Ok(parts(definitions, self.unit_heads(program)?, [&main, &further], tail))
    }
}
