//! What lowering has to know of the network. Nothing here changes a program.

pub(crate) mod answers;
pub(crate) mod drawn;
pub(crate) mod drivers;
pub(crate) mod expiries;
pub(crate) mod local_channels;
pub(crate) mod messages;
pub(crate) mod packets;
pub(crate) mod ranges;
pub(crate) mod relevance;
pub(crate) mod scope;
pub(crate) mod shares;
pub(crate) mod urgency;
