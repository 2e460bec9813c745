//! The JSON lines in which a running program reports what it does.

use std::io::{BufRead, BufReader};
use std::process::ChildStdout;

use serde_json::json;

/// A line of JSON, with its time.
pub(crate) type Line = (u64, String);

/// How a line ends in which a simulated device asks to move its clock.
pub(crate) const WAIT: &str = ",\"fun4\":\"wait\"}";

/// The lines that a program prints, each as JSON and with its time.
pub(crate) fn read(stream: ChildStdout) -> impl Iterator<Item = Line> {
    let mut time = 0;
    BufReader::new(stream).split(b'\n').map_while(Result::ok).flat_map(move |bytes| {
        let line = String::from_utf8_lossy(&bytes);
        // What a service block prints by itself becomes a console line. It may lack its line break.
        let (foreign, record) = line.split_at(line.find("{\"t\":").unwrap_or(line.len()));
        let stated = record.get(5..).and_then(|rest| rest.split_once(',')?.0.parse().ok());
        // A request to wait states a time that may never come, so it does not move the clock.
        time = stated.filter(|_| !record.ends_with(WAIT)).unwrap_or(time);
        let foreign = if stated.is_some() { foreign } else { &line };
        let console =
            (!foreign.is_empty()).then(|| json!({"t": time, "console": foreign}).to_string());
        console
            .map(|line| (time, line))
            .into_iter()
            .chain(stated.map(|stated| (stated, record.to_owned())))
    })
}

/// For a line that holds a huge array: the line without its data, and the data as they are written.
/// Parsed, such an array would take 72 bytes for each element.
pub(crate) fn split_huge(line: &str) -> Option<(String, &str)> {
    const LONGEST_PARSED_LINE: usize = 4 << 20;
    let huge = (line.len() > LONGEST_PARSED_LINE).then_some(line)?;
    let (head, data) = huge.split_once(",\"data\":")?;
    Some((format!("{head}}}"), data.strip_suffix('}').unwrap_or(data)))
}
