//! The RTFM-core back end: one file in the dialect of the original compiler.
//!
//! That compiler derives ceilings from claims, so each claim of a protected resource is printed,
//! also one that runs at the ceiling.

mod expiries;
mod inlining;
mod limits;

use std::collections::{HashSet, VecDeque};

use fun4_analysis::Analysis;
use fun4_base::{Duration, Id, Table};
use fun4_rtfm::{
    Baseline, FunctionId, Program, ReleasePolicy, ResourceId, Schedule, Shape, Site, SourceId,
    SourceKind, Statement, TaskId, TimerId, TimerKind, identifier,
};
use fun4_rtfm_core::{Jump, NO_DEADLINE};
use serde::Serialize;
use serde_json::json;

use self::expiries::{StandIns, stand_in};
use crate::code::{
    Dialect, Line, Lines, VariableView, comment, completions, declarations, headers, services,
    trace,
};
use crate::{Error, File, MARK, Printer};

pub use limits::check_core;

#[derive(Serialize)]
struct Definition<'a> {
    kind: &'static str,
    symbol: &'a str,
    result: &'a str,
    parameters: String,
    deadline: String,
    lines: Vec<Line<'a>>,
}

/// What the text refers to, and so has to define.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Item {
    Reset,
    Idle(FunctionId),
    Source(SourceId),
    Task(FunctionId),
    Function(FunctionId),
}

struct Core<'a> {
    program: &'a Program,
    schedule: &'a Schedule,
    /// What a task without a deadline is given, since the dialect would let it inherit one.
    no_deadline: Duration,
    is_inlined: Table<FunctionId, bool>,
    /// The tasks on cycles, if there is more than one of them or of periodic timers.
    rivals: HashSet<FunctionId>,
    stand_ins: StandIns,
    known: HashSet<Item>,
    pending: VecDeque<Item>,
    /// What has been claimed in the list of statements that is being written.
    claimed: HashSet<String>,
    scopes: usize,
}

/// The dialect reads a time as a real, so only a whole number is exact.
fn time(duration: Duration) -> String {
    let units = [("s", 1_000_000_000), ("ms", 1_000_000), ("us", 1000)];
    let (unit, scale) = units
        .into_iter()
        .find(|(_, scale)| duration.nanos().is_multiple_of(*scale))
        .unwrap_or(units[2]);
    format!("{}{unit}", duration.nanos() / scale)
}

type Body<'a, 'b> = &'b mut dyn FnMut(&mut Core<'a>, &mut Lines<'a>);

impl<'a> Core<'a> {
    fn refer(&mut self, item: Item) {
        self.pending.extend(self.known.insert(item).then_some(item));
    }

    /// The compiler names an instance after the claims around it, so a second claim of one
    /// resource needs a scope of its own.
    fn claim(&mut self, resource: String, lines: &mut Lines<'a>, body: Body<'a, '_>) {
        if !self.claimed.insert(resource.clone()) {
            return self.scope(lines, &mut |core, lines| core.claim(resource.clone(), lines, body));
        }
        let outer = std::mem::take(&mut self.claimed);
        lines.add("claim", resource, Vec::new());
        lines.depth += 1;
        body(self, lines);
        lines.depth -= 1;
        lines.add("end", "", Vec::new());
        self.claimed = outer;
    }

    /// A claim of a resource that nothing else claims is the dialect's only way to nest a list.
    fn scope(&mut self, lines: &mut Lines<'a>, body: Body<'a, '_>) {
        self.scopes += 1;
        self.claim(format!("scope_{}", self.scopes), lines, body);
    }

    fn claim_all(
        &mut self,
        resources: &[ResourceId],
        body: &'a [Statement],
        lines: &mut Lines<'a>,
    ) {
        // The user's own claims all stay, since a jump counts them.
        let is_written = matches!(body.first(), Some(Statement::Call(first)) if matches!(self.program.functions[*first].shape, Shape::ClaimTime));
        let Some(first) = resources
            .iter()
            .position(|&resource| is_written || self.schedule.is_protected(resource))
        else {
            return lines.statements(body, self);
        };
        let name = format!(
            "{}_r{}",
            identifier(&self.program.resources[resources[first]].name),
            resources[first].index()
        );
        let name = if name.starts_with(|first: char| first.is_ascii_digit()) {
            format!("r{name}")
        } else {
            name
        };
        self.claim(name, lines, &mut |core, lines| {
            core.claim_all(&resources[first + 1..], body, lines)
        });
    }

    fn write_out(&mut self, id: FunctionId, lines: &mut Lines<'a>) {
        let function = &self.program.functions[id];
        if function.body.iter().all(Statement::is_time) {
            return;
        }
        // A definition of the user's stays a function, since its C can return.
        if matches!(function.shape, Shape::Embedded { .. }) {
            self.refer(Item::Function(id));
            return lines.add("call", &function.symbol, vec![String::new()]);
        }
        lines.add("comment", &function.symbol, Vec::new());
        if function.body.iter().any(|statement| matches!(statement, Statement::Code(_))) {
            lines.code("{");
            lines.depth += 1;
            self.body(id, lines);
            lines.depth -= 1;
            lines.code("}");
        } else {
            self.body(id, lines);
        }
    }

    /// The statements of a function, with the claims of [stand-ins](expiries) if it is a task.
    fn body(&mut self, id: FunctionId, lines: &mut Lines<'a>) {
        if let Some(&priority) = self.stand_ins.ceilings.get(&id) {
            self.claim(stand_in(priority), lines, &mut |_, lines| {
                lines.code("/* This claim only sets a ceiling. */")
            });
        }
        match (&self.program.functions[id].body[..], self.stand_ins.expiries.get(&id)) {
            ([Statement::Claim { body, .. }], Some(&Some(ceiling))) => {
                self.claim(stand_in(ceiling), lines, &mut |core, lines| {
                    lines.statements(body, core)
                })
            }
            ([Statement::Claim { body, .. }], Some(None)) => lines.statements(body, self),
            (body, _) => lines.statements(body, self),
        }
    }

    /// A source runs as urgently as the most urgent task that it releases.
    fn deadline_of(&self, source: SourceId) -> String {
        let mut deadline = self.no_deadline;
        Statement::visit(
            &self.program.functions[self.program.sources[source].function].body,
            &mut |statement| {
                if let Statement::Release(task, _) = statement {
                    deadline = deadline
                        .min(self.program.tasks[*task].deadline.unwrap_or(self.no_deadline));
                }
            },
        );
        time(deadline)
    }

    /// A source that only releases one task at once is that task.
    fn fire(&mut self, source: SourceId, lines: &mut Lines<'a>) {
        let body = &self.program.functions[self.program.sources[source].function].body;
        match body.iter().filter(|statement| !statement.only_observes()).collect::<Vec<_>>()[..] {
            [Statement::Release(task, Baseline::After(Duration::ZERO))] => {
                body.iter()
                    .filter(|statement| statement.only_observes())
                    .for_each(|trace| self.statement(trace, lines));
                self.write_out(self.program.tasks[*task].function, lines)
            }
            _ => lines.statements(body, self),
        }
    }

    fn wait(&mut self, timer: TimerId, source: SourceId, lines: &mut Lines<'a>) {
        let delay = self.program.timers[timer].delay.unwrap_or_default();
        self.refer(Item::Source(source));
        lines.depth += 1;
        lines.add(
            "async",
            &self.program.functions[self.program.sources[source].function].symbol,
            vec![self.deadline_of(source), time(delay), String::new(), String::new()],
        );
        lines.depth -= 1;
        lines.code("}");
    }

    fn expire(&mut self, id: TimerId, source: SourceId, lines: &mut Lines<'a>) {
        let timer = &self.program.timers[id];
        let period = timer.delay.filter(|_| timer.kind == TimerKind::Periodic);
        lines.code("bool is_due;");
        self.claim(timer.symbol.clone(), lines, &mut |core, lines| {
            lines.add(
                "expire",
                &timer.symbol,
                vec![(period.unwrap_or_default().nanos() / 1000).to_string()],
            );
            if period.is_some() {
                lines.code("if (is_due) {");
                core.wait(id, source, lines);
            }
        });
        lines.code("if (is_due) {");
        lines.depth += 1;
        self.fire(source, lines);
        lines.depth -= 1;
        lines.code("}");
    }

    fn define(&mut self, item: Item) -> Definition<'a> {
        let (program, mut lines) = (self.program, Lines::new(self.program));
        self.claimed.clear();
        let (kind, function, deadline) = match item {
            Item::Reset => {
                completions(program).for_each(|line| lines.code(line));
                let startup =
                    program.sources.values().filter(|source| source.kind == SourceKind::Startup);
                startup.for_each(|source| self.write_out(source.function, &mut lines));
                for stimulus in &program.stimuli {
                    self.refer(Item::Task(stimulus.function));
                    // Start-up runs to its end first.
                    let after = time(stimulus.at.max(Duration::saturating(1000)));
                    lines.add(
                        "async",
                        &program.functions[stimulus.function].symbol,
                        vec![time(self.no_deadline), after, String::new(), String::new()],
                    );
                }
                ("reset", None, String::new())
            }
            Item::Idle(function) => {
                lines.statements(&program.functions[function].body, self);
                ("idle", None, String::new())
            }
            Item::Source(id) => {
                let kind = if let SourceKind::Timer(timer) = program.sources[id].kind {
                    self.expire(timer, id, &mut lines);
                    "task"
                } else {
                    self.fire(id, &mut lines);
                    "interrupt"
                };
                (kind, Some(program.sources[id].function), self.deadline_of(id))
            }
            Item::Task(function) | Item::Function(function) => {
                self.body(function, &mut lines);
                (
                    if item == Item::Task(function) { "task" } else { "function" },
                    Some(function),
                    String::new(),
                )
            }
        };
        let (result, parameters) = match function.map(|function| &program.functions[function].shape)
        {
            Some(Shape::Embedded { result, parameters, .. }) => {
                (&**result, parameters.iter().map(|parameter| &*parameter.declaration).collect())
            }
            _ => ("void", Vec::new()),
        };
        Definition {
            kind,
            result,
            parameters: parameters.join(", "),
            symbol: function.map_or("", |function| &program.functions[function].symbol),
            deadline,
            lines: lines.all,
        }
    }
}

impl<'a> Core<'a> {
    fn call(&mut self, callee: FunctionId, arguments: &str, lines: &mut Lines<'a>) {
        let function = &self.program.functions[callee];
        if self.is_inlined[callee] && !matches!(function.shape, Shape::Embedded { .. }) {
            return self.write_out(callee, lines);
        }
        self.refer(Item::Function(callee));
        lines.add("call", &function.symbol, vec![arguments.to_owned()]);
    }

    fn release(
        &mut self,
        id: TaskId,
        baseline: Baseline,
        site: Option<&Site>,
        lines: &mut Lines<'a>,
    ) {
        let program = self.program;
        let task = &program.tasks[id];
        if task.release_policy == ReleasePolicy::Background {
            return self.refer(Item::Idle(task.function));
        }
        let (kind, after) = match baseline {
            Baseline::Now => ("pend", String::new()),
            Baseline::After(Duration::ZERO) => ("async", String::new()),
            Baseline::After(offset) => ("async", time(offset)),
        };
        let (arguments, handle) = site
            .map(|site| (site.arguments.clone(), site.handle.clone().unwrap_or_default()))
            .unwrap_or_default();
        let with = vec![time(task.deadline.unwrap_or(self.no_deadline)), after, arguments, handle];
        let mut release = |_: &mut Self, lines: &mut Lines<'a>| {
            lines.add(kind, &program.functions[task.function].symbol, with.clone())
        };
        self.refer(Item::Task(task.function));
        // After a release that closes a cycle, the compiler allows no other in the same list.
        if self.rivals.contains(&task.function) && site.is_none() {
            self.scope(lines, &mut release)
        } else {
            release(self, lines)
        }
    }
}

fn jump_text(jump: &Jump, claims: usize) -> String {
    match jump {
        Jump::Return(value) if value.is_empty() => "claim_return;".to_owned(),
        Jump::Return(value) => format!("claim_return #> {value} <#;"),
        Jump::Break => format!("claim_break {claims};"),
        Jump::Continue => format!("claim_continue {claims};"),
        Jump::Goto(label) => format!("claim_goto {claims} {label};"),
        Jump::Halt(condition) => format!("halt({condition});"),
    }
}

impl<'a> Dialect<'a> for Core<'a> {
    fn statement(&mut self, statement: &'a Statement, lines: &mut Lines<'a>) {
        let program = self.program;
        match *statement {
            Statement::Call(callee) => self.call(callee, "", lines),
            Statement::Claim { ref resources, ref body } => self.claim_all(resources, body, lines),
            Statement::Release(task, baseline) => self.release(task, baseline, None, lines),
            // An ISR has no arguments.
            Statement::TakeArgument(_) => lines.code("(void)self;"),
            Statement::Text(ref text) => lines.code(&*text.text),
            Statement::Abort(ref name) => lines.code(format!("RT_abort({});", name.text)),
            Statement::Site(ref site) => match site.body[..] {
                [Statement::Call(callee)] => self.call(callee, &site.arguments, lines),
                [Statement::Release(task, baseline)] => {
                    self.release(task, baseline, Some(site), lines)
                }
                _ => lines.statements(&site.body, self),
            },
            Statement::Jump(ref jump, claims) => {
                lines.add("statement", jump_text(jump, claims.max(1)), Vec::new())
            }
            Statement::Trace { ref event, ref data } => lines.code(trace(event, data.as_deref())),
            Statement::StartTimer { timer: id, source, .. } => {
                let timer = &program.timers[id];
                self.claim(timer.symbol.clone(), lines, &mut |core, lines| {
                    lines.add(
                        "if_started",
                        &timer.symbol,
                        vec![(timer.delay.unwrap_or_default().nanos() / 1000).to_string()],
                    );
                    core.wait(id, source, lines);
                });
            }
            Statement::StopTimer(timer) => {
                let symbol = &program.timers[timer].symbol;
                self.claim(symbol.clone(), lines, &mut |_, lines| {
                    lines.add("stop", symbol, Vec::new())
                });
            }
            _ => {}
        }
    }
}

impl Printer {
    /// The program as one file of RTFM-core. It must have passed [`check_core`].
    pub fn core(&self, program: &Program, analysis: &Analysis, stem: &str) -> Result<File, Error> {
        let longest =
            program.tasks.values().filter_map(|task| task.deadline).max().unwrap_or_default();
        let no_deadline = NO_DEADLINE.max(longest.saturating_add(Duration::from_secs(1)));
        let of_kind = |kind| program.sources.iter().filter(move |(_, source)| source.kind == kind);
        let headers = ["core/host.h".to_owned()]
            .into_iter()
            .chain(headers(program).into_iter().map(|header| format!("st/{header}")));
        let head = json!({
            "no_deadline": program.tasks.values().any(|task| task.deadline.is_none()).then(|| time(no_deadline)),
            "never": of_kind(SourceKind::Shutdown).map(|(_, source)| comment(&source.name)).collect::<Vec<_>>(),
            "headers": headers.map(|name| self.runtime_file(&name)).collect::<Result<Vec<_>, _>>()?,
            "declarations": declarations(program, &program.declarations),
            "traces": self.templates.render("c/traces.h.tera", &json!({"declarations": declarations(program, &program.trace_declarations)}))?,
            "units": program.units.iter().map(|unit| json!({"texts": unit.prelude.iter().map(|part| &part.text).collect::<Vec<_>>(), "states": unit.states})).collect::<Vec<_>>(),
            "services": services(program),
        });
        let mut text = format!(
            "// {MARK}. Changes here are lost.\n{}",
            self.templates.render("core/head.tera", &head)?
        );
        let timers = program.timers.values().map(|timer| VariableView {
            ty: "core_timer".into(),
            symbol: format!("{}_state", timer.symbol),
            initial: None,
        });
        self.templates.render_each(
            "core/variables.tera",
            program.variables.iter().map(VariableView::from).chain(timers),
            &mut text,
        )?;
        text.push_str("\n<#");
        let is_recurring = limits::recurring(program);
        let mut rivals: HashSet<FunctionId> = program
            .tasks
            .values()
            .map(|task| task.function)
            .filter(|&function| is_recurring[function])
            .collect();
        if rivals.len() == 1 && program.timers.is_empty() {
            rivals.clear();
        }
        let mut core = Core {
            program,
            schedule: &analysis.schedule,
            no_deadline,
            is_inlined: inlining::inlined(program),
            rivals,
            stand_ins: StandIns::of(program, &analysis.schedule),
            known: HashSet::new(),
            pending: [Item::Reset]
                .into_iter()
                .chain(of_kind(SourceKind::External).map(|(id, _)| Item::Source(id)))
                .collect(),
            claimed: HashSet::new(),
            scopes: 0,
        };
        let definitions =
            std::iter::from_fn(|| core.pending.pop_front().map(|item| core.define(item)));
        self.templates.render_each("core/functions.tera", definitions, &mut text)?;
        Ok(File { path: format!("{stem}.core"), text: text + "\n" })
    }
}
