//! What the interface of a service block in C says about its behaviour.

use std::path::PathBuf;

use fun4_base::{Id, Table};
use fun4_diagnostics::{Checked, Excerpt, all};
use fun4_model::{PinKind, Transaction};
use fun4_rtfm_core::starts_in_a_straight_line;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::types::catalog::Catalog;
use crate::types::{Interface, Pin, Service, Side};
use crate::{EntryId, ExitId};

/// A larger file of C is not read, and its start function counts as slow.
const LARGEST_SCANNED_C: u64 = 16 << 20;

impl Catalog {
    /// Resolves a service block whose C belongs in `file`. It also returns the outputs that each
    /// input event can cause. An input that states nothing causes all outputs, from which each
    /// instance later removes its sources. Until the C is written, `INITO` follows only `INIT`.
    pub(super) fn service(
        &self,
        interface: &Interface,
        transactions: &[Transaction],
        file: PathBuf,
    ) -> Checked<(Service, Table<EntryId, Vec<ExitId>>)> {
        if self.library().reader.files.is_file(&file.with_extension("core")) {
            return self.core_service(interface, file.with_extension("core"));
        }
        let pin =
            |side: Side, name: &Excerpt| interface.pin_named(PinKind::Event, side, &name.text);
        let input_of = |transaction: &Transaction| {
            pin(Side::Input, transaction.input.as_ref()?).map(Pin::input)
        };
        let mut answers: FxHashMap<Option<EntryId>, Vec<ExitId>> = FxHashMap::default();
        for transaction in transactions {
            let outputs = transaction.outputs.iter().filter_map(|name| pin(Side::Output, name));
            answers.entry(input_of(transaction)).or_default().extend(outputs.map(Pin::output));
        }
        let stated = all(interface.inputs.iter().map(|(index, input)| match &input.emits {
            Some(names) => {
                all(names.iter().map(|name| interface.output_named(name, self))).map(Some)
            }
            None => Ok(answers.remove(&Some(index))),
        }))?;
        let outputs = interface.outputs.ids();
        let caused: FxHashSet<ExitId> = stated.iter().flatten().flatten().copied().collect();
        let has_stated_cause = outputs.clone().map(|output| caused.contains(&output));
        let unprompted = FxHashSet::from_iter(answers.remove(&None).unwrap_or_default());
        let is_all_stated = stated.iter().all(Option::is_some);
        let is_spontaneous = outputs.clone().map(|output| {
            // IEC 61499 names the event that a resource starts IND.
            let is_indication = interface.outputs[output].name.eq_ignore_ascii_case("IND");
            is_indication || unprompted.contains(&output) || is_all_stated
        });
        let files = &self.library().reader.files;
        let is_implemented = files.is_file(&file);
        let may_start_slowly = is_implemented
            && interface.inputs.is_empty()
            && !files
                .read(&file, LARGEST_SCANNED_C)
                .is_ok_and(|text| starts_in_a_straight_line(&String::from_utf8_lossy(&text)));
        let service = Service {
            is_implemented,
            may_start_slowly,
            file,
            core: None,
            has_stated_cause: has_stated_cause.collect(),
            is_spontaneous: is_spontaneous.collect(),
        };
        // In IEC 61499, INITO confirms INIT. C that exists, or that `sources` may hold, is not
        // held to that.
        let init = interface.inputs.position(|input| input.name == "INIT");
        let inito = interface.outputs.position(|output| output.name == "INITO").filter(|inito| {
            let confirms = |init: EntryId| {
                stated[init.index()].as_ref().is_none_or(|caused| caused.contains(inito))
            };
            !is_implemented && !self.has_c_sources() && init.is_some_and(confirms)
        });
        let causes = interface.inputs.ids().zip(stated).map(|(input, stated)| {
            let possible = |&output: &ExitId| Some(output) != inito || Some(input) == init;
            let mut caused = stated.unwrap_or_else(|| outputs.clone().filter(possible).collect());
            caused.sort_unstable();
            caused.dedup();
            caused
        });
        Ok((service, causes.collect()))
    }
}
