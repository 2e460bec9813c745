//! The 4diac project that a file belongs to, and the libraries that the project links.

use std::path::{Path, PathBuf};

use fun4_diagnostics::Checked;
use percent_encoding::percent_decode_str;

use super::project::Dependency;
use crate::files::Files;
use crate::reader::Reader;

impl Reader {
    /// The nearest folder, from this one upwards, that the 4diac IDE made a project or a library.
    pub fn project_of(&self, folder: &Path) -> Option<PathBuf> {
        self.files.ancestors(folder).into_iter().find(|folder| self.is_project(folder))
    }

    /// The folders that a project's `.project` links and its `MANIFEST.MF` requires, and those that
    /// they require. One that is not found is left out, since 4diac's own libraries are built in.
    pub fn libraries_of(&self, project: &Path) -> Checked<Vec<PathBuf>> {
        let files = &*self.files;
        let mut folders: Vec<PathBuf> =
            self.links(project)?.iter().filter_map(|link| locate(link, project, files)).collect();
        let (mut open, mut seen) = (vec![project.to_owned()], Vec::new());
        while let Some(requiring) = open.pop() {
            for dependency in self.dependencies(&requiring)? {
                if seen.contains(&dependency.name) {
                    continue;
                }
                let installed = installed(&dependency, project, files);
                seen.push(dependency.name);
                let Some(library) = installed else { continue };
                if !folders.iter().any(|linked| linked.starts_with(&library)) {
                    folders.push(library.clone());
                }
                open.push(library);
            }
        }
        Ok(folders)
    }
}

/// Where a link of `.project` leads. It is a URI that may start with a variable of Eclipse.
fn locate(link: &str, project: &Path, files: &dyn Files) -> Option<PathBuf> {
    let ancestors = || files.ancestors(project).into_iter();
    let link = percent_decode_str(link).decode_utf8_lossy();
    let (variable, rest) = link.split_once('/')?;
    let levels = variable
        .strip_prefix("PARENT-")
        .and_then(|rest| rest.strip_suffix("-PROJECT_LOC")?.parse().ok());
    let found = match (variable, levels) {
        // The workspace is not marked in a repository, so any folder above may be it.
        ("WORKSPACE_LOC", _) => {
            ancestors().skip(1).map(|above| above.join(rest)).find(|path| files.exists(path))
        }
        ("PROJECT_LOC", _) => Some(project.join(rest)),
        (_, Some(levels)) => ancestors().nth(levels).map(|above| above.join(rest)),
        ("" | "file:", _) => Some(Path::new("/").join(rest)),
        _ => None,
    };
    found.filter(|path| files.exists(path))
}

/// The folder of a required library. The IDE unpacks it to `.lib/NAME-VERSION` in its workspace. If
/// the required version is not there, the newest one is taken.
fn installed(dependency: &Dependency, project: &Path, files: &dyn Files) -> Option<PathBuf> {
    files.ancestors(project).into_iter().find_map(|above| {
        let entries = files.entries(&above.join(".lib")).ok()?;
        let candidates = entries.iter().filter_map(|path| {
            let suffix = path.file_name()?.to_str()?.strip_prefix(dependency.name.as_str())?;
            let version = if suffix.is_empty() { "0" } else { suffix.strip_prefix('-')? };
            let numbers: Option<Vec<u32>> =
                version.split('.').map(|part| part.parse().ok()).collect();
            Some((version == dependency.version, numbers?, path))
        });
        candidates.max().map(|(.., path)| path.clone()).filter(|path| files.is_folder(path))
    })
}
