//! What a service block's interface says about its behaviour.

use std::path::PathBuf;
use std::rc::Rc;

use fun4_core::Module;
use fun4_diagnostics::{Checked, Excerpt, all};
use fun4_model::{PinKind, Transaction};

use super::{Interface, Side, Types};

pub struct Service {
    /// The file that implements it, or that is to be written.
    pub file: PathBuf,
    pub is_implemented: bool,
    /// Its implementation in RTFM-core, in place of C.
    pub core: Option<Rc<Module>>,
    /// For each output: whether an `Emits` attribute or a service sequence names a cause of it.
    pub(crate) has_stated_cause: Vec<bool>,
    /// For each output: whether the type shows that it occurs by itself.
    pub(crate) is_spontaneous: Vec<bool>,
}

impl Types {
    /// The service, and the outputs that each input can cause. An input that states nothing causes
    /// all of them; an instance then takes its sources away.
    pub(super) fn service(
        &self,
        interface: &Interface,
        transactions: &[Transaction],
        file: PathBuf,
    ) -> Checked<(Service, Vec<Vec<usize>>)> {
        if self.library().reader.files.is_file(&file.with_extension("core")) {
            return self.core_service(interface, file.with_extension("core"));
        }
        let pin = |side: Side, name: &Excerpt| {
            interface.port(PinKind::Event, side, &name.text).map(|port| port.index)
        };
        let input_of = |transaction: &Transaction| pin(Side::Input, transaction.input.as_ref()?);
        let answers = |input: Option<usize>| {
            let mut matching =
                transactions.iter().filter(|each| input_of(each) == input).peekable();
            matching.peek()?;
            Some(
                matching
                    .flat_map(|each| &each.outputs)
                    .filter_map(|name| pin(Side::Output, name))
                    .collect::<Vec<_>>(),
            )
        };
        let stated =
            all(interface.inputs.iter().enumerate().map(|(index, input)| match &input.emits {
                Some(names) => {
                    all(names.iter().map(|name| interface.output_named(name, self))).map(Some)
                }
                None => Ok(answers(Some(index))),
            }))?;
        let outputs = 0..interface.outputs.len();
        let has_stated_cause = outputs
            .clone()
            .map(|output| stated.iter().flatten().any(|each| each.contains(&output)));
        let unprompted = answers(None).unwrap_or_default();
        let is_spontaneous = outputs.clone().map(|output| {
            // IEC 61499 names the event that a resource starts IND.
            let is_indication = interface.outputs[output].name.eq_ignore_ascii_case("IND");
            is_indication || unprompted.contains(&output) || stated.iter().all(Option::is_some)
        });
        let service = Service {
            is_implemented: self.library().reader.files.is_file(&file),
            file,
            core: None,
            has_stated_cause: has_stated_cause.collect(),
            is_spontaneous: is_spontaneous.collect(),
        };
        let causes = stated.iter().map(|stated| {
            outputs
                .clone()
                .filter(|output| stated.as_ref().is_none_or(|each| each.contains(output)))
                .collect()
        });
        Ok((service, causes.collect()))
    }
}
