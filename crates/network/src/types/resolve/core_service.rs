//! A service block in RTFM-core. Its code shows what each input causes, and what the sources are.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use fun4_base::Table;
use fun4_diagnostics::{Checked, Code, Span, all};
use fun4_rtfm_core::{DefinitionId, Kind, Module, Step, StepKind};

use crate::types::catalog::Catalog;
use crate::types::{Interface, Service};
use crate::{EntryId, ExitId};

impl Catalog {
    /// Loads the program in RTFM-core at `path`. For a service block, `handlers` has the names of
    /// its input events. It returns the program and the start of its file, which is the place for
    /// messages about the file as a whole.
    pub fn core(&self, path: &Path, handlers: &[&str]) -> Checked<(Module, Span)> {
        let reader = &self.library().reader;
        let files = |path: &Path| reader.files.is_file(path).then(|| reader.text_or(path, None));
        let text = reader.text_or(path, None)?;
        let start = Span::new(text.0, 0..0);
        Ok((fun4_rtfm_core::load(path, text, handlers, &files, self.diagnostics())?, start))
    }

    pub(super) fn core_service(
        &self,
        interface: &Interface,
        file: PathBuf,
    ) -> Checked<(Service, Table<EntryId, Vec<ExitId>>)> {
        let names: Vec<&str> = interface.inputs.values().map(|event| &*event.name).collect();
        let (module, start) = self.core(&file, &names)?;
        let refuse = |span: Span, message: String, help: String| {
            self.diagnostics().add(Code::CoreService, span, message, help)
        };
        if self.library().reader.files.is_file(&file.with_extension("c")) {
            return Err(refuse(
                start,
                "the block has C beside this file too".to_owned(),
                "remove one of them".to_owned(),
            ));
        }
        let emitted = |roots: Vec<DefinitionId>| -> Checked<BTreeSet<ExitId>> {
            let callees = module.reach(roots, |step| matches!(step.kind, StepKind::Sync(_)));
            let steps = callees.into_iter().flat_map(|id| module.definitions[id].steps());
            let names = steps.filter_map(|step: &Step| {
                if let StepKind::Emit(name) = &step.kind { Some(name) } else { None }
            });
            Ok(all(names.map(|name| interface.output_named(name, self)))?.into_iter().collect())
        };
        let causes = all(names.iter().map(|name| {
            let is_handler = |&id: &DefinitionId| {
                module.definitions[id].kind == Kind::Func
                    && module.definitions[id].parameters.is_empty()
            };
            let absent = || {
                refuse(
                    start,
                    format!("the input event `{name}` has no handler"),
                    format!("add `Func void {name}() {{ }}`"),
                )
            };
            emitted(vec![module.named(name).filter(is_handler).ok_or_else(absent)?])
        }))?;
        let sources = emitted(
            module
                .definitions
                .ids()
                .filter(|&id| module.definitions[id].kind != Kind::Func)
                .collect(),
        )?;
        let is_spontaneous: Table<ExitId, bool> =
            interface.outputs.ids().map(|output| sources.contains(&output)).collect();
        let has_stated_cause = is_spontaneous.map(|is_source| !is_source);
        let service = Service {
            file,
            is_implemented: true,
            may_start_slowly: false,
            core: Some(Rc::new(module)),
            has_stated_cause,
            is_spontaneous,
        };
        Ok((service, causes.into_iter().map(Vec::from_iter).collect()))
    }
}
