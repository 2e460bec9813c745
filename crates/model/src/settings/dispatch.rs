//! `[schedule]` and `[fifo]` in `fun4.toml`: two other ways to dispatch events.

use fun4_base::Duration;
use fun4_diagnostics::{Checked, Code, Excerpt};
use fun4_platform::{FifoSettings, STATE_LIMIT, Tolerance};

use super::parser::{Parser, Value};

/// The largest `k` of a tolerance `[m, k]`. A window of `k` instances is kept as the bits of one
/// word.
const LONGEST_WINDOW: u16 = 64;

/// What `[schedule.sources]` states about one source of an offline schedule. A field is `None`
/// where its key is absent.
#[derive(Clone, Copy, Debug, Default)]
pub struct PeriodicSource {
    /// The time at which the first instance is released. The default is the period for an
    /// `E_CYCLE`, and otherwise 0.
    pub release: Option<Duration>,
    /// The time between two releases of a service block's source. The default is its `min`.
    pub period: Option<Duration>,
    /// How much later than its release an instance can occur.
    pub jitter: Option<Duration>,
    /// The longest end-to-end delay that each chain from the source may have. The default is its
    /// `before`, or else the period.
    pub delay: Option<Duration>,
    /// How many instances in each window must meet their deadline. By default all must.
    pub tolerance: Option<Tolerance>,
}

/// The table `[schedule]`, which describes the offline schedule.
#[derive(Clone, Debug)]
pub struct ScheduleSettings {
    /// The entries of `[schedule.sources]`, each with the path of its output event.
    pub sources: Vec<(Excerpt, PeriodicSource)>,
    /// The entries of `[schedule.delays]`: the longest end-to-end delay of single chains. A chain
    /// is given by the paths of its source and of its last input event.
    pub delays: Vec<([Excerpt; 2], Duration)>,
    /// The most states that the search for a schedule may visit before it gives up.
    pub state_limit: usize,
}

impl Default for ScheduleSettings {
    fn default() -> Self {
        Self { sources: Vec::new(), delays: Vec::new(), state_limit: STATE_LIMIT }
    }
}

impl Parser<'_> {
    fn state_limit(&self, value: &Value<'_>) -> Checked<usize> {
        let number = value.get_ref().as_integer();
        let limit =
            number.and_then(|number| u32::from_str_radix(number.as_str(), number.radix()).ok());
        limit
            .filter(|&limit| limit > 0)
            .map(|limit| limit as usize)
            .ok_or_else(|| self.refuse(value, "a number above 0"))
    }

    fn tolerance(&self, value: &Value<'_>) -> Checked<Tolerance> {
        let numbers = value
            .get_ref()
            .as_array()
            .and_then(|list| list.iter().map(Self::whole).collect::<Option<Vec<u16>>>());
        match numbers.as_deref() {
            Some(&[met, of]) if met <= of && (1..=LONGEST_WINDOW).contains(&of) => {
                Ok(Tolerance { met, of })
            }
            _ => {
                Err(self.refuse(value, "[m, k], as in [1, 2], with m at most k and k from 1 to 64"))
            }
        }
    }

    fn periodic_source(&self, value: &Value<'_>) -> Checked<PeriodicSource> {
        let mut source = PeriodicSource::default();
        for (key, value) in self.table(value)? {
            match &*key.text {
                "release" => source.release = Some(self.duration(value)?),
                "period" => source.period = Some(self.duration(value)?),
                "jitter" => source.jitter = Some(self.duration(value)?),
                "delay" => source.delay = Some(self.duration(value)?),
                "tolerance" => source.tolerance = Some(self.tolerance(value)?),
                _ => return Err(self.refuse_key(&key, "release period jitter delay tolerance")),
            }
        }
        Ok(source)
    }

    fn chain(&self, key: &Excerpt) -> Checked<[Excerpt; 2]> {
        let ends = key
            .text
            .split_once("->")
            .map(|(source, last)| [source, last].map(|end| key.part(end.trim())));
        ends.ok_or_else(|| {
            let help = "write its source and its last input event, as in \"App.Clock.EO -> App.Valve.REQ\"";
            self.diagnostics.add(Code::Settings, key.span, format!("`{key}` is no chain"), help)
        })
    }

    pub(super) fn schedule(&self, value: &Value<'_>) -> Checked<ScheduleSettings> {
        let mut schedule = ScheduleSettings::default();
        for (key, value) in self.table(value)? {
            match &*key.text {
                "state-limit" => schedule.state_limit = self.state_limit(value)?,
                "sources" => {
                    for (name, value) in self.table(value)? {
                        schedule
                            .sources
                            .extend(self.periodic_source(value).map(|source| (name, source)));
                    }
                }
                "delays" => {
                    for (key, value) in self.table(value)? {
                        schedule.delays.extend(
                            self.chain(&key).and_then(|ends| Ok((ends, self.duration(value)?))),
                        );
                    }
                }
                _ => return Err(self.refuse_key(&key, "sources delays state-limit")),
            }
        }
        Ok(schedule)
    }

    pub(super) fn fifo(&self, value: &Value<'_>) -> Checked<FifoSettings> {
        let mut fifo = FifoSettings::default();
        for (key, value) in self.table(value)? {
            match FifoSettings::TIMES.iter().position(|name| key.is(name)) {
                Some(index) => fifo.times[index] = Some(self.duration(value)?),
                None if key.is("state-limit") => fifo.state_limit = self.state_limit(value)?,
                None => return Err(self.refuse_key(&key, "t_Ws t_Wbr t_Ev state-limit")),
            }
        }
        Ok(fifo)
    }
}
