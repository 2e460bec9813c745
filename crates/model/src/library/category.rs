//! The kinds of type file.

use std::path::Path;

use crate::{Body, Content};

/// The kind of a type file, which its extension tells. Names are looked up within one category.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Category {
    /// A block type, in a `.fbt` file.
    Block,
    /// A function, in a `.fct` file.
    Function,
    /// An adapter type, in an `.adp` file.
    Adapter,
    /// A subapplication type, in a `.sub` file.
    Subapp,
    /// A data type, in a `.dtp` file.
    Data,
    /// A set of global constants, in a `.gcf` file.
    Constants,
    /// A resource type, in a `.res` file.
    Resource,
    /// A device type, in a `.dev` file.
    Device,
}

impl Category {
    /// Each category with its extension and its name in messages.
    const TABLE: [(Self, &str, &str); 8] = [
        (Self::Block, "fbt", "block type"),
        (Self::Function, "fct", "function"),
        (Self::Adapter, "adp", "adapter type"),
        (Self::Subapp, "sub", "subapplication type"),
        (Self::Data, "dtp", "data type"),
        (Self::Constants, "gcf", "set of constants"),
        (Self::Resource, "res", "resource type"),
        (Self::Device, "dev", "device type"),
    ];

    /// The category of a file, by its extension in any letter case. `None` if it is no type file.
    pub fn of(path: &Path) -> Option<Self> {
        let extension = path.extension()?;
        Self::TABLE.iter().find(|row| extension.eq_ignore_ascii_case(row.1)).map(|row| row.0)
    }

    /// The extension of the category's files, without its dot.
    pub(super) fn extension(self) -> &'static str {
        Self::TABLE[self as usize].1
    }

    /// What messages call a type of the category.
    pub(super) fn noun(self) -> &'static str {
        Self::TABLE[self as usize].2
    }

    /// Whether a file of the category may hold this.
    pub(super) fn holds(self, content: &Content) -> bool {
        self == match content {
            Content::Block(_, Body::Function(_)) => Self::Function,
            Content::Block(..) => Self::Block,
            Content::Adapter(_) => Self::Adapter,
            Content::Subapp(_) => Self::Subapp,
            Content::Data(_) => Self::Data,
            Content::Constants(_) => Self::Constants,
            Content::Resource(_) => Self::Resource,
            Content::Device(_) => Self::Device,
        }
    }
}
