//! `fun4 check`: systems, type files and folders.

use std::collections::{BTreeMap, HashSet};
use std::path::{Path, PathBuf};
use std::rc::Rc;

use fun4_analysis::{Rigour, StatedMin};
use fun4_diagnostics::{Diagnostic, Severity, Sources, render_github, render_json, render_sarif};
use fun4_driver::{Conclusion, Findings, Options, open_project};
use fun4_model::{Category, folder_of, has_extension};
use fun4_network::{Dispatcher, check_type};

use crate::arguments::{Check, MessageFormat};
use crate::assets::Assets;
use crate::commands::explain::meaning;
use crate::failure::{Failure, Outcome, cannot};
use crate::files::disk::files_below;
use crate::session::{Session, leave, verdict};
use crate::terminal::{print, show, tell};

/// Checks one input after another, and gathers their messages.
struct Checker {
    assets: Assets,
    options: Options,
    sources: Rc<Sources>,
    messages: Vec<Diagnostic>,
    rigour: Rigour,
    files: usize,
    /// The conclusion on each system, with the system's path.
    conclusions: Vec<(Conclusion, PathBuf)>,
    /// The stated `min`s that those conclusions rest on.
    mins: Vec<StatedMin>,
    /// The findings on the last system. They are kept so that they need not be freed before the exit.
    last: Option<Findings>,
}

pub(crate) fn check(arguments: &Check, assets: Assets) -> Outcome {
    let Check { inputs, load, format, deny_warnings, require_proof } = arguments;
    let mut checker = Checker {
        assets,
        options: load.options(),
        sources: Rc::default(),
        messages: Vec::new(),
        rigour: if *require_proof { Rigour::Proof } else { Rigour::Usual },
        files: 0,
        conclusions: Vec::new(),
        mins: Vec::new(),
        last: None,
    };
    inputs.iter().try_for_each(|input| checker.input(input))?;
    let Checker { sources, mut messages, files, conclusions, mins, last, .. } = checker;
    leave(last);
    // Several inputs can meet the same fault in a type that they share.
    let mut seen = HashSet::new();
    messages.retain(|message| {
        seen.insert((
            sources.place(message.span()).to_string(),
            message.code,
            message.message.clone(),
        ))
    });
    let rendered = match format {
        MessageFormat::Human => None,
        MessageFormat::Json => Some(render_json(&messages, &sources)),
        MessageFormat::Sarif => {
            Some(render_sarif(&messages, &sources, |code| meaning(code, assets)))
        }
        MessageFormat::Github => Some(render_github(&messages, &sources)),
    };
    if let Some(text) = rendered {
        if !text.is_empty() {
            print(&text)?;
        }
    } else {
        show(&messages, &sources);
        let [errors, warnings] = [Severity::Error, Severity::Warning]
            .map(|severity| messages.iter().filter(|message| message.severity == severity).count());
        if files > 1 || errors + warnings > 1 {
            tell(&format!("files checked: {files}; errors: {errors}; warnings: {warnings}"));
        }
    }
    let worst = conclusions.iter().max();
    tell(
        &match worst {
            Some((worst, path)) if conclusions.len() > 1 && !worst.is_proof() => {
                format!("{} (in {})", worst.line(&mins), path.display())
            }
            _ => worst.map_or(&Conclusion::ONLY_TYPES, |(worst, _)| worst).line(&mins),
        }
        .replace(char::is_control, " "),
    );
    verdict(&messages, &sources, *deny_warnings)?;
    let is_proven = worst.is_some_and(|(worst, _)| worst.is_proof());
    if *require_proof && !is_proven { Err(Failure::Told(1)) } else { Ok(()) }
}

impl Checker {
    fn input(&mut self, input: &Path) -> Outcome {
        let is_type = |path: &Path| Category::of(path).is_some();
        if !input.metadata().map_err(cannot("read", input))?.is_dir() {
            return if is_type(input) {
                self.types(folder_of(input), &[input.to_owned()])
            } else {
                self.system(input)
            };
        }
        let is_system = |path: &Path| {
            // A `.core` file beside a type of its name implements that type, and is no system.
            has_extension(path, "sys")
                || has_extension(path, "fboot")
                || has_extension(path, "core") && !path.with_extension("fbt").is_file()
        };
        let files = files_below(input, |path| is_type(path) || is_system(path));
        if files.is_empty() {
            return Err(Failure::UsageError(format!(
                "{} holds no system and no type file",
                input.display()
            )));
        }
        let (types, mut systems): (Vec<PathBuf>, Vec<PathBuf>) =
            files.into_iter().partition(|path| is_type(path));
        // Where there are system files, a boot file is taken for an export of one of them, and
        // RTFM-core for a part of one.
        if systems.iter().any(|path| has_extension(path, "sys")) {
            let others = systems.extract_if(.., |path| !has_extension(path, "sys"));
            for path in others.filter(|_| self.rigour == Rigour::Proof) {
                tell(&format!(
                    "note: {} is taken for a part or an export of a system; name it to check it too",
                    path.display()
                ));
            }
        }
        // Each project in the folder has its own types. Before 4diac 2 a project had no file that
        // marks it, so a folder with a system counts as one too.
        let reader = Session::new(self.assets, self.sources.clone()).reader;
        let has_system = |folder: &&Path| systems.iter().any(|system| folder_of(system) == *folder);
        let mut project_of: BTreeMap<&Path, &Path> = BTreeMap::new();
        let mut projects: BTreeMap<&Path, Vec<PathBuf>> = BTreeMap::new();
        for file in &types {
            let project = project_of.entry(folder_of(file)).or_insert_with_key(|&folder| {
                let mut above = folder.ancestors().take_while(|folder| *folder != input);
                let marked = above.clone().find(|folder| reader.is_project(folder));
                marked.or_else(|| above.find(has_system)).unwrap_or(input)
            });
            projects.entry(project).or_default().push(file.clone());
        }
        projects.iter().try_for_each(|(project, types)| self.types(project, types))?;
        systems.iter().try_for_each(|system| self.system(system))
    }

    fn system(&mut self, path: &Path) -> Outcome {
        let session = Session::new(self.assets, self.sources.clone());
        self.last = None;
        let conclusion = match session.load(path, &self.options, &[], Dispatcher::Rtfm)? {
            Ok(model) => {
                let findings =
                    fun4_driver::check(model, self.rigour, &self.sources, session.diagnostics());
                self.mins.extend_from_slice(&findings.mins);
                self.last.insert(findings).conclusion.clone()
            }
            Err(_) => Conclusion::ERRORS,
        };
        self.conclusions.push((conclusion, path.to_owned()));
        self.finish(&session, 1);
        Ok(())
    }

    fn types(&mut self, folder: &Path, files: &[PathBuf]) -> Outcome {
        let session = Session::new(self.assets, self.sources.clone());
        if let Ok(project) =
            open_project(folder, &self.options, &session.reader, self.assets.built_in())?
        {
            files.iter().for_each(|file| check_type(file, &project.types, &project.settings));
        }
        self.finish(&session, files.len());
        Ok(())
    }

    fn finish(&mut self, session: &Session, files: usize) {
        self.messages.extend(session.diagnostics().take());
        self.files += files;
    }
}
