//! `fun4 explain`: the manual's words for a code.

use fun4_diagnostics::Code;

use crate::assets::Assets;
use crate::failure::{Failure, Outcome};
use crate::terminal::print;

/// What the manual's table of messages says of a code.
pub(crate) fn meaning(code: Code, assets: Assets) -> String {
    let start = format!("| {code} | {} | ", code.severity());
    let row = assets.messages.lines().find_map(|line| line.strip_prefix(&start));
    row.unwrap_or_default().trim_end_matches([' ', '|']).to_owned()
}

pub(crate) fn explain(name: Option<&str>, assets: Assets) -> Outcome {
    let line = |&code: &Code| format!("{code} ({}): {}\n", code.severity(), meaning(code, assets));
    let Some(name) = name else { return print(&Code::ALL.iter().map(line).collect::<String>()) };
    let code = Code::named(name).ok_or_else(|| {
        Failure::UsageError(format!("there is no code `{name}`; `fun4 explain` lists them"))
    })?;
    let setting = match code.can_be_allowed() {
        true => format!(
            "In fun4.toml, allow = [\"{code}\"] hides it, and deny = [\"{code}\"] makes it an error."
        ),
        false => "It cannot be allowed, since no program can be made after it.".to_owned(),
    };
    print(&format!("{}\n{setting}", line(&code)))
}
