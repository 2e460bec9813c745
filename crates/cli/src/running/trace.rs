//! The traces of the running programs. They write JSON lines, which are merged and shown here.

use std::io::{self, BufRead, BufReader, BufWriter, Write};
use std::process::ChildStdout;

use fun4_base::Duration;
use serde_json::{Map, Value};

use crate::arguments::TraceFormat;
use crate::running::lines::{Line, split_huge};
use crate::running::vcd::Dump;

/// A line of JSON as a line for people.
fn text(time: u64, line: &str) -> String {
    if let Some((head, data)) = split_huge(line) {
        return format!("{}  {data}", text(time, &head));
    }
    let fields: Map<String, Value> = serde_json::from_str(line).unwrap_or_default();
    let mut text = format!("{:>12}", Duration::from_nanos(time.into()).unwrap_or_default());
    for (key, value) in fields.iter().skip(1) {
        match (key.as_str(), value) {
            ("event" | "console", Value::String(name)) => text.extend(["  ", name]),
            (_, Value::String(name)) => text.extend(["  ", key, ": ", name]),
            (key, Value::Number(nanos)) if let Some(what) = key.strip_suffix("_ns") => {
                let what = if what == "response" { "longest response" } else { what };
                text += &format!("  {what}: {}", Duration::saturating(nanos.as_u64().unwrap_or(0)))
            }
            (_, Value::Number(number)) => text += &format!("  {key}: {number}"),
            (_, Value::Object(data)) => {
                text.extend(data.iter().map(|(name, value)| format!("  {name}={value}")))
            }
            _ => {}
        }
    }
    text
}

fn write_all(
    mut output: impl Write,
    mut lines: impl Iterator<Item = Line>,
    format: Option<TraceFormat>,
) -> io::Result<()> {
    match format {
        None => lines.try_for_each(|(_, line)| {
            let line = split_huge(&line).map(|(head, _)| head).unwrap_or(line);
            let fields: Value = serde_json::from_str(&line).unwrap_or_default();
            fields["console"].as_str().map_or(Ok(()), |text| writeln!(output, "{text}"))
        })?,
        Some(TraceFormat::Text) => {
            lines.try_for_each(|(time, line)| writeln!(output, "{}", text(time, &line)))?
        }
        Some(TraceFormat::Json) => lines.try_for_each(|(_, line)| writeln!(output, "{line}"))?,
        Some(TraceFormat::Vcd) => {
            let mut dump = Dump::default();
            lines.for_each(|(time, line)| dump.add(time, &line));
            output.write_all(dump.text().as_bytes())?;
        }
    }
    output.flush()
}

/// Merges traces in virtual time. Lines of one instant come in the order of the devices.
pub(crate) fn print_in_time_order(
    streams: Vec<impl Iterator<Item = Line>>,
    format: TraceFormat,
) -> io::Result<()> {
    let mut streams: Vec<_> = streams.into_iter().map(Iterator::peekable).collect();
    let merged = std::iter::from_fn(|| {
        let times = streams
            .iter_mut()
            .enumerate()
            .filter_map(|(index, stream)| Some((stream.peek()?.0, index)));
        times.min().and_then(|(_, index)| streams[index].next())
    });
    print(merged, Some(format))
}

/// Prints the lines of a trace. Without a format, only the console is shown.
pub(crate) fn print(
    lines: impl Iterator<Item = Line>,
    format: Option<TraceFormat>,
) -> io::Result<()> {
    write_all(BufWriter::new(io::stdout().lock()), lines, format)
}

/// Prints traces in real time, each line as it comes. Without a format, only the console is shown.
pub(crate) fn print_as_they_come(
    streams: Vec<impl Iterator<Item = Line> + Send + 'static>,
    format: Option<TraceFormat>,
) -> io::Result<()> {
    let (sender, receiver) = std::sync::mpsc::sync_channel(1 << 16);
    for mut stream in streams {
        let sender = sender.clone();
        std::thread::spawn(move || stream.try_for_each(|line| sender.send(line)));
    }
    drop(sender);
    write_all(io::stdout(), receiver.into_iter(), format)
}

/// For real time without a trace: copies what the programs print, byte for byte and at once.
pub(crate) fn relay(streams: Vec<ChildStdout>) -> io::Result<()> {
    let (sender, receiver) = std::sync::mpsc::sync_channel(1 << 10);
    for stream in streams {
        let sender = sender.clone();
        // A program writes whole lines, and one read takes all that its pipe holds. So the lines
        // of different devices do not mix.
        let mut stream = BufReader::with_capacity(1 << 16, stream);
        std::thread::spawn(move || {
            while let Ok(bytes @ [_, ..]) = stream.fill_buf() {
                let (count, sent) = (bytes.len(), sender.send(bytes.to_vec()));
                stream.consume(count);
                if sent.is_err() {
                    break;
                }
            }
        });
    }
    drop(sender);
    let mut output = io::stdout();
    receiver
        .into_iter()
        .try_for_each(|bytes| output.write_all(&bytes).and_then(|()| output.flush()))
}
