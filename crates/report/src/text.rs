//! Times, counts and tables as text for people.

use fun4_base::Duration;

/// A time in nanoseconds with a fitting unit, or a dash if there is none.
pub(crate) fn shown(nanos: Option<u64>) -> String {
    nanos.map_or("-".to_owned(), |nanos| Duration::saturating(nanos).to_string())
}

/// Like [`shown`], for a time that can be negative.
pub(crate) fn shown_slack(slack: Option<i64>) -> String {
    format!(
        "{}{}",
        if slack.is_some_and(i64::is_negative) { "-" } else { "" },
        shown(slack.map(i64::unsigned_abs))
    )
}

/// Rows under a heading, in aligned columns. Without rows there is no heading either.
pub(crate) fn table<const COLUMNS: usize>(
    heading: [&str; COLUMNS],
    mut rows: Vec<[String; COLUMNS]>,
) -> Vec<String> {
    if !rows.is_empty() {
        rows.insert(0, heading.map(str::to_owned));
    }
    let widths: [usize; COLUMNS] = std::array::from_fn(|column| {
        rows.iter().map(|row| row[column].len()).max().unwrap_or(0).min(40)
    });
    let line = |row: &[String; COLUMNS]| {
        let cells = row.iter().zip(widths).map(|(cell, width)| format!("{cell:width$}  "));
        cells.collect::<String>().trim_end().replace(char::is_control, " ")
    };
    rows.iter().map(line).collect()
}

/// A number with its noun, in the singular or the plural.
pub(crate) fn count(number: usize, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}

/// A share in percent, without the sign, for the widths of the bars on the HTML page.
pub(crate) fn percent(part: u64, whole: u64) -> String {
    format!("{:.2}", 100.0 * part as f64 / whole.max(1) as f64)
}
