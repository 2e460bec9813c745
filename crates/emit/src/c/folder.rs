//! All files of a device's folder.

use fun4_analysis::Analysis;
use fun4_rtfm::Program;
use serde_json::{Value, json};

use super::board::{self, handlers};
use super::config::config;
use super::exchange;
use super::options::{COptions, Times};
use super::pace::Pace;
use crate::code::{declarations, headers};
use crate::{Error, File, MARK, Printer};

/// What only a program on a board has. It is empty for any other.
#[derive(Default)]
struct BoardParts {
    /// The handlers of its interrupts, which end `app.c`.
    handlers: String,
    numbers: Option<Value>,
    files: Vec<(String, String)>,
}

impl Printer {
    /// The folder of a program, for its target. `user_files` are compiled with the rest.
    pub fn c(
        &self,
        program: &Program,
        analysis: &Analysis,
        options: &COptions,
        user_files: Vec<File>,
    ) -> Result<Vec<File>, Error> {
        let has_own_c = !(user_files.is_empty() && program.units.is_empty());
        let board = self.board_parts(program, analysis, options, has_own_c)?;
        let config = config(program, analysis, options, has_own_c, board.numbers);
        let tables = [
            self.exchange_tables(program)?,
            self.sequence_tables(program, analysis)?,
            board.handlers,
        ];

        let mut texts = self.app(program, analysis, options.times, &tables.concat())?;
        texts.extend(board.files);
        texts.extend(self.generated_headers(program, &config)?);
        texts.extend(self.service_files(program)?);
        for path in self.runtime_paths(program, analysis, options, has_own_c) {
            let name = path.rsplit('/').next().unwrap_or(path);
            texts.push((name.to_owned(), self.runtime_file(path)?.to_owned()));
        }
        let mut files = Vec::from_iter(texts.into_iter().map(|(path, text)| File::c(path, text)));
        for file in user_files {
            if files.iter().all(|other| other.path != file.path) {
                files.push(file);
            }
        }
        files.push(self.makefile(program, &files, &config)?);
        Ok(files)
    }

    fn board_parts(
        &self,
        program: &Program,
        analysis: &Analysis,
        options: &COptions,
        has_own_c: bool,
    ) -> Result<BoardParts, Error> {
        let Some(board) = program.target.hardware() else { return Ok(BoardParts::default()) };
        let handlers = handlers(program, analysis, board);
        let pace = options.is_attended.then(|| Pace::of(program, board, options.times));
        Ok(BoardParts {
            handlers: self
                .templates
                .render("cortex-m/handlers.tera", &json!({"handlers": handlers}))?,
            numbers: Some(board::numbers(board, &handlers, pace)),
            files: self.board_files(board, &handlers, pace, has_own_c)?,
        })
    }

    fn generated_headers(
        &self,
        program: &Program,
        config: &Value,
    ) -> Result<Vec<(String, String)>, Error> {
        let traces = json!({"declarations": declarations(program, &program.trace_declarations)});
        let types = json!({
            "support": headers(program),
            "declarations": declarations(program, &program.declarations),
        });
        let render = |(name, values): (&str, &Value)| {
            Ok((name.to_owned(), self.templates.render(&format!("c/{name}.tera"), values)?))
        };
        [("traces.h", &traces), ("sizes.h", config), ("types.h", &types), ("config.h", config)]
            .into_iter()
            .map(render)
            .collect()
    }

    /// The files of `runtime/` that are copied as they are, in link order.
    fn runtime_paths(
        &self,
        program: &Program,
        analysis: &Analysis,
        options: &COptions,
        has_own_c: bool,
    ) -> Vec<&'static str> {
        let all = self.runtime.iter().map(|(path, _)| *path);
        let mut paths = Vec::from_iter(all.filter(|path| path.starts_with("st/")));
        paths.extend(["kernel/rtfm.h", "kernel/port.h", "kernel/kernel.c"]);
        paths.extend(analysis.mins.need_kernel().then_some("kernel/mins.c"));
        paths.extend((options.times == Times::Measured).then_some("kernel/probes.c"));
        paths.extend(program.target.port.files);
        if program.target.hardware().is_some() {
            paths.push(if options.is_attended {
                "cortex-m/attended.c"
            } else {
                "cortex-m/unattended.c"
            });
            paths.extend(has_own_c.then_some("cortex-m/print.c"));
        }
        paths.extend(program.units.first().map(|_| "core/rt.h"));
        if analysis.offline.is_some() {
            paths.extend(["kernel/sequencer.h", "kernel/sequencer.c"]);
        }
        paths.extend(exchange::files(program));
        paths
    }

    /// The Makefile that links `files`, and the C that the user has yet to write.
    fn makefile(&self, program: &Program, files: &[File], config: &Value) -> Result<File, Error> {
        let present = files.iter().filter_map(|file| file.path.strip_suffix(".c"));
        let missing = (program.services.iter())
            .filter(|service| !service.is_implemented && !service.inputs.is_empty())
            .map(|service| format!("services/{}", service.stem));
        let values = json!({
            "objects": present.map(str::to_owned).chain(missing).collect::<Vec<String>>(),
            "is_simulated": config["is_simulated"],
            "board": config["board"],
        });
        let folder = if program.target.hardware().is_some() { "cortex-m" } else { "c" };
        let rules = self.templates.render(&format!("{folder}/Makefile.tera"), &values)?;
        let text = format!("# {MARK}. Changes here are lost.\n{rules}");
        Ok(File { path: "Makefile".to_owned(), text })
    }
}
