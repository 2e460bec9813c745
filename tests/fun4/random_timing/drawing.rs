//! The steps from which each shape is drawn. Times are in microseconds.
//!
//! A shape takes its events from new sources or from the outputs of earlier shapes, and leaves its
//! own outputs for later ones. So there is a loop only where a shape draws one.

use std::ops::Range;

use fastrand::Rng;

use super::system::{Button, System};
use crate::support::Type;

pub struct Drawing {
    pub random: Rng,
    pub system: System,
    /// The outputs that later shapes can take events from.
    pub outputs: Vec<String>,
    /// How many of `outputs` are those of finished shapes.
    pub finished: usize,
    /// The outputs of start-up that can start a cycle or a ring.
    pub starts: Vec<String>,
    /// The inputs of blocks that any task can call, and which lead nowhere.
    shared: Vec<String>,
    /// Whether the tasks have deadlines, or else priorities.
    has_deadlines: bool,
    /// The execution times grow with it.
    load: u32,
}

impl Drawing {
    pub fn new(mut random: Rng, load: u32) -> Self {
        let blocks = vec![("Go".to_owned(), "E_RESTART".to_owned())];
        let mut drawing = Self {
            has_deadlines: random.bool(),
            random,
            system: System { blocks, ..System::default() },
            outputs: Vec::new(),
            finished: 0,
            starts: vec!["Go.COLD".to_owned()],
            shared: Vec::new(),
            load,
        };
        drawing.shared = (0..3).map(|_| format!("{}.REQ", drawing.work())).collect();
        drawing
    }

    pub fn one_in(&mut self, count: u32) -> bool {
        self.random.u32(..count) == 0
    }

    pub fn pick<T: Clone>(&mut self, all: &[T]) -> T {
        all[self.random.usize(..all.len())].clone()
    }

    /// Some times are whole milliseconds, so that events meet at one instant.
    pub fn time(&mut self, range: Range<u32>) -> u32 {
        let time = self.random.u32(range.clone());
        if self.one_in(4) { (time / 1000 * 1000).max(range.start) } else { time }
    }

    pub fn cost(&mut self) -> u32 {
        self.random.u32(0..100 + 100 * self.load)
    }

    /// Adds a block, and returns its name.
    pub fn block(&mut self, stem: &str, ty: &str) -> String {
        let name = format!("{stem}{}", self.system.blocks.len());
        self.system.blocks.push((name.clone(), ty.to_owned()));
        name
    }

    /// Adds a block of a type of its own, which `ty` makes from a name.
    pub fn block_of(&mut self, stem: &str, ty: impl FnOnce(&str) -> Type) -> String {
        let name = format!("{}{}", stem.to_uppercase(), self.system.blocks.len());
        self.system.types.push(ty(&name).file());
        self.block(stem, &name)
    }

    /// Gives an event input up to `factor` times the usual execution time.
    pub fn weigh(&mut self, input: &str, factor: u32) {
        let time = self.cost() * factor;
        self.system.times.push((input.to_owned(), time));
    }

    /// Adds a block that takes its time from `REQ` to `CNF`.
    pub fn work(&mut self) -> String {
        let name = self.block("w", "WORK");
        self.weigh(&format!("{name}.REQ"), 1);
        name
    }

    /// Adds a block whose `Q` the search chooses anew at each `REQ`.
    pub fn coin(&mut self) -> String {
        let count = self.system.blocks.iter().filter(|(_, ty)| ty.starts_with("COIN")).count();
        self.block("coin", &format!("COIN(ID={count})"))
    }

    /// Adds a coin that steers a switch, and returns the input and the two outputs.
    pub fn branch(&mut self) -> (String, [String; 2]) {
        let (coin, switch) = (self.coin(), self.block("switch", "E_SWITCH"));
        self.connect(&format!("{coin}.CNF -> {switch}.EI; {coin}.Q => {switch}.G"));
        (format!("{coin}.REQ"), [0, 1].map(|way| format!("{switch}.EO{way}")))
    }

    /// Adds connections, which stand between semicolons.
    pub fn connect(&mut self, connections: &str) {
        self.system.connections.extend(connections.split("; ").map(str::to_owned));
    }

    /// A priority, or a deadline of at most `longest`.
    pub fn urgency_within(&mut self, longest: u32) -> String {
        match self.has_deadlines {
            false => format!("priority {}", self.random.u8(1..6)),
            true => format!(
                "before {}us",
                self.random.u32(longest.min(4000) * 3 / 4..=longest.min(8000))
            ),
        }
    }

    /// The urgency of one of three ranks, from 0 upward.
    pub fn rank(&self, rank: usize) -> String {
        match self.has_deadlines {
            false => format!("priority {}", [1, 3, 5][rank]),
            true => format!("before {}us", [9000, 5000, 3000][rank]),
        }
    }

    /// A priority or a deadline, or nothing, so that the task inherits one.
    pub fn urgency(&mut self) -> String {
        if self.one_in(5) { String::new() } else { self.urgency_within(8000) }
    }

    /// Connects by `async` or `pend`, so that a task begins at `to`.
    pub fn release(&mut self, from: &str, to: &str) {
        let (urgency, after) = (self.urgency(), self.time(1..6000));
        let timing = match self.random.u8(..6) {
            0 => "async".to_owned(),
            1 | 2 => format!("async {urgency}"),
            3 => format!("async after {after}us {urgency}"),
            _ => format!("pend {urgency}"),
        };
        self.connect(&format!("{from} -> {to} {{{timing}}}"));
    }

    /// Connects by a call or a release.
    pub fn call_or_release(&mut self, from: &str, to: &str) {
        if self.random.bool() {
            self.connect(&format!("{from} -> {to}"));
        } else {
            self.release(from, to);
        }
    }

    /// Connects in any way, also through a delay or a short queue.
    pub fn link(&mut self, from: &str, to: &str) {
        let (urgency, delay) = (self.urgency(), self.time(1..12_000));
        let connections = match self.random.u8(..8) {
            0..3 => format!("{from} -> {to}"),
            3 if self.one_in(4) => format!("{from} -> {to} {{async queue 2}}"),
            3 => format!("{from} -> {to} {{async}}"),
            4 => format!("{from} -> {to} {{async {urgency}}}"),
            5 => format!("{from} -> {to} {{async after {delay}us {urgency}}}"),
            6 => format!("{from} -> {to} {{pend {urgency}}}"),
            _ => {
                let timer = self.block("d", &format!("E_DELAY(DT=T#{delay}us)"));
                format!("{from} -> {timer}.START; {timer}.EO -> {to}")
            }
        };
        self.connect(&connections);
    }

    /// Adds an input from outside, and returns its output.
    pub fn input(&mut self, gap: u32, bounces: bool) -> String {
        let ty = self.pick(&["IN", "IN", "IN_DATA"]);
        let name = self.block("in", ty);
        self.system.buttons.push(Button { name: name.clone(), gap, bounces });
        format!("{name}.IND")
    }

    /// Lets a new input with a `min` fire `to`, and returns its output. Some bounce, and wait.
    pub fn button(&mut self, to: &str, gap: u32) -> String {
        let bounces = self.one_in(5);
        let (from, wait) = (self.input(gap, bounces), if bounces { " wait" } else { "" });
        let urgency = if self.one_in(8) { String::new() } else { self.urgency_within(gap) };
        self.connect(&format!("{from} -> {to} {{pend min {gap}us{wait} {urgency}}}"));
        from
    }

    /// Lets start-up fire `to`.
    pub fn start(&mut self, to: &str) {
        let from = self.pick(&self.starts.clone());
        if self.one_in(3) {
            self.release(&from, to)
        } else {
            self.connect(&format!("{from} -> {to}"))
        }
    }

    /// Lets a new cycle fire `to`, and returns its name. Nothing starts it yet.
    pub fn idle_cycle(&mut self, to: &str, period: u32) -> String {
        let cycle = self.block("c", &format!("E_CYCLE(DT=T#{period}us)"));
        let urgency = if self.one_in(5) { String::new() } else { self.urgency_within(period) };
        self.connect(&format!("{cycle}.EO -> {to} {{async {urgency}}}"));
        cycle
    }

    /// The same with a cycle that start-up starts, or an operator at any time.
    pub fn cycle(&mut self, to: &str, period: u32) -> String {
        let cycle = self.idle_cycle(to, period);
        if self.random.bool() {
            self.button(&format!("{cycle}.START"), 1_000_000);
        } else {
            self.start(&format!("{cycle}.START"));
        }
        cycle
    }

    /// Lets events reach `to` again and again: from an earlier shape, or from a new source with a
    /// period in this range. Some come late, by way of a task, and some in pairs.
    pub fn feed(&mut self, to: &str, periods: Range<u32>) {
        let (period, mut to) = (self.time(periods), to.to_owned());
        if self.one_in(3) {
            let work = self.work();
            self.link(&format!("{work}.CNF"), &to);
            if self.one_in(3) {
                self.release(&format!("{work}.CNF"), &to);
            }
            to = format!("{work}.REQ");
        }
        match self.random.u8(..5) {
            0 if self.finished > 0 => {
                let from = self.outputs[self.random.usize(..self.finished)].clone();
                self.link(&from, &to);
            }
            0..3 => drop(self.button(&to, period)),
            _ => drop(self.cycle(&to, period)),
        }
    }

    /// Lets `from` call one of the blocks that all shapes share.
    pub fn share(&mut self, from: &str) {
        let to = self.pick(&self.shared.clone());
        self.connect(&format!("{from} -> {to}"));
    }

    /// Adds a block with work that can call a shared one. Returns its input and its output.
    pub fn worker(&mut self) -> (String, String) {
        let work = self.work();
        let output = format!("{work}.CNF");
        if self.one_in(3) {
            self.share(&output);
        }
        (format!("{work}.REQ"), output)
    }

    /// Adds a worker at the end of a shape, and returns its input.
    pub fn sink(&mut self) -> String {
        let (input, output) = self.worker();
        self.outputs.push(output);
        input
    }

    /// Lets `from` lead to a new sink, by a call or a release.
    pub fn drain(&mut self, from: &str) {
        let to = self.sink();
        self.call_or_release(from, &to);
    }
}
