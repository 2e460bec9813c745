//! A program of RTFM-core as it is written.

use std::collections::BTreeSet;
use std::path::PathBuf;

use fun4_base::{Duration, Table, id_type};
use fun4_diagnostics::{Excerpt, Span};

use crate::c_text::{self, Parameter};

use crate::Sleep;

id_type!(
    /// The index of a [`Definition`] in [`Module::definitions`].
    DefinitionId
);

/// The name of the resource that a `claim` without a name takes. In a service block, that resource
/// is the block itself.
pub const OWN_RESOURCE: &str = "self";

/// A `before` of this length, a day, or more means that there is no deadline. The language has no
/// other way to say so.
pub const NO_DEADLINE: Duration = Duration::from_secs(86_400);

/// A file of RTFM-core together with all the files that it includes.
#[derive(Default)]
pub struct Module {
    /// The paths of the file and of those that it includes, each after its own includes.
    pub files: Vec<PathBuf>,
    /// The pieces of C that stand outside all definitions, those of included files first.
    pub prelude: Vec<Excerpt>,
    /// The tasks, functions and other definitions of all the files.
    pub definitions: Table<DefinitionId, Definition>,
    /// The orders in which resources are claimed. Each entry is a resource that is held, one that
    /// is claimed meanwhile, and whether that pair lies on a cycle of such pairs.
    pub lock_orders: BTreeSet<(String, String, bool)>,
}

/// The keyword that starts a [`Definition`], which says how the definition comes to run.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// `Reset`, which runs once when the program starts.
    Reset,
    /// `Idle`, which runs once, below all tasks, and need not end.
    Idle,
    /// `ISR`, a task that an interrupt releases.
    Isr,
    /// `Task`, which is released by `async` or `pend`.
    Task,
    /// `Func`, a function that is called by `sync` and runs as part of its caller.
    Func,
}

/// A task, an ISR, a function, `Reset` or `Idle`, with its body.
pub struct Definition {
    /// The keyword that the definition starts with.
    pub kind: Kind,
    /// The name of the definition. That of a task or a function has the prefix of `include ... as`,
    /// and that of `Reset` or `Idle` is the keyword.
    pub name: Excerpt,
    /// The C type of a function's result. It is `void` if none is written, and for all other kinds.
    pub result: String,
    /// The parameters of a task or a function. The other kinds have none.
    pub parameters: Vec<Parameter>,
    /// The deadline that an ISR states with `before`, or else the period of the chain that the task
    /// lies on. Periods are not used in a program that states priorities.
    pub deadline: Option<Duration>,
    /// The integer priority that a task or an ISR states in place of deadlines, from 1 up.
    pub priority: Option<u32>,
    /// The statements between the braces, in order.
    pub body: Vec<Step>,
    /// Whether some release of this task has a [handle](Release::handle) by which it can be
    /// aborted.
    pub is_abortable: bool,
}

/// One statement of RTFM-core or one piece of embedded C, with what is known of its control flow.
pub struct Step {
    /// What the step does.
    pub kind: StepKind,
    /// Where the step is written. The span of a claim leaves out its body.
    pub span: Span,
    /// Whether the C around the step can skip it. In doubt this is true.
    pub is_conditional: bool,
    /// Whether the C around the step can reach it more than once in one run of the definition. In
    /// doubt this is true, and also wherever the definition can move its baseline.
    pub is_repeated: bool,
    /// The places in the step's C that let time pass without computing.
    pub sleeps: Vec<Sleep>,
    /// Whether the step's C can make the present time the baseline, by `RT_set_bl`.
    pub rebases: bool,
}

/// What a [`Step`] does.
pub enum StepKind {
    /// Embedded C, written between `#>` and `<#`.
    C(Excerpt),
    /// `abort`: the C expression that names the release.
    Abort(Excerpt),
    /// `claim`: the name of a resource, and the steps that run while it is held.
    Claim(Excerpt, Vec<Step>),
    /// `sync`: a call of a function.
    Sync(Call),
    /// `async` or `pend`: a release of a task.
    Release(Release),
    /// `emit`: sends the output event with this name from the service block.
    Emit(Excerpt),
    /// A jump, and the number of enclosing claims that it releases first.
    Jump(Jump, usize),
}

/// The name and the arguments in a `sync`, an `async` or a `pend`.
pub struct Call {
    /// The name of the function or the task, with the prefix of `include ... as`.
    pub name: Excerpt,
    /// The C between the parentheses, which is empty if there are no arguments.
    pub arguments: String,
    /// The definition that `name` refers to. In a loaded module it is `None` only for an unknown
    /// name in a definition that nothing runs.
    pub target: Option<DefinitionId>,
}

/// An `async` or a `pend`, which asks for one run of a task.
pub struct Release {
    /// The task and its arguments.
    pub call: Call,
    /// The offset of the new baseline from the sender's, which is 0 for an `async` without `after`.
    /// It is `None` for `pend`, which takes the present time as its baseline.
    pub after: Option<Offset>,
    /// The deadline relative to the new baseline, or `None` if no `before` is written.
    pub before: Option<Duration>,
    /// The name in `name := async ...`, by which the release can be aborted.
    pub handle: Option<String>,
}

/// The time that follows `after` in a release.
pub enum Offset {
    /// A constant time.
    Time(Duration),
    /// The name of an input of the service block, whose value is the time.
    Input(Excerpt),
}

/// A transfer of control that releases the claims which it leaves, as a jump in C would not.
#[derive(Clone, Debug)]
pub enum Jump {
    /// `claim_return`, with the C expression of its value. The text is empty if it returns none.
    Return(String),
    /// `claim_break`: a `break` of the C around the claims.
    Break,
    /// `claim_continue`: a `continue` of the C around the claims.
    Continue,
    /// `claim_goto`: a `goto` to the C label with this name.
    Goto(String),
    /// `halt`, with a condition in C. It ends the program if the condition holds, and otherwise
    /// only returns from the definition.
    Halt(String),
}

impl Step {
    /// Calls `visitor` on each of `steps` and on the steps inside their claims, in written order.
    pub fn visit<'a>(steps: &'a [Self], visitor: &mut impl FnMut(&'a Self)) {
        for step in steps {
            visitor(step);
            if let StepKind::Claim(_, body) = &step.kind {
                Self::visit(body, visitor);
            }
        }
    }

    /// The definition that this step calls or releases. It is `None` for any other kind of step,
    /// and for an unknown name.
    pub fn target(&self) -> Option<DefinitionId> {
        match &self.kind {
            StepKind::Sync(call) | StepKind::Release(Release { call, .. }) => call.target,
            _ => None,
        }
    }

    /// The user's C in this step, without that of the steps inside it.
    pub fn c_text(&self) -> &str {
        match &self.kind {
            StepKind::C(text) | StepKind::Abort(text) => &text.text,
            StepKind::Sync(call) | StepKind::Release(Release { call, .. }) => &call.arguments,
            StepKind::Jump(Jump::Return(text) | Jump::Halt(text), _) => text,
            _ => "",
        }
    }

    /// Whether the step's C has the tokens `words` in a row, outside comments and literals.
    pub fn mentions(&self, words: &[&str]) -> bool {
        c_text::holds(self.c_text(), words)
    }
}

impl Definition {
    /// All steps of the body, including those inside claims, in written order.
    pub fn steps(&self) -> Vec<&Step> {
        let mut steps = Vec::new();
        Step::visit(&self.body, &mut |step| steps.push(step));
        steps
    }

    /// Whether the definition has no `sync` or `abort`, and its embedded C has no loop and no call either.
    pub fn is_straight_line(&self) -> bool {
        let is_straight = |step: &&Step| {
            !matches!(step.kind, StepKind::Sync(_) | StepKind::Abort(_))
                && (!matches!(step.kind, StepKind::C(_)) || c_text::is_straight_line(step.c_text()))
        };
        self.steps().iter().all(is_straight)
    }

    /// Whether the body itself claims `resource`. The functions that it calls are not searched.
    pub fn claims(&self, resource: &str) -> bool {
        self.steps().iter().any(|step| match &step.kind {
            StepKind::Claim(name, _) => *name.text == *resource,
            _ => false,
        })
    }
}

impl Module {
    /// The definition with exactly this name. Letter case matters, as in C.
    pub fn named(&self, name: &str) -> Option<DefinitionId> {
        self.definitions
            .iter()
            .find(|(_, definition)| *definition.name.text == *name)
            .map(|(id, _)| id)
    }

    /// Whether the module has a definition that starts without a call or a release: `Reset`, `Idle`
    /// or an ISR.
    pub fn runs_by_itself(&self) -> bool {
        let starts = |kind: Kind| matches!(kind, Kind::Reset | Kind::Idle | Kind::Isr);
        self.definitions.values().any(|definition| starts(definition.kind))
    }

    /// Whether the C outside the definitions has the tokens `words` in a row.
    pub fn declares(&self, words: &[&str]) -> bool {
        self.prelude.iter().any(|text| c_text::holds(&text.text, words))
    }

    /// The definitions `roots`, and all that they call or release, directly or through others. Only
    /// the steps for which `follows` holds are followed.
    pub fn reach(
        &self,
        roots: impl IntoIterator<Item = DefinitionId>,
        follows: impl Fn(&Step) -> bool,
    ) -> BTreeSet<DefinitionId> {
        let (mut found, mut open) = (BTreeSet::new(), Vec::from_iter(roots));
        while let Some(id) = open.pop() {
            if found.insert(id) {
                open.extend(
                    self.definitions[id]
                        .steps()
                        .into_iter()
                        .filter(|step| follows(step))
                        .filter_map(Step::target),
                );
            }
        }
        found
    }
}
