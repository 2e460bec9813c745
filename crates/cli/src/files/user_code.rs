//! The user's own C, which is copied into the folder of a device and compiled with the rest.

use std::fs;
use std::path::PathBuf;

use fun4_emit::File;
use fun4_model::{folder_of, has_extension};
use fun4_rtfm::{Program, identifier};

use crate::failure::{Outcome, cannot};
use crate::files::disk::files_below;

/// The C of each service block and of `sources`, and the headers beside them. Each comes with the
/// path of its copy in the device's folder.
pub(crate) fn user_sources(program: &Program, sources: &[PathBuf]) -> Vec<(PathBuf, String)> {
    let services = program
        .services
        .iter()
        .filter(|service| service.is_implemented && service.driver.is_none());
    let services = services.map(|service| (&service.file, Some(service.stem.clone())));
    // No type's stem holds a dash, so these copies cannot collide with those of service blocks.
    let sources = sources.iter().zip(1..).map(|(path, number)| {
        (
            path,
            Some(format!(
                "{}-{number}",
                identifier(&path.file_stem().unwrap_or_default().to_string_lossy())
            )),
        )
    });
    let mut files = Vec::new();
    let cores = program.units.iter().flat_map(|unit| &unit.files).map(|path| (path, None));
    for (file, stem) in services.chain(sources).chain(cores) {
        let folder = folder_of(file);
        let headers = files_below(folder, |path| has_extension(path, "h"));
        for source in stem
            .as_ref()
            .map(|_| file)
            .into_iter()
            .chain(headers.iter().filter(|path| folder_of(path) == folder))
        {
            let name = source.file_name().unwrap_or_default().to_string_lossy();
            let path = stem
                .as_ref()
                .filter(|_| source == file)
                .map_or(format!("services/{name}"), |stem| format!("services/{stem}.c"));
            files.push((source.clone(), path));
        }
    }
    files
}

/// A copy of each of the [`user_sources`].
pub(crate) fn copy_user_sources(program: &Program, sources: &[PathBuf]) -> Outcome<Vec<File>> {
    let copy = |(source, path): (PathBuf, String)| {
        let text = fs::read(&source).map_err(cannot("read", &source))?;
        let name = source.file_name().unwrap_or_default().to_string_lossy();
        Ok(File::copy_of_user_c(path, &name, &String::from_utf8_lossy(&text)))
    };
    user_sources(program, sources).into_iter().map(copy).collect()
}
