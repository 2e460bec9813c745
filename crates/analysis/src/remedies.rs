//! The entries for `fun4.toml` that give a missing bound.
//!
//! Each has a time that is likely to give a proof. Only the user knows the true one.

use std::collections::{BTreeSet, HashMap};

use fun4_base::{Duration, Id, Table, id_type};
use fun4_rtfm::{Program, SourceKind, TaskId, TimerId, TimingEntry, components};

use crate::NoBound;
use crate::arrivals::hops::{Hop, NodeId, ReleaseGraph};
use crate::no_bound::{MOST_NAMES, entry};

/// The execution time that is proposed.
const EXECUTION_TIME: &str = "1us";
/// The least `min` that is proposed, in nanoseconds.
const LEAST_MIN: u64 = 100_000_000;
/// After this many cuts inside one another, all that is left of a loop is cut at once.
const DEEPEST_NESTING: usize = 24;

id_type!(MemberId);

/// One entry of `fun4.toml`.
#[derive(Clone)]
pub(crate) struct Line {
    pub table: &'static str,
    pub key: String,
    pub value: String,
    /// Whether the file has an entry with this key, which has to go.
    pub replaces: bool,
}

/// The help that ends with `lines`. Scripts read their form: the table, and then its entries.
pub(crate) fn help_with(lines: &[Line]) -> String {
    let mut help =
        "add this to fun4.toml, and change each time that it adds to the true one".to_owned();
    let stated: Vec<&str> =
        lines.iter().filter(|line| line.replaces).map(|line| &*line.key).collect();
    if !stated.is_empty() {
        help += &format!("; replace the line that is there for `{}`", stated.join("`, `"));
    }
    help.push(':');
    let mut table = "";
    for line in lines {
        if std::mem::replace(&mut table, line.table) != line.table {
            help += &format!("\n[{table}]");
        }
        let key = line.key.replace('\\', "\\\\").replace('"', "\\\"");
        help += &match key.as_str() {
            "default" => format!("\ndefault = \"{}\"", line.value),
            _ => format!("\n\"{key}\" = \"{}\"", line.value),
        };
    }
    help
}

fn execution_time(key: &str) -> Line {
    Line { table: "wcet", key: key.to_owned(), value: EXECUTION_TIME.to_owned(), replaces: false }
}

/// The entry that gives a time to all events that have none.
pub(crate) fn default_time() -> Line {
    execution_time("default")
}

/// The entries for the input events `names`. The parts of built-in blocks get the `default`, and
/// so do all events if there are many.
pub(crate) fn execution_times(program: &Program, names: &[&str]) -> Vec<Line> {
    let is_drawn = |name: &&&str| program.drawn.around(name).is_none();
    let mut lines: Vec<Line> =
        names.iter().filter(is_drawn).map(|name| execution_time(name)).collect();
    if lines.len() > MOST_NAMES {
        lines.clear();
    }
    if lines.len() < names.len() {
        lines.push(default_time());
    }
    lines
}

/// Finds the entries for the devices that are analysed together.
pub(crate) struct Remedies<'a> {
    programs: &'a [&'a Program],
    graph: &'a ReleaseGraph,
    /// A `min` with which the work behind it takes a small share of the processor.
    min: Duration,
    /// The longest deadline among the tasks of each key. A `min` must not be below it.
    deadlines: HashMap<&'a str, Duration>,
    /// The groups of tasks that release each other without a delay or a `min` that limits them.
    loops: Vec<Vec<NodeId>>,
}

impl<'a> Remedies<'a> {
    /// `work` is the time that one job of every task takes, in nanoseconds.
    pub fn new(programs: &'a [&'a Program], graph: &'a ReleaseGraph, work: u64) -> Self {
        let ample = 10_u64.saturating_pow(work.max(1).ilog10() + 2);
        let mut deadlines: HashMap<&str, Duration> = HashMap::new();
        for program in programs {
            for (&id, entry) in &program.drawn.entries {
                let longest = deadlines.entry(&entry.key).or_default();
                *longest = program.tasks[id].deadline.unwrap_or_default().max(*longest);
            }
        }
        let min = Duration::saturating(ample.max(LEAST_MIN));
        let remedies = Self { programs, graph, min, deadlines, loops: Vec::new() };
        let tasks: Vec<NodeId> = graph.tasks.ids().collect();
        Self { loops: remedies.loops_among(&tasks, &BTreeSet::new()), ..remedies }
    }

    /// The entries that remove a reason. There are none if it takes a change of the model.
    pub fn of(&self, no_bound: NoBound) -> Vec<Line> {
        match no_bound {
            NoBound::ExecutionTime(device, function) => {
                execution_times(self.programs[device], &[entry(self.programs[device], function)])
            }
            NoBound::Interarrival(device, task) => Vec::from_iter(self.of_source(device, task)),
            NoBound::IdleInterrupt(device, source) => {
                let program = self.programs[device];
                vec![output_line(program, &program.sources[source].name, self.min)]
            }
            NoBound::Delay(device, timer) => {
                let passes = |&node: &NodeId| {
                    self.graph.hops[node]
                        .iter()
                        .any(|hop| (hop.device, hop.timer) == (device, Some(timer)))
                };
                self.of_timer(device, timer).into_iter().chain(self.of_loops(passes)).collect()
            }
            NoBound::Loop(device, task) => {
                self.of_loops(|&node| self.graph.tasks[node] == (device, task))
            }
            _ => Vec::new(),
        }
    }

    /// The entry that gives a rate to a task which a cycle, an input or an ISR releases.
    fn of_source(&self, device: usize, task: TaskId) -> Option<Line> {
        let releases = |hop: &Hop| (hop.device, hop.task) == (device, task);
        let (home, source) =
            self.graph.roots.iter().find(|root| root.hops.iter().any(releases))?.source;
        let (program, source) = (self.programs[device], &self.programs[home].sources[source]);
        match (source.kind, program.drawn.entries.get(&task)) {
            (SourceKind::Timer(timer), _) => self.of_timer(home, timer),
            (_, Some(entry)) => Some(self.with_min(entry, false)),
            (_, None) => {
                let task = &program.tasks[task];
                let min = self.min.max(task.deadline.unwrap_or_default());
                let mut line = output_line(program, &source.name, min);
                if let Some(queue) = task.queue {
                    (line.value, line.replaces) = (format!("{} queue {queue}", line.value), true);
                }
                Some(line)
            }
        }
    }

    /// The present timing of a connection, with a `min`.
    fn with_min(&self, entry: &TimingEntry, waits: bool) -> Line {
        let min = self.min.max(self.deadlines[entry.key.as_str()]);
        // Under `async` a baseline would lag further behind in each round of a loop.
        let is_pend = entry.is_pend || waits && entry.after == Duration::ZERO;
        let words = [
            Some(if is_pend { "pend" } else { "async" }.to_owned()),
            (entry.after > Duration::ZERO).then(|| format!("after {}", entry.after)),
            entry.before.map(|before| format!("before {before}")),
            entry.priority.map(|priority| format!("priority {priority}")),
            entry.queue.map(|queue| format!("queue {queue}")),
            Some(format!("min {min}")),
            (waits && entry.can_wait).then(|| "wait".to_owned()),
        ];
        let value = words.into_iter().flatten().collect::<Vec<String>>().join(" ");
        Line { table: "timing", key: entry.key.clone(), value, replaces: entry.is_stated }
    }

    /// The entry that states a timer's shortest time. `None` if the timer cannot run any longer.
    fn of_timer(&self, device: usize, id: TimerId) -> Option<Line> {
        let (program, timer) = (self.programs[device], &self.programs[device].timers[id]);
        let (least, stated) = (timer.least_time(), program.timer_mins.get(&id));
        let time = self.min.max(least.saturating_add(least));
        let time = timer.longest.map_or(time, |longest| longest.min(time));
        let block = program.drawn.around(&timer.name).unwrap_or(&timer.name);
        // The key of a block holds for all its timers, so it must not be above a constant one.
        let inside = program
            .timers
            .values()
            .filter(|other| program.drawn.around(&other.name) == Some(block));
        let for_all = inside.filter_map(|other| other.delay).fold(time, Duration::min);
        let has_inner_key = stated.is_some_and(|stated| stated.block.len() > block.len());
        let (key, time) =
            if for_all > least && !has_inner_key { (block, for_all) } else { (&*timer.name, time) };
        // Where the program's own values are known to reach below it, only `wait` makes it true.
        let waits = timer.longest.is_some() || stated.is_some_and(|stated| stated.waits);
        let wait = if waits { " wait" } else { "" };
        (time > least).then(|| Line {
            table: "timing",
            key: key.to_owned(),
            value: format!("min {time}{wait}"),
            replaces: program.drawn.stated_keys.contains(&key.to_lowercase()),
        })
    }

    /// The entries that limit every way round the loops that have a task which `is_meant` accepts.
    /// A way through a delay gets a shortest time, and any other a `min` at which releases wait.
    fn of_loops(&self, is_meant: impl Fn(&NodeId) -> bool) -> Vec<Line> {
        let meant = self.loops.iter().filter(|members| members.iter().any(&is_meant));
        let mut open: Vec<(Vec<NodeId>, usize)> =
            meant.map(|members| (members.clone(), 0)).collect();
        let (mut lines, mut timers) = (Vec::new(), BTreeSet::new());
        while let Some((mut members, depth)) = open.pop() {
            let hops = members.iter().flat_map(|&node| &self.graph.hops[node]);
            let hops: Vec<&Hop> = hops
                .filter(|hop| {
                    self.is_open(hop, &timers)
                        && members.binary_search(&self.graph.target(hop)).is_ok()
                })
                .collect();
            let known = lines.len();
            for (device, timer) in hops.iter().filter_map(|hop| Some((hop.device, hop.timer?))) {
                lines.extend(
                    self.of_timer(device, timer).filter(|_| timers.insert((device, timer))),
                );
            }
            if lines.len() == known {
                let mut ways_in: HashMap<NodeId, usize> = HashMap::new();
                hops.iter()
                    .for_each(|hop| *ways_in.entry(self.graph.target(hop)).or_default() += 1);
                let mut cuts: Vec<(NodeId, &TimingEntry)> =
                    members.iter().filter_map(|&node| Some((node, self.entry_of(node)?))).collect();
                cuts.sort_by_key(|(node, _)| std::cmp::Reverse(ways_in.get(node).copied()));
                cuts.truncate(if depth < DEEPEST_NESTING { 1 } else { usize::MAX });
                lines.extend(cuts.iter().map(|(_, entry)| self.with_min(entry, true)));
                let keys: BTreeSet<&str> = cuts.iter().map(|(_, entry)| &*entry.key).collect();
                members.retain(|&node| {
                    self.entry_of(node).is_none_or(|entry| !keys.contains(&*entry.key))
                });
            }
            if lines.len() > known {
                open.extend(
                    self.loops_among(&members, &timers).into_iter().map(|rest| (rest, depth + 1)),
                );
            }
        }
        lines
    }

    fn entry_of(&self, node: NodeId) -> Option<&'a TimingEntry> {
        let (device, task) = self.graph.tasks[node];
        self.programs[device].drawn.entries.get(&task)
    }

    /// Whether nothing limits a hop, once `timers` have a shortest time.
    fn is_open(&self, hop: &Hop, timers: &BTreeSet<(usize, TimerId)>) -> bool {
        hop.delay == 0
            && self.programs[hop.device].tasks[hop.task].min.is_none()
            && hop.timer.is_none_or(|timer| !timers.contains(&(hop.device, timer)))
    }

    /// The loops of open hops among `members`. These are sorted, and so is each loop.
    fn loops_among(
        &self,
        members: &[NodeId],
        timers: &BTreeSet<(usize, TimerId)>,
    ) -> Vec<Vec<NodeId>> {
        let next = |&node: &NodeId| -> Vec<MemberId> {
            let hops = self.graph.hops[node].iter().filter(|hop| self.is_open(hop, timers));
            let places = hops.filter_map(|hop| members.binary_search(&self.graph.target(hop)).ok());
            places.map(MemberId::new).collect()
        };
        let successors: Table<MemberId, Vec<MemberId>> = members.iter().map(next).collect();
        let mut groups = components(&successors);
        groups.retain(|group| group.len() > 1 || successors[group[0]].contains(&group[0]));
        groups.iter_mut().for_each(|group| group.sort());
        groups.iter().map(|group| group.iter().map(|id| members[id.index()]).collect()).collect()
    }
}

/// The entry for an output without connections, or for an ISR.
fn output_line(program: &Program, name: &str, min: Duration) -> Line {
    Line {
        table: "timing",
        key: name.to_owned(),
        value: format!("pend min {min}"),
        replaces: program.drawn.stated_keys.contains(&name.to_lowercase()),
    }
}
