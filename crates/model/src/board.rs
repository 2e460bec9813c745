//! Board files: what fun4 has to know of a microcontroller.

use std::collections::BTreeMap;
use std::ops::{Range, RangeInclusive};
use std::path::Path;
use std::rc::Rc;

use fun4_diagnostics::{Checked, Code, FileId, Reported, Span, all};
use fun4_platform::{Board, Cpu, PinSet, Region};
use serde::Deserialize;
use toml::Spanned;

use crate::Reader;

/// A value in a board file: a number, or text that holds a name or a number with its unit.
#[derive(Deserialize)]
#[serde(untagged, expecting = "this is neither a whole number nor text in quotes")]
enum Quantity {
    Number(u64),
    Text(String),
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct WrittenRegion {
    start: Spanned<u32>,
    size: Spanned<Quantity>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct WrittenTimer {
    driver: Spanned<String>,
    interrupt: Spanned<Quantity>,
    clock: Option<Spanned<Quantity>>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
struct Written {
    core: Cpu,
    clock: Spanned<Quantity>,
    cycles_per_instruction: Option<Spanned<f64>>,
    priority_bits: Spanned<Quantity>,
    vectors: Spanned<Quantity>,
    dispatchers: Option<Spanned<Vec<Spanned<Quantity>>>>,
    flash: WrittenRegion,
    ram: WrittenRegion,
    timer: Option<WrittenTimer>,
    sleep: Option<bool>,
    gpio: Option<Spanned<String>>,
    present_pins: Option<Vec<Spanned<String>>>,
    #[serde(default)]
    pin_interrupts: BTreeMap<Spanned<String>, Vec<Spanned<String>>>,
    setup: Option<Spanned<String>>,
    qemu: Option<Spanned<String>>,
    #[serde(default)]
    vector_checksum: bool,
    #[serde(default)]
    interrupts: BTreeMap<Spanned<String>, Spanned<Quantity>>,
    #[serde(default)]
    pins: BTreeMap<Spanned<String>, Spanned<Quantity>>,
}

/// The entries of the vector table before that of interrupt 0.
const SYSTEM_VECTORS: u64 = 16;
const HERTZ: [(&str, f64); 3] = [("MHz", 1e6), ("kHz", 1e3), ("Hz", 1.0)];
const BYTES: [(&str, f64); 3] = [("MiB", 1048576.0), ("KiB", 1024.0), ("B", 1.0)];

struct Checker<'a> {
    reader: &'a Reader,
    file: FileId,
    /// The folder of the board file, where drivers are looked for first. `None` for a built-in
    /// board.
    folder: Option<&'a Path>,
    built_in: &'a [(&'a str, &'a str)],
}

impl Reader {
    /// Reads the board file at `path`. For a built-in board, `text` is the file's content and
    /// nothing is read. A driver that is not beside the file must be in `built_in`, which lists the
    /// name and the text of each built-in driver.
    pub fn board(
        &self,
        path: &Path,
        text: Option<&str>,
        built_in: &[(&str, &str)],
    ) -> Checked<Board> {
        let folder = path.parent().filter(|_| text.is_none());
        let (file, text) = self.text_or(path, text)?;
        let checker = Checker { reader: self, file, folder, built_in };
        let written = toml::from_str(&text).map_err(|error| {
            self.diagnostics.add(
                Code::Board,
                Span::new(file, error.span().unwrap_or(0..0)),
                format!("this is no board file: {}", error.message()),
                "`fun4 boards mps2-an385` prints one to start from",
            )
        })?;
        checker.board(path.file_stem().unwrap_or_default().to_string_lossy().into(), written)
    }
}

impl Checker<'_> {
    fn refuse(&self, at: Range<usize>, help: String) -> Reported {
        let span = Span::new(self.file, at);
        self.reader.diagnostics.add(Code::Board, span, "this value does not fit its key", help)
    }

    fn number(
        &self,
        value: &Spanned<Quantity>,
        units: &[(&str, f64)],
        range: RangeInclusive<u64>,
    ) -> Checked<u64> {
        let scaled = |text: &str, (unit, scale): &(&str, f64)| {
            let number = text.strip_suffix(unit)?.trim().parse::<f64>().ok()? * scale;
            ((number - number.round()).abs() < 1e-3 && number >= 0.0).then(|| number.round() as u64)
        };
        let number = match value.get_ref() {
            Quantity::Number(number) => Some(*number),
            Quantity::Text(text) => units.iter().find_map(|unit| scaled(text, unit)),
        };
        number.filter(|number| range.contains(number)).ok_or_else(|| {
            let units: String = units.iter().map(|(unit, _)| format!(", or in {unit}")).collect();
            let help = format!("write a number from {} to {}{units}", range.start(), range.end());
            self.refuse(value.span(), help)
        })
    }

    fn region(&self, WrittenRegion { start, size }: &WrittenRegion) -> Checked<Region> {
        let start = u64::from(*start.get_ref());
        Ok(Region { start, size: self.number(size, &BYTES, 1..=(1 << 32) - start)? })
    }

    fn name(&self, name: &Spanned<String>, others: &str) -> Checked<String> {
        let text = name.get_ref();
        let is_plain =
            |character: char| character.is_ascii_alphanumeric() || others.contains(character);
        if text.starts_with(|first: char| first.is_ascii_alphabetic()) && text.chars().all(is_plain)
        {
            return Ok(text.clone());
        }
        let help = format!("start with a letter, and use only letters, digits and `{others}`");
        Err(self.refuse(name.span(), help))
    }

    fn driver(&self, name: &Spanned<String>) -> Checked<Rc<str>> {
        let beside = self.folder.map(|folder| folder.join(name.get_ref()));
        if let Some(path) = beside.filter(|path| self.reader.files.is_file(path)) {
            return Ok(self.reader.text_or(&path, None)?.1);
        }
        let found = self.built_in.iter().find(|(known, _)| known == name.get_ref());
        found.map(|(_, text)| Rc::from(*text)).ok_or_else(|| {
            let help = "name a C header beside this file, or one that `fun4 boards` lists";
            self.refuse(name.span(), help.to_owned())
        })
    }

    fn pin(&self, value: &Spanned<Quantity>) -> Checked<u32> {
        let parsed = match value.get_ref() {
            Quantity::Number(number) => u16::try_from(*number).ok().map(u32::from),
            Quantity::Text(text) => {
                text.trim_start_matches('P').split_once('.').and_then(|parts| {
                    let (port, bit): (u8, u32) = (parts.0.parse().ok()?, parts.1.parse().ok()?);
                    (bit < 32).then(|| u32::from(port) * 32 + bit)
                })
            }
        };
        let help = "write a port and a bit, as in \"P1.18\"";
        parsed.ok_or_else(|| self.refuse(value.span(), help.to_owned()))
    }

    fn pin_set(&self, ranges: &[Spanned<String>]) -> Checked<PinSet> {
        let mut set = PinSet::new();
        for range in ranges {
            let help = "write a pin or a range of one port, as in \"P1.4\" or \"P1.14-31\"";
            let (port, mask) = parse_range(range.get_ref())
                .ok_or_else(|| self.refuse(range.span(), help.to_owned()))?;
            *set.entry(port).or_default() |= mask;
        }
        Ok(set)
    }

    fn board(&self, name: String, written: Written) -> Checked<Board> {
        let (most_vectors, bits) =
            if written.core.has_basepri() { (240, 2..=8) } else { (32, 2..=2) };
        let vectors = self.number(&written.vectors, &[], 1..=most_vectors)?;
        let numbered = |value| Ok(self.number(value, &[], 0..=vectors - 1)? as u32);
        let named = written.interrupts.iter();
        let named = all(named.map(|(name, value)| Ok((self.name(name, "_")?, numbered(value)?))))?;
        let interrupts = BTreeMap::from_iter(named);
        let vector = |value| match Spanned::get_ref(value) {
            Quantity::Text(name) if let Some(&known) = interrupts.get(name) => Ok(known),
            _ => numbered(value),
        };
        let timer = written.timer.as_ref();
        let timer_vector = timer.map(|timer| vector(&timer.interrupt)).transpose()?;
        let mut dispatchers = match &written.dispatchers {
            Some(listed) => all(listed.get_ref().iter().map(vector))?,
            None => (0..vectors as u32).collect(),
        };
        let mut seen = Vec::from_iter(timer_vector);
        dispatchers.retain(|vector| (!seen.contains(vector), seen.push(*vector)).0);
        if dispatchers.is_empty() {
            let at = written.dispatchers.as_ref().map_or(written.vectors.span(), Spanned::span);
            return Err(self.refuse(at, "leave tasks a vector beside the timer's".to_owned()));
        }
        // VTOR takes only a multiple of the table's size, rounded up to a power of two.
        let alignment = (4 * (SYSTEM_VECTORS + vectors)).next_power_of_two().max(128);
        if written.core != Cpu::M0 && u64::from(*written.flash.start.get_ref()) % alignment != 0 {
            let help = format!("the vector table lies here, so write a multiple of {alignment:#X}");
            return Err(self.refuse(written.flash.start.span(), help));
        }
        let hertz = |value| self.number(value, &HERTZ, 1000..=2_000_000_000);
        let cycles_per_instruction = match &written.cycles_per_instruction {
            Some(cycles) if !(1.0..=1000.0).contains(cycles.get_ref()) => {
                return Err(self.refuse(cycles.span(), "write a number from 1 to 1000".to_owned()));
            }
            cycles => cycles.as_ref().map_or(2.0, |cycles| *cycles.get_ref()),
        };
        let systick = Spanned::new(0..0, "systick.h".to_owned());
        let pins = written.pins.iter();
        let pins = all(pins.map(|(name, pin)| Ok((self.name(name, "_")?, self.pin(pin)?))))?;
        let pin_interrupts = all(written.pin_interrupts.iter().map(|(key, ranges)| {
            let number = key.get_ref().parse().ok().filter(|&number| u64::from(number) < vectors);
            let help = format!("write a name from [interrupts], or a number below {vectors}");
            let vector = interrupts.get(key.get_ref()).copied().or(number);
            Ok((vector.ok_or_else(|| self.refuse(key.span(), help))?, self.pin_set(ranges)?))
        }))?;
        Ok(Board {
            name,
            cpu: written.core,
            clock: hertz(&written.clock)?,
            cycles_per_instruction,
            priority_bits: self.number(&written.priority_bits, &[], bits)?.min(7) as u32,
            vectors: vectors as u32,
            dispatchers,
            flash: self.region(&written.flash)?,
            ram: self.region(&written.ram)?,
            timer_vector,
            timer_clock: hertz(
                timer.and_then(|timer| timer.clock.as_ref()).unwrap_or(&written.clock),
            )?,
            timer: self.driver(timer.map_or(&systick, |timer| &timer.driver))?,
            // SysTick stops with the core's clock on many chips, such as the nRF52.
            sleeps: written.sleep.unwrap_or(timer.is_some()),
            gpio: written.gpio.map(|name| self.driver(&name)).transpose()?,
            setup: written.setup.map(|name| self.driver(&name)).transpose()?,
            qemu: written.qemu.map(|name| self.name(&name, "-_")).transpose()?,
            has_vector_checksum: written.vector_checksum,
            pins: pins.into_iter().collect(),
            present_pins: written.present_pins.map(|ranges| self.pin_set(&ranges)).transpose()?,
            pin_interrupts: pin_interrupts.into_iter().collect(),
            flash_span: Span::new(self.file, written.flash.size.span()),
            ram_span: Span::new(self.file, written.ram.size.span()),
            interrupts,
        })
    }
}

/// Parses one pin, or a range such as `P1.14-31`, into its GPIO port and a mask of its bits.
fn parse_range(text: &str) -> Option<(u32, u32)> {
    let (port, bits) = text.strip_prefix('P')?.split_once('.')?;
    let (first, last) = bits.split_once('-').unwrap_or((bits, bits));
    let (port, first, last): (u8, u32, u32) =
        (port.parse().ok()?, first.parse().ok()?, last.parse().ok()?);
    (first <= last && last < 32).then(|| (port.into(), u32::MAX >> (31 - last) & u32::MAX << first))
}
