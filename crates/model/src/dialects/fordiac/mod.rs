//! What the 4diac IDE keeps around the XML files: its projects and its workspace.

mod project;
mod workspace;
