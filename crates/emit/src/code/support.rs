//! The names and the headers of the run-time support in `runtime/st`.

use fun4_rtfm::{Declaration, Program, Scalar};
use fun4_st::Intrinsic;
use fun4_st::tree::Binary;

/// A header of the run-time support. Each needs all those before it.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Header {
    Numbers,
    Text,
    Calendar,
    Describe,
    RealText,
    Format,
    Parse,
    File,
}

const HEADERS: [(Header, &str); 8] = [
    (Header::Numbers, "st_numbers.h"),
    (Header::Text, "st_text.h"),
    (Header::Calendar, "st_calendar.h"),
    (Header::Describe, "st_describe.h"),
    (Header::RealText, "st_real_text.h"),
    (Header::Format, "st_format.h"),
    (Header::Parse, "st_parse.h"),
    (Header::File, "st_file.h"),
];

/// The headers that a program has to include, in order.
pub(crate) fn headers(program: &Program) -> Vec<&'static str> {
    let declared = program.declarations.iter().map(|declaration| match declaration {
        Declaration::String { .. } => Header::Text,
        Declaration::Description { .. } => Header::Describe,
        _ => Header::Numbers,
    });
    let called = program.support.intrinsics.iter().map(|&intrinsic| definition(intrinsic).1);
    let least = if program.support.has_strings { Header::Text } else { Header::Numbers };
    let last = declared.chain(called).fold(least, Header::max);
    HEADERS.iter().filter(|(header, _)| *header <= last).map(|&(_, name)| name).collect()
}

/// How the name of a function ends in its form for this type.
pub(super) fn suffix(scalar: Scalar) -> &'static str {
    match scalar {
        Scalar::Bool => "boolean",
        Scalar::Signed(8) => "sint",
        Scalar::Signed(16) => "int",
        Scalar::Signed(32) => "dint",
        Scalar::Signed(_) => "lint",
        Scalar::Unsigned(8) => "usint",
        Scalar::Unsigned(16) => "uint",
        Scalar::Unsigned(32) => "udint",
        Scalar::Unsigned(_) => "ulint",
        Scalar::Real(32) => "real",
        Scalar::Real(_) => "lreal",
    }
}

/// The function for an operator, without the prefix `st_` and without its [`suffix`].
pub(super) fn operator_function(operator: Binary) -> &'static str {
    match operator {
        Binary::Or => "or",
        Binary::Xor => "xor",
        Binary::And => "and",
        Binary::Eq => "eq",
        Binary::Ne => "ne",
        Binary::Lt => "lt",
        Binary::Le => "le",
        Binary::Gt => "gt",
        Binary::Ge => "ge",
        Binary::Add => "add",
        Binary::Sub => "sub",
        Binary::Mul => "mul",
        Binary::Div => "div",
        Binary::Mod => "mod",
        Binary::Power => "expt",
    }
}

/// The function for an intrinsic, without the prefix `st_` and without any [`suffix`].
pub(super) fn intrinsic_function(intrinsic: Intrinsic) -> &'static str {
    definition(intrinsic).0
}

/// The name of an intrinsic's function, and the header that defines it. The forms for strings of
/// overloaded intrinsics are in [`Header::Text`], which every use of a string brings in.
fn definition(intrinsic: Intrinsic) -> (&'static str, Header) {
    match intrinsic {
        Intrinsic::Min => ("lesser", Header::Numbers),
        Intrinsic::Max => ("greater", Header::Numbers),
        Intrinsic::Abs => ("abs", Header::Numbers),
        Intrinsic::Sqrt => ("sqrt", Header::Numbers),
        Intrinsic::Ln => ("log", Header::Numbers),
        Intrinsic::Log10 => ("log10", Header::Numbers),
        Intrinsic::Exp => ("exp", Header::Numbers),
        Intrinsic::Sin => ("sin", Header::Numbers),
        Intrinsic::Cos => ("cos", Header::Numbers),
        Intrinsic::Tan => ("tan", Header::Numbers),
        Intrinsic::Asin => ("asin", Header::Numbers),
        Intrinsic::Acos => ("acos", Header::Numbers),
        Intrinsic::Atan => ("atan", Header::Numbers),
        Intrinsic::Atan2 => ("atan2", Header::Numbers),
        Intrinsic::ShiftLeft => ("shl", Header::Numbers),
        Intrinsic::ShiftRight => ("shr", Header::Numbers),
        Intrinsic::RotateLeft => ("rol", Header::Numbers),
        Intrinsic::RotateRight => ("ror", Header::Numbers),
        Intrinsic::BigEndian => ("big_endian", Header::Numbers),
        Intrinsic::LittleEndian => ("little_endian", Header::Numbers),
        Intrinsic::Truncate => ("truncate", Header::Numbers),
        Intrinsic::IsValid => ("is_valid", Header::Numbers),
        Intrinsic::FromBcd => ("from_bcd", Header::Numbers),
        Intrinsic::ToBcd => ("to_bcd", Header::Numbers),
        Intrinsic::IsValidBcd => ("is_valid_bcd", Header::Numbers),
        Intrinsic::GetPart => ("get_part", Header::Numbers),
        Intrinsic::SetPart => ("set_part", Header::Numbers),
        Intrinsic::Len => ("len", Header::Text),
        Intrinsic::Find => ("find", Header::Text),
        Intrinsic::Compare => ("compare", Header::Text),
        Intrinsic::Left => ("left", Header::Text),
        Intrinsic::Right => ("right", Header::Text),
        Intrinsic::Mid => ("mid", Header::Text),
        Intrinsic::Insert => ("insert", Header::Text),
        Intrinsic::Delete => ("delete", Header::Text),
        Intrinsic::Replace => ("replace", Header::Text),
        Intrinsic::ToUpper => ("upper", Header::Text),
        Intrinsic::ToLower => ("lower", Header::Text),
        Intrinsic::Concat => ("concat", Header::Text),
        Intrinsic::Recode => ("recode", Header::Text),
        Intrinsic::FirstCharacter => ("first_character", Header::Text),
        Intrinsic::GetCharacter => ("get_character", Header::Text),
        Intrinsic::SetCharacter => ("set_character", Header::Text),
        Intrinsic::DateOf => ("date_of", Header::Calendar),
        Intrinsic::TimeOfDayOf => ("time_of_day_of", Header::Calendar),
        Intrinsic::JoinDate => ("join_date", Header::Calendar),
        Intrinsic::JoinTimeOfDay => ("join_time_of_day", Header::Calendar),
        Intrinsic::AddTimeOfDay => ("add_lint", Header::Numbers),
        Intrinsic::DatePart => ("date_part", Header::Calendar),
        Intrinsic::TimeOfDayPart => ("time_of_day_part", Header::Calendar),
        Intrinsic::DayOfWeek => ("day_of_week", Header::Calendar),
        Intrinsic::Now => ("now", Header::Numbers),
        Intrinsic::NowMonotonic => ("now_monotonic", Header::Numbers),
        Intrinsic::ParseBoolean => ("parse_boolean", Header::Parse),
        Intrinsic::ParseUnsigned => ("parse_unsigned", Header::Parse),
        Intrinsic::ParseSigned => ("parse_signed", Header::Parse),
        Intrinsic::ParseReal => ("parse_real", Header::Parse),
        Intrinsic::ParseDuration => ("parse_duration", Header::Parse),
        Intrinsic::ParseDate => ("parse_date", Header::Parse),
        Intrinsic::ParseTimeOfDay => ("parse_time_of_day", Header::Parse),
        Intrinsic::ParseDateAndTime => ("parse_date_and_time", Header::Parse),
        Intrinsic::Equal => ("equal", Header::Describe),
        Intrinsic::Format => ("format", Header::Format),
        Intrinsic::Print => ("print", Header::Format),
        Intrinsic::Halt => ("halt", Header::Numbers),
        Intrinsic::Fail => ("fail", Header::Describe),
        Intrinsic::NoInput => ("no_input", Header::Numbers),
        Intrinsic::FileOpen => ("file_open", Header::File),
        Intrinsic::FileRows => ("file_rows", Header::File),
        Intrinsic::FileWrite => ("file_write", Header::File),
        Intrinsic::FileEndLine => ("file_end_line", Header::File),
        Intrinsic::FileClose => ("file_close", Header::File),
    }
}
