//! What the command line selects of a system, and what it adds to it.

use fun4_base::Duration;
use fun4_diagnostics::Excerpt;

/// The part of a system that a command works on, and what the command line adds to it.
#[derive(Clone, Default)]
pub struct Selection {
    /// `--only`: the path of the application, subapplication or resource to work on. `None` selects
    /// all of them.
    pub only: Option<String>,
    /// `--device`: the name of the device to work on. `None` selects all devices.
    pub device: Option<String>,
    /// Each `--trigger` and `--set` of the command line.
    pub requests: Vec<Request>,
}

/// The message for a command line that does not fit the system, such as one with a name that the
/// system does not have. That is no fault of the model, so it is not among the diagnostics.
#[derive(Debug)]
pub struct UsageError(pub String);

/// One `--trigger` or `--set` of the command line, before its pin has been looked up.
#[derive(Clone)]
pub struct Request {
    /// The path of the pin as written. It may be relative to the path that `--only` selects.
    pub pin: Excerpt,
    /// When it takes effect, counted from the start of the run.
    pub at: Duration,
    /// What happens to the pin.
    pub kind: RequestKind,
}

/// What a [`Request`] does to its pin.
#[derive(Clone)]
pub enum RequestKind {
    /// `--trigger`: the event occurs.
    Trigger,
    /// `--set`: the variable takes this value, which is still unparsed text.
    Set(Excerpt),
}
