//! Reading from the real file system.

use std::fs;
use std::io::Read;
use std::path::{Path, PathBuf};

use fun4_model::Files;

/// The real file system, which the driver reads projects through.
pub(crate) struct Disk;

impl Files for Disk {
    fn read(&self, path: &Path, limit: u64) -> Result<Vec<u8>, String> {
        let read = || {
            let file = fs::File::open(path)?;
            let mut bytes = Vec::with_capacity(file.metadata()?.len().min(limit) as usize);
            file.take(limit).read_to_end(&mut bytes).map(|_| bytes)
        };
        read().map_err(|error| error.to_string())
    }

    fn is_file(&self, path: &Path) -> bool {
        path.is_file()
    }

    fn is_folder(&self, path: &Path) -> bool {
        path.is_dir()
    }

    fn exists(&self, path: &Path) -> bool {
        path.exists()
    }

    fn entries(&self, folder: &Path) -> Result<Vec<PathBuf>, String> {
        let entries = folder.read_dir().map_err(|error| error.to_string())?;
        Ok(entries.flatten().map(|entry| entry.path()).collect())
    }

    fn files_below(&self, folder: &Path, wanted: &dyn Fn(&Path) -> bool) -> Vec<PathBuf> {
        files_below(folder, wanted)
    }

    fn ancestors(&self, folder: &Path) -> Vec<PathBuf> {
        let levels = folder.join(".").canonicalize().map_or(1, |real| real.ancestors().count());
        // Cutting off the last name leads to the parent, unless that name is a link, or `..`.
        let parent = |folder: &PathBuf| {
            let is_plain = folder.file_name().is_some() && !folder.is_symlink();
            Some(
                folder
                    .parent()
                    .filter(|_| is_plain)
                    .map_or_else(|| folder.join(".."), Path::to_owned),
            )
        };
        std::iter::successors(Some(folder.to_owned()), parent).take(levels).collect()
    }
}

/// The files in a folder and below that are `wanted`: the nearest first, and else by name.
pub(crate) fn files_below(folder: &Path, wanted: impl Fn(&Path) -> bool) -> Vec<PathBuf> {
    // Version control and the IDE keep old copies of types in these.
    const SKIPPED: [&str; 5] = [".git", ".svn", ".hg", ".metadata", "__MACOSX"];
    let root = if folder.as_os_str().is_empty() { Path::new(".") } else { folder };
    let walk = walkdir::WalkDir::new(root).follow_links(true).sort_by_file_name().into_iter();
    let entries = walk
        .filter_entry(|entry| {
            entry.depth() == 0 || !SKIPPED.iter().any(|name| entry.file_name() == *name)
        })
        .flatten();
    let mut files: Vec<_> =
        entries.filter(|entry| entry.file_type().is_file() && wanted(entry.path())).collect();
    files.sort_by_key(walkdir::DirEntry::depth);
    files
        .iter()
        .map(|entry| folder.join(entry.path().strip_prefix(root).unwrap_or(entry.path())))
        .collect()
}
