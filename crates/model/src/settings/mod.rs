//! Reads the project's settings from `fun4.toml`.

mod dispatch;
mod network;
mod parser;

use std::path::Path;

use fun4_base::Duration;
use fun4_diagnostics::{Checked, Code, Diagnostics, Excerpt, FileId, Span, all};
use fun4_platform::FifoSettings;
use toml::de::DeTable;

use self::parser::{Parser, Value};
use crate::reader::Reader;
use crate::timing::{TimerMin, Timing, parse_duration};

pub use dispatch::{PeriodicSource, ScheduleSettings};
pub use network::{Cable, DeviceSettings, InterfaceTimes, NetworkSettings, parse_address};

/// How an event connection is delivered if no annotation applies to it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum EventDefault {
    /// As a call, within the sender's task.
    Sync,
    /// As the release of a task of its own.
    Async,
}

impl std::str::FromStr for EventDefault {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        match text {
            "sync" => Ok(Self::Sync),
            "async" => Ok(Self::Async),
            _ => Err("write sync or async"),
        }
    }
}

/// A key of `[timing]`, which names the connections that a timing applies to.
#[derive(Clone, Debug)]
pub struct TimingKey {
    /// The path of the output event, such as `App.Block.CNF`.
    pub source: Excerpt,
    /// The path of the input event after `->`. `None` stands for every connection of the output.
    pub destination: Option<Excerpt>,
}

/// The settings in `fun4.toml`, with defaults for what it leaves out. Paths of blocks and pins are
/// not resolved here.
#[derive(Clone, Debug)]
pub struct Settings {
    /// `lib`: further folders in which to look for types.
    pub libraries: Vec<Excerpt>,
    /// `default-event`: how connections without an annotation are delivered.
    pub default_event: EventDefault,
    /// `break-cycles`: whether a synchronous cycle is broken by making one of its connections
    /// `async`. Otherwise it is an error.
    pub break_cycles: bool,
    /// `string-capacity`: the capacity of a string that declares none, in bytes for a `STRING` and
    /// in units of UTF-16 for a `WSTRING`.
    pub string_capacity: u16,
    /// `[timing]`: timing annotations, which override those in the model.
    pub timing: Vec<(TimingKey, Timing)>,
    /// `[timing]`: the shortest times of timers, each with the path of a block that holds them.
    pub timer_mins: Vec<(Excerpt, TimerMin)>,
    /// `[wcet]`: execution times, each with its key, such as `instance.event`, `type.event` or
    /// `default`.
    pub execution_times: Vec<(Excerpt, Duration)>,
    /// `[kernel]`: the kernel's times for `release`, `dispatch` and `lock`, in that order. One that
    /// is not stated is `None`.
    pub overheads: [Option<Duration>; 3],
    /// `target`: what to build for, as written. A device can state another.
    pub target: Option<Excerpt>,
    /// `[interrupts]`: the path of each source that is bound to an interrupt, with the name or the
    /// number of that interrupt.
    pub interrupts: Vec<(Excerpt, Excerpt)>,
    /// `sources`: further C files to compile into the program.
    pub sources: Vec<Excerpt>,
    /// `[network]`: the Ethernet between the devices.
    pub network: NetworkSettings,
    /// `[devices]`: what is stated about single devices.
    pub devices: Vec<DeviceSettings>,
    /// `[schedule]`: the sources and the delays of an offline schedule.
    pub schedule: ScheduleSettings,
    /// `[fifo]`: the times and the state limit for the analysis of a runtime with one queue.
    pub fifo: FifoSettings,
    /// `allow`: the codes whose messages are hidden.
    pub allowed: Vec<Code>,
    /// `deny`: the codes whose messages count as errors.
    pub denied: Vec<Code>,
}

const OVERHEADS: [&str; 3] = ["release", "dispatch", "lock"];

impl Default for Settings {
    fn default() -> Self {
        Self {
            libraries: Vec::new(),
            default_event: EventDefault::Sync,
            break_cycles: false,
            string_capacity: 254,
            timing: Vec::new(),
            timer_mins: Vec::new(),
            execution_times: Vec::new(),
            overheads: [None; 3],
            target: None,
            interrupts: Vec::new(),
            sources: Vec::new(),
            network: NetworkSettings::default(),
            devices: Vec::new(),
            schedule: ScheduleSettings::default(),
            fifo: FifoSettings::default(),
            allowed: Vec::new(),
            denied: Vec::new(),
        }
    }
}

const KEYS: &str = "lib default-event break-cycles string-capacity allow deny timing wcet kernel \
                    target interrupts sources network devices schedule fifo";

impl Settings {
    /// The entry of `[devices]` for the device `name`, in any letter case, if there is one.
    pub fn of_device(&self, name: &str) -> Option<&DeviceSettings> {
        self.devices.iter().find(|device| device.name.is(name))
    }

    /// The times of a device's network interface. Each that the device does not state is taken from
    /// `[network]`.
    pub fn interface_of(&self, device: &str) -> InterfaceTimes {
        let stated = self.of_device(device).map(|stated| stated.interface).unwrap_or_default();
        let InterfaceTimes { mac, send, receive } = self.network.interface;
        InterfaceTimes {
            mac: stated.mac.or(mac),
            send: stated.send.or(send),
            receive: stated.receive.or(receive),
        }
    }

    /// Parses the text of a `fun4.toml`. A faulty entry is reported and left out, so that the rest
    /// can still be checked.
    fn parse(file: FileId, text: &str, diagnostics: &Diagnostics) -> Checked<Self> {
        let table = DeTable::parse(text).map_err(|error| {
            let span = Span::new(file, error.span().unwrap_or(0..0));
            let message = format!("this is not valid TOML: {}", error.message());
            diagnostics.add(
                Code::Settings,
                span,
                message,
                "write `key = value`, with quotes around text",
            )
        })?;
        let parser = Parser { file, text, diagnostics };
        let mut settings = Self::default();
        for (key, value) in table.get_ref() {
            let _ = parser.set(&mut settings, &parser.excerpt(key.get_ref(), key.span()), value);
        }
        Ok(settings)
    }
}

impl Reader {
    /// Reads the `fun4.toml` at `path`. A faulty entry is reported and left out, so this fails only
    /// if the file cannot be read as TOML.
    pub fn settings(&self, path: &Path) -> Checked<Settings> {
        let (file, text) = self.text(path)?;
        Settings::parse(file, &text, &self.diagnostics)
    }
}

impl Parser<'_> {
    fn interrupt(&self, value: &Value<'_>) -> Checked<Excerpt> {
        match Self::whole(value) {
            Some(number) => Ok(self.excerpt(&number.to_string(), value.span())),
            None => self.string(value, "an interrupt's name in quotes, or its number"),
        }
    }

    /// The list of `allow` or `deny`.
    fn codes(&self, value: &Value<'_>, is_allowing: bool) -> Checked<Vec<Code>> {
        let wanted = "a list of codes, as in [\"F0805\"]; `fun4 explain` lists them";
        let list = value.get_ref().as_array().ok_or_else(|| self.refuse(value, wanted))?;
        all(list.iter().map(|item| {
            let name = self.string(item, wanted)?;
            let code = Code::named(&name.text).ok_or_else(|| self.refuse(item, wanted))?;
            if is_allowing && !code.can_be_allowed() {
                let message = format!("{code} cannot be allowed: no program can be made after it");
                return Err(self.diagnostics.add(
                    Code::Settings,
                    name.span,
                    message,
                    "remove it from the list",
                ));
            }
            Ok(code)
        }))
    }

    fn set(&self, settings: &mut Settings, key: &Excerpt, value: &Value<'_>) -> Checked<()> {
        match &*key.text {
            "lib" => {
                settings.libraries =
                    self.strings(value, "a list of folders, as in [\"../types\"]")?
            }
            "default-event" => {
                let wanted = "\"sync\" or \"async\"";
                settings.default_event = self
                    .string(value, wanted)?
                    .text
                    .parse()
                    .map_err(|_| self.refuse(value, wanted))?;
            }
            "break-cycles" => settings.break_cycles = self.flag(value)?,
            "string-capacity" => {
                settings.string_capacity = Self::whole(value)
                    .filter(|&capacity| capacity > 0)
                    .ok_or_else(|| self.refuse(value, "a number from 1 to 65535"))?;
            }
            "timing" => {
                for (key, text) in self.entries(value)? {
                    if !key.text.contains("->")
                        && let Some(min) = TimerMin::parse(&text, self.diagnostics)
                    {
                        settings.timer_mins.extend(min.map(|min| (key.part(key.text.trim()), min)));
                        continue;
                    }
                    let (source, destination) = key
                        .text
                        .split_once("->")
                        .map_or((&*key.text, None), |(from, to)| (from, Some(to)));
                    let destination = destination.map(|pin| key.part(pin.trim()));
                    let key = TimingKey { source: key.part(source.trim()), destination };
                    settings
                        .timing
                        .extend(Timing::parse(&text, self.diagnostics).map(|timing| (key, timing)));
                }
            }
            "target" => settings.target = Some(self.string(value, "a board's name in quotes")?),
            "sources" => {
                settings.sources = self.strings(value, "a list of files, as in [\"hooks.c\"]")?
            }
            "interrupts" => {
                settings.interrupts = self.entries_of(value, |value| self.interrupt(value))?
            }
            "allow" => settings.allowed = self.codes(value, true)?,
            "deny" => settings.denied = self.codes(value, false)?,
            "kernel" => {
                for (key, text) in self.entries(value)? {
                    let index =
                        OVERHEADS.iter().position(|name| key.is(name)).ok_or_else(|| {
                            let help = format!("use one of: {}", OVERHEADS.join(", "));
                            self.diagnostics.add(
                                Code::Settings,
                                key.span,
                                format!("the kernel has no time `{key}`"),
                                help,
                            )
                        })?;
                    settings.overheads[index] = Some(parse_duration(&text, self.diagnostics)?);
                }
            }
            "wcet" => {
                for (key, text) in self.entries(value)? {
                    settings
                        .execution_times
                        .extend(parse_duration(&text, self.diagnostics).map(|time| (key, time)));
                }
            }
            "network" => settings.network = self.network(value)?,
            "schedule" => settings.schedule = self.schedule(value)?,
            "fifo" => settings.fifo = self.fifo(value)?,
            "devices" => {
                let devices = self.table(value)?.into_iter();
                settings.devices =
                    devices.flat_map(|(name, value)| self.device(name, value)).collect();
            }
            _ => return Err(self.refuse_key(key, KEYS)),
        }
        Ok(())
    }
}
