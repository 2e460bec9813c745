//! The commands for the other dispatchers: `fun4 schedule`, and `fun4 analyze --dispatcher fifo`.

use fun4_driver::{Goal, Options, fifo_timings};
use fun4_model::EventDefault;
use fun4_network::Dispatcher;
use fun4_report::{Reporter, fifo_json, schedule_json};

use crate::arguments::{Format, Input};
use crate::failure::Outcome;
use crate::session::Session;
use crate::terminal::print;

pub(crate) fn schedule(session: &Session, input: &Input, format: Format) -> Outcome {
    let model = session.load(&input.path, &input.load.options(), &[], Dispatcher::Sequencer)?;
    let devices = session.compile(model, Goal::Deployment).devices;
    session.conclude()?;
    if devices.iter().any(|(_, analysis)| analysis.offline.is_some()) {
        print(&match format {
            Format::Json => schedule_json(&devices),
            Format::Human => Reporter::new(session.assets.templates).schedule(&devices, true)?,
        })?;
    }
    session.require_sequence(&devices, Dispatcher::Sequencer)
}

pub(crate) fn fifo(session: &Session, input: &Input, format: Format) -> Outcome {
    // A runtime with one queue makes no calls, so no loop of events is an error.
    let options = Options { default_event: Some(EventDefault::Async), ..input.load.options() };
    let model = session.load(&input.path, &options, &[], Dispatcher::Fifo)?;
    let devices = session.compile(model, Goal::Deployment).devices;
    session.conclude()?;
    let timings = fifo_timings(&devices, session.diagnostics())?;
    session.conclude()?;
    let reporter = Reporter::new(session.assets.templates);
    let texts = timings.iter().map(|(program, timings)| reporter.fifo(program, timings));
    print(&match format {
        Format::Json => fifo_json(&timings),
        Format::Human => texts.collect::<Result<Vec<String>, _>>()?.join("\n"),
    })
}
