//! `fun4 boards`: the built-in boards and their drivers.

use fun4_diagnostics::suggest;

use crate::assets::Assets;
use crate::failure::{Failure, Outcome};
use crate::terminal::print;

fn names(assets: Assets) -> impl Iterator<Item = &'static str> {
    assets.boards.iter().filter_map(|(name, _)| name.strip_suffix(".toml"))
}

fn built_in(name: &str, assets: Assets) -> Option<&'static (&'static str, &'static str)> {
    assets.boards.iter().find(|(file, _)| file.trim_end_matches(".toml").eq_ignore_ascii_case(name))
}

/// Prints the file of one board or driver, or without a name the first line of each.
pub(crate) fn list(name: Option<&str>, assets: Assets) -> Outcome {
    let Some(name) = name else {
        let (boards, drivers): (Vec<_>, Vec<_>) =
            assets.boards.iter().partition(|(file, _)| file.ends_with(".toml"));
        let line = |(file, text): (&str, &str)| {
            let summary = text.lines().next().unwrap_or("").trim_matches(['#', '/', '*', ' ']);
            format!("{:16}{summary}\n", file.trim_end_matches(".toml"))
        };
        let [boards, drivers]: [String; 2] =
            [boards, drivers].map(|files| files.into_iter().map(line).collect());
        return print(&format!("{boards}\n{drivers}"));
    };
    let help = || suggest(name, names(assets), "`fun4 boards` lists them");
    let unknown =
        || Failure::UsageError(format!("there is no built-in board `{name}`; {}", help()));
    print(built_in(name, assets).ok_or_else(unknown)?.1)
}
