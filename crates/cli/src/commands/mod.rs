//! The commands: each gets its arguments here, and most have a file of their own.

mod boards;
mod check;
mod dispatchers;
mod explain;
mod measure;
mod timing;
mod translate;

use std::rc::Rc;

use clap::CommandFactory;
use fun4_driver::Goal;
use fun4_emit::Times;
use fun4_platform::{Execution, KernelPort};

use self::explain::explain;
use self::measure::measure;
use self::translate::Translation;
use crate::arguments::{Arguments, Command, Emit, Runtime};
use crate::assets::Assets;
use crate::failure::Outcome;
use crate::running::built::Run;
use crate::session::Session;
use crate::terminal::print;

pub(crate) fn run(command: Command, assets: Assets) -> Outcome {
    let session = Session::new(assets, Rc::default());
    match command {
        Command::Check(arguments) => check::check(&arguments, assets),
        Command::Schedule { input, format } => dispatchers::schedule(&session, &input, format),
        Command::Analyze { input, format, dispatcher: Runtime::Fifo } => {
            dispatchers::fifo(&session, &input, format)
        }
        Command::Analyze { input, format, dispatcher: Runtime::Rtfm } => {
            timing::analyze(&session, &input, format)
        }
        Command::Graph { input, format, output } => {
            timing::graph(&session, &input, format, output.as_deref())
        }
        Command::Report { input, output } => timing::report(&session, &input, &output),
        Command::Explain { code } => explain(code.as_deref(), assets),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Arguments::command(), "fun4", &mut script);
            print(&String::from_utf8_lossy(&script))
        }
        Command::Boards { name } => boards::list(name.as_deref(), assets),
        Command::Measure { input, scenario, margin } => {
            let run = Run::of_scenario(scenario, Goal::Measurement, Times::Measured);
            measure(&run.build(&session, &input)?, margin)
        }
        Command::Translate { input, output, emit, triggers, sequencer } => Translation {
            emit,
            stimuli: triggers.all,
            compiles: false,
            dispatcher: sequencer.dispatcher(),
        }
        .write(&session, &input, &output),
        Command::Build { input, output, sequencer } => Translation {
            emit: Emit::C,
            stimuli: Vec::new(),
            compiles: true,
            dispatcher: sequencer.dispatcher(),
        }
        .write(&session, &input, &output),
        Command::Run { input, limit, triggers, trace, sequencer } => {
            let run = Run {
                goal: input.load.options().goal(),
                limit,
                stimuli: triggers.all,
                trace,
                max_events: None,
                times: Times::Ignored,
                dispatcher: sequencer.dispatcher(),
            };
            run.build(&session, &input)?.execute()
        }
        Command::Simulate { input, scenario, format, spend_wcet, max_events, sequencer } => {
            let times = if spend_wcet { Times::Spent } else { Times::Ignored };
            let simulator = input.load.options().simulator();
            let simulator = simulator.unwrap_or(KernelPort::default_for(Execution::Simulated));
            let run = Run {
                trace: Some(format),
                max_events,
                dispatcher: sequencer.dispatcher(),
                ..Run::of_scenario(scenario, Goal::Simulation(simulator), times)
            };
            run.build(&session, &input)?.execute()
        }
    }
}
