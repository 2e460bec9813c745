//! The one file that `graph` or `report` writes: its format, and what it may replace.

use std::fs::{self, Metadata, Permissions};
use std::io::{self, Write};
use std::os::fd::AsFd;
use std::os::unix::fs::{FileTypeExt, PermissionsExt};
use std::path::Path;

use fun4_model::{Category, Files, folder_of};

use crate::arguments::GraphFormat;
use crate::failure::{Failure, Outcome, cannot};
use crate::files::disk::Disk;
use crate::files::inputs::{Inputs, identity};
use crate::files::output::foreign_file;
use crate::terminal::unless_closed;

/// Extensions that promise a certain content, which is neither SVG nor DOT.
const OTHER_FORMATS: [&str; 22] = [
    "png", "pdf", "jpg", "jpeg", "gif", "bmp", "webp", "tif", "tiff", "ps", "eps", "svgz", "emf",
    "html", "htm", "json", "csv", "sys", "fboot", "core", "toml", "c",
];

/// How each kind of file that fun4 writes starts, and a piece that follows soon after. Every
/// release has written these, so they also tell the output of an earlier one.
const SIGNATURES: [(&str, &str); 3] = [
    ("digraph fun4 {\n", "rankdir=LR;"),
    ("<svg xmlns=\"http://www.w3.org/2000/svg\" width=", "<defs><marker id=\"tip\" viewBox"),
    ("<!DOCTYPE html>\n", "style-src 'unsafe-inline'\">\n<title>Timing"),
];

/// The extension in lower case. The end of a name such as `tmp.Xa81kQ0z` or `timing.2` is none.
fn extension(path: &Path) -> Option<String> {
    let extension = path.extension()?.to_string_lossy().to_lowercase();
    (extension.len() < 8 && extension.contains(char::is_alphabetic)).then_some(extension)
}

/// The format of a graph, from `--format` and the name of its file.
pub(crate) fn graph_format(
    stated: Option<GraphFormat>,
    file: Option<&Path>,
) -> Outcome<GraphFormat> {
    let Some((file, extension)) = file.and_then(|file| Some((file, extension(file)?))) else {
        return Ok(stated.unwrap_or(GraphFormat::Svg));
    };
    let implied = match &*extension {
        "svg" => Some(GraphFormat::Svg),
        "dot" | "gv" => Some(GraphFormat::Dot),
        _ => None,
    };
    let is_other = OTHER_FORMATS.contains(&&*extension) || Category::of(file).is_some();
    let name = file.display();
    match (stated, implied) {
        (Some(stated), Some(implied)) if stated != implied => Err(Failure::UsageError(format!(
            "--format contradicts the extension of {name}; leave it out, or rename the file"
        ))),
        (_, Some(implied)) => Ok(implied),
        (Some(stated), None) if !is_other => Ok(stated),
        _ => Err(Failure::UsageError(format!(
            "cannot write {name}: a graph is SVG or DOT, not `.{extension}`; end the name in .svg or .dot"
        ))),
    }
}

/// Fails if the name of a report's file promises anything but HTML.
pub(crate) fn require_html(file: &Path) -> Outcome {
    match extension(file).as_deref() {
        None | Some("html" | "htm") => Ok(()),
        Some(other) => Err(Failure::UsageError(format!(
            "cannot write {}: a report is HTML, not `.{other}`; end the name in .html",
            file.display()
        ))),
    }
}

fn is_same(stream: impl AsFd, file: &Metadata) -> bool {
    let opened = stream.as_fd().try_clone_to_owned().and_then(|fd| fs::File::from(fd).metadata());
    opened.is_ok_and(|opened| identity(&opened) == identity(file))
}

/// Whether the path leads to where standard output goes, as `/dev/stdout` does.
pub(crate) fn is_standard_output(path: &Path) -> bool {
    path.metadata().is_ok_and(|file| is_same(io::stdout(), &file))
}

fn is_earlier_output(path: &Path) -> bool {
    let start = Disk.read(path, 1024).unwrap_or_default();
    let start = String::from_utf8_lossy(&start).replace('\r', "");
    SIGNATURES.iter().any(|(first, later)| start.starts_with(first) && start.contains(later))
}

/// Writes a new file, or replaces an empty one or an earlier output as a whole. A pipe or a
/// terminal is written to, and stays what it is.
pub(crate) fn write_file(path: &Path, text: &str, inputs: &Inputs) -> Outcome {
    inputs.protect(path)?;
    let written = match path.metadata() {
        // Opening one of these again would truncate a file that the shell appends to.
        Ok(file) if is_same(io::stdout(), &file) => {
            let mut output = io::stdout();
            return unless_closed(output.write_all(text.as_bytes()).and_then(|()| output.flush()));
        }
        Ok(file) if is_same(io::stderr(), &file) => io::stderr().write_all(text.as_bytes()),
        Ok(file) if file.is_file() && file.len() > 0 && is_earlier_output(path) => {
            path.canonicalize().and_then(|real| replace(&real, text))
        }
        Ok(file) if file.is_file() && file.len() > 0 || file.file_type().is_block_device() => {
            return Err(foreign_file(path));
        }
        Ok(_) => fs::write(path, text),
        Err(_) if path.is_symlink() => fs::write(path, text),
        Err(_) => replace(path, text),
    };
    written.map_err(cannot("write", path))
}

/// Writes beside `path` and then renames, so that a failure leaves an earlier file as it was.
fn replace(path: &Path, text: &str) -> io::Result<()> {
    // The errors of `tempfile` name the temporary file, which means nothing to the user.
    let plain = |error: io::Error| io::Error::from(error.kind());
    let mut builder = tempfile::Builder::new();
    builder.prefix(".fun4-").permissions(Permissions::from_mode(0o666));
    let file = builder.tempfile_in(folder_of(path).join(".")).map_err(plain)?;
    file.as_file().write_all(text.as_bytes())?;
    file.persist(path).map(drop).map_err(|failed| failed.error)
}
