//! The built-in block types that fun4 treats specially, and the names by which it knows them.
//!
//! Most of `fbtypes/` is written as a user would write it, and needs no entry here. A type that
//! needs a driver, the kernel's timers or help from the compiler gets a [`Builtin`], and a row in
//! `TYPES` or `FAMILIES`. No other file compares the name of a block type with a literal.

/// What a built-in type is, where fun4 has to know more of it than its definition says.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Builtin {
    /// A timer, which the kernel runs.
    Timer(TimerKind),
    /// `E_RESTART`, whose outputs occur when the program starts or stops.
    Restart,
    /// `IX`, `QX` and the other sizes, which read or write adjacent pins of a board.
    Pins {
        /// Whether the block reads the pins. Otherwise it writes them.
        is_input: bool,
        /// How many pins the block covers.
        width: u32,
    },
    /// `PUBLISH_n`, `CLIENT_n_m` and their kin, which communicate in this role.
    Channel(Party),
    /// `CSV_WRITER_n`, which writes a file.
    CsvWriter,
    /// The `RT_E_*` blocks, whose inputs are the timing of their outputs.
    RealTime,
    /// `E_SPLIT` and `E_SPLIT_n`, whose outputs always occur together.
    Split,
    /// A composite in which a chart starts a delay, and would take an old expiry of that delay for
    /// the expiry of the new start.
    Pulse,
    /// `STRUCT_MUX` and `STRUCT_DEMUX`, which have a pin for each member of the structure that the
    /// instance names.
    StructPins,
    /// `F_MOVE`, whose pins have the data type that the instance names.
    Move,
    /// `GET_STRUCT_VALUE` and `SET_STRUCT_VALUE`, which access the member that a parameter names.
    MemberAccess,
    /// A block that takes FORTE's management commands. fun4 takes none, so it counts as no work.
    Manager,
    /// `E_SR`, one of which accompanies each [`Builtin::Manager`] in 4diac's resource types.
    Latch,
}

/// The built-in timers. Each is started by its input `START`, and takes its time from `DT`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TimerKind {
    /// `E_CYCLE`, which fires once in every `DT` until it is stopped.
    Cycle,
    /// `E_DELAY`, which fires once after `DT`, and ignores a second `START` while it waits.
    Delay,
    /// `E_RDELAY`, a delay that a second `START` begins again.
    RestartableDelay,
}

/// The role of a built-in communication block.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Party {
    /// A `PUBLISH` or `PUBL` block, which sends and expects no answer.
    Publisher,
    /// A `SUBSCRIBE` or `SUBL` block, which receives what publishers send.
    Subscriber,
    /// A `CLIENT` block, which sends requests to a server and receives its answers.
    Client,
    /// A `SERVER` block, which receives requests from a client and answers them.
    Server,
}

/// The types that are known by their whole name.
const TYPES: &[(&str, Builtin)] = &[
    ("E_CYCLE", Builtin::Timer(TimerKind::Cycle)),
    ("E_DELAY", Builtin::Timer(TimerKind::Delay)),
    ("E_RDELAY", Builtin::Timer(TimerKind::RestartableDelay)),
    ("E_RESTART", Builtin::Restart),
    ("IX", Builtin::Pins { is_input: true, width: 1 }),
    ("IB", Builtin::Pins { is_input: true, width: 8 }),
    ("IW", Builtin::Pins { is_input: true, width: 16 }),
    ("ID", Builtin::Pins { is_input: true, width: 32 }),
    ("IL", Builtin::Pins { is_input: true, width: 64 }),
    ("QX", Builtin::Pins { is_input: false, width: 1 }),
    ("QB", Builtin::Pins { is_input: false, width: 8 }),
    ("QW", Builtin::Pins { is_input: false, width: 16 }),
    ("QD", Builtin::Pins { is_input: false, width: 32 }),
    ("QL", Builtin::Pins { is_input: false, width: 64 }),
    ("E_PULSE", Builtin::Pulse),
    ("E_TABLE", Builtin::Pulse),
    ("SoftPWM", Builtin::Pulse),
    ("STRUCT_MUX", Builtin::StructPins),
    ("STRUCT_DEMUX", Builtin::StructPins),
    ("F_MOVE", Builtin::Move),
    ("GET_STRUCT_VALUE", Builtin::MemberAccess),
    ("SET_STRUCT_VALUE", Builtin::MemberAccess),
    ("DM_KRNL", Builtin::Manager),
    ("DEV_MGR", Builtin::Manager),
    ("E_SR", Builtin::Latch),
];

/// The types that are known by the start of their name.
const FAMILIES: &[(&str, Builtin)] = &[
    ("PUBLISH_", Builtin::Channel(Party::Publisher)),
    ("PUBL_", Builtin::Channel(Party::Publisher)),
    ("SUBSCRIBE_", Builtin::Channel(Party::Subscriber)),
    ("SUBL_", Builtin::Channel(Party::Subscriber)),
    ("CLIENT_", Builtin::Channel(Party::Client)),
    ("SERVER_", Builtin::Channel(Party::Server)),
    ("CSV_WRITER", Builtin::CsvWriter),
    ("RT_E_", Builtin::RealTime),
    ("E_SPLIT", Builtin::Split),
];

impl Builtin {
    /// The type of the source that `--trigger` adds in front of an event input.
    pub const TRIGGER_SOURCE: &str = "FUN4_TRIGGER";
    /// The data input through which a built-in block gets its own path inside its resource.
    pub const PATH_INPUT: &str = "FUN4_PATH";
    /// The event output of `E_TRIG` that the compiler connects to the inputs which it triggers.
    pub const TRIGGER_OUTPUT: &str = "FUN4_TRIGGER";

    /// What the built-in type with this name is. `None` for one that needs no special treatment.
    pub fn named(name: &str) -> Option<Self> {
        let whole = TYPES.iter().find(|(known, _)| *known == name);
        let family = || FAMILIES.iter().find(|(start, _)| name.starts_with(start));
        whole.or_else(family).map(|&(_, builtin)| builtin)
    }

    /// As [`Builtin::named`], for a whole name as a user writes it, in any letter case.
    pub fn named_in_any_case(name: &str) -> Option<Self> {
        let row = TYPES.iter().find(|(known, _)| known.eq_ignore_ascii_case(name));
        row.map(|&(_, builtin)| builtin)
    }

    /// The names of the types whose instances name the data type that they work on.
    pub fn names_with_data_type() -> impl Iterator<Item = &'static str> {
        let rows = TYPES.iter().filter(|row| matches!(row.1, Self::StructPins | Self::Move));
        rows.map(|&(name, _)| name)
    }

    /// Whether a pin of a built-in type is one that only the compiler connects, and that traces
    /// therefore leave out.
    pub fn is_hidden_pin(name: &str) -> bool {
        name.starts_with("FUN4_")
    }

    /// The type that 4diac's library has where a built-in composite has the part named `instance`
    /// of type `ty`, if the two differ. A key of `[wcet]` may name either.
    pub fn library_type_of_part(ty: &str, instance: &str) -> Option<&'static str> {
        match (ty, instance) {
            ("FUN4_PULSE_LEVEL", _) => Some("E_SR"),
            ("E_RF_TRIG", "Direction") => Some("E_SWITCH"),
            ("E_RF_TRIG", "Gate") => Some("E_PERMIT"),
            _ => None,
        }
    }
}

impl Party {
    /// The role of the blocks at the other end.
    pub fn opposite(self) -> Self {
        match self {
            Self::Publisher => Self::Subscriber,
            Self::Subscriber => Self::Publisher,
            Self::Client => Self::Server,
            Self::Server => Self::Client,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_family_is_known_by_its_start_and_any_other_type_by_its_whole_name() {
        assert_eq!(Builtin::named("CLIENT_2_1"), Some(Builtin::Channel(Party::Client)));
        assert_eq!(Builtin::named("RT_E_SPLIT"), Some(Builtin::RealTime));
        assert_eq!(Builtin::named("E_PULSE"), Some(Builtin::Pulse));
        assert_eq!(Builtin::named("E_PULSE_RETRIG"), None);
        assert_eq!(Builtin::named("e_restart"), None);
        assert_eq!(Builtin::named_in_any_case("e_restart"), Some(Builtin::Restart));
    }
}
