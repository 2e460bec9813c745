//! The commands that show a system under RTFM: `fun4 analyze`, `fun4 graph` and `fun4 report`.

use std::path::Path;

use fun4_driver::{Device, Goal, compile, compile_for_sequencer};
use fun4_network::Dispatcher;
use fun4_report::{Reporter, analysis_json, dot};

use crate::arguments::{Format, GraphFormat, Input};
use crate::failure::{Failure, Outcome};
use crate::files::inputs::Inputs;
use crate::files::output_file::{graph_format, is_standard_output, require_html, write_file};
use crate::session::{Compilation, Session};
use crate::terminal::print;

fn analysed(session: &Session, input: &Input) -> Outcome<Compilation> {
    let model = session.load(&input.path, &input.load.options(), &[], Dispatcher::Rtfm)?;
    let compilation = session.compile(model, Goal::Deployment);
    session.conclude().map(|()| compilation)
}

pub(crate) fn analyze(session: &Session, input: &Input, format: Format) -> Outcome {
    let devices = analysed(session, input)?.devices;
    let reporter = Reporter::new(session.assets.templates);
    let tables = |(program, analysis): &Device| {
        Ok(format!(
            "{}\n\n{}\n",
            reporter.summary(program, analysis)?.trim_end(),
            reporter.response_times(program, analysis)?.trim_end()
        ))
    };
    print(&match format {
        Format::Json => {
            analysis_json(&devices).map_err(|error| Failure::Tool(error.to_string()))?
        }
        Format::Human => devices.iter().map(tables).collect::<Outcome<Vec<String>>>()?.join("\n"),
    })?;
    session.refuse_misses(&devices)
}

pub(crate) fn graph(
    session: &Session,
    input: &Input,
    format: Option<GraphFormat>,
    output: Option<&Path>,
) -> Outcome {
    let format = graph_format(format, output)?;
    let compilation = analysed(session, input)?;
    let text = match format {
        GraphFormat::Dot => dot(&compilation.devices),
        GraphFormat::Svg => Reporter::new(session.assets.templates).graph(&compilation.devices)?,
    };
    match output {
        Some(file) => write_file(file, &text, &Inputs::of(session, &compilation)),
        None => print(&text),
    }
}

pub(crate) fn report(session: &Session, input: &Input, output: &Path) -> Outcome {
    require_html(output)?;
    let model = session.load(&input.path, &input.load.options(), &[], Dispatcher::Rtfm)?;
    let both = model.map(|model| {
        let (sources, diagnostics) = (&session.reader.sources, session.diagnostics());
        let devices = compile(&model.network, &model.targets, sources, diagnostics);
        let (_, sequenced) =
            compile_for_sequencer(model.network, &model.targets, sources, diagnostics);
        (Compilation { devices, additions: model.additions }, sequenced)
    });
    session.conclude()?;
    let (compilation, sequenced) = both.unwrap_or_default();
    let page = Reporter::new(session.assets.templates).report(&compilation.devices, &sequenced)?;
    write_file(output, &page, &Inputs::of(session, &compilation))?;
    if !is_standard_output(output) {
        print(&output.to_string_lossy())?;
    }
    session.refuse_misses(compilation.devices.iter().chain(&sequenced))
}
