//! Turns the parameters of 4diac's `RT_E_*` blocks into timing annotations of their outputs.

use std::cell::LazyCell;

use fun4_base::Duration;
use fun4_diagnostics::{Code, Diagnostics};
use fun4_model::{Delivery, Timing};
use fun4_st::{Elementary, Scope};
use rustc_hash::FxHashMap;

use crate::Builtin;
use crate::instances::{Instances, Terminal};
use crate::types::{EventPin, Pin};

pub(crate) struct RealTimeOutput {
    pub timing: Timing,
    /// The execution time of the whole chain that the output starts, from the parameter `WCET`.
    pub execution_time: Option<Duration>,
}

pub(crate) fn outputs(
    instances: &Instances,
    diagnostics: &Diagnostics,
) -> FxHashMap<Terminal, RealTimeOutput> {
    let mut outputs = FxHashMap::default();
    let blocks = instances
        .all
        .iter()
        .filter(|(_, instance)| instance.ty.builtin() == Some(Builtin::RealTime));
    let arriving = LazyCell::new(|| {
        let links = instances.links.iter().rev();
        links.map(|link| (link.to.terminal(), link)).collect::<FxHashMap<_, _>>()
    });
    for (id, block) in blocks {
        let time = |input: Pin| {
            if let Some(wire) = arriving.get(&(id, input)) {
                let message = format!(
                    "`{}` comes from a connection, so it gives no annotation",
                    instances.pin_name((id, input))
                );
                let help = "give it a parameter, or annotate the connections of the output";
                diagnostics.add(Code::VaryingTiming, wire.span, message, help);
                return None;
            }
            let parameter = block.parameter(input)?;
            let value =
                parameter.view.value(&parameter.text, &Elementary::Time.into(), &Scope::default());
            Duration::from_nanos(value.ok()?.integer()?).filter(|&time| time > Duration::ZERO)
        };
        let min = block.input("Tmin").and_then(time);
        for (index, EventPin { name, .. }) in block.ty.interface.outputs.iter() {
            let Some(number) = name.strip_prefix("EO") else { continue };
            let input = |stem: &str| {
                let names = [format!("{stem}_{name}"), format!("{stem}{number}"), stem.to_owned()];
                names.iter().find_map(|name| block.input(name))
            };
            let deadline = input("Deadline");
            let stated = deadline.and_then(|input| block.parameter(input));
            let timing = Timing {
                delivery: Delivery::Async,
                after: None,
                before: deadline.and_then(time),
                min,
                waits: false,
                priority: None,
                queue: None,
                span: stated.map_or(block.span, |parameter| parameter.text.span),
            };
            let execution_time = input("WCET").and_then(time);
            outputs
                .insert((id, Pin::event_output(index)), RealTimeOutput { timing, execution_time });
        }
    }
    outputs
}
