//! The order and the branches of a job's effects, with the times between them, in nanoseconds.
//!
//! A job takes one way through its branches. So what it does together with all that it releases is
//! the worst of those ways, and not the sum over all tasks that it can release. [`Work::most`] finds
//! that way for any weights of the effects.

use std::collections::{BTreeMap, BTreeSet};

use crate::arrivals::steps::{Effect, Join};

/// A piece of code: a time, then perhaps a node that has effects, then another time.
#[derive(Clone, Copy, Default)]
pub(crate) struct Piece {
    before: u64,
    node: Option<usize>,
    after: u64,
    /// The longest time of the whole piece, if its effects weigh nothing.
    time: u64,
}

impl Piece {
    /// Code without effects.
    pub fn taking(time: u64) -> Self {
        Self { before: time, node: None, after: 0, time }
    }
}

#[derive(Clone, Copy)]
enum Node {
    Effect(Effect),
    Pair(Join, Piece, Piece),
    /// A piece of whose time so much can still come after any of its effects.
    Late(Piece, u64),
}

/// The nodes of all functions of a device. Each comes after those that it is made of.
#[derive(Default)]
pub(crate) struct Works(Vec<Node>);

impl Works {
    fn add(&mut self, node: Node, time: u64) -> Piece {
        self.0.push(node);
        Piece { before: 0, node: Some(self.0.len() - 1), after: 0, time }
    }

    /// An effect, and the time that the kernel takes for it.
    pub fn effect(&mut self, effect: Effect, time: u64) -> Piece {
        Piece { after: time, ..self.add(Node::Effect(effect), time) }
    }

    /// `piece`, of which up to `late` can come after an effect although it is written before.
    pub fn with_late_time(&mut self, piece: Piece, late: u64) -> Piece {
        if piece.node.is_some() && late > 0 {
            self.add(Node::Late(piece, late), piece.time)
        } else {
            piece
        }
    }

    pub fn join(&mut self, first: Piece, second: Piece, join: Join) -> Piece {
        let time = join.of(first.time, second.time);
        match (join, first.node, second.node) {
            (_, None, None) => Piece::taking(time),
            (Join::Both, None, _) => {
                Piece { before: first.time.saturating_add(second.before), time, ..second }
            }
            (Join::Both, _, None) => {
                Piece { after: first.after.saturating_add(second.time), time, ..first }
            }
            // A branch without effects matters only where it is the longer one.
            (Join::Either, None, _) if first.time <= second.time => second,
            (Join::Either, _, None) if second.time <= first.time => first,
            _ => self.add(Node::Pair(join, first, second), time),
        }
    }

    /// The nodes that `whole` is made of, as a work of their own.
    pub fn of(&self, whole: Piece) -> Work {
        let (mut used, mut open) = (BTreeSet::new(), Vec::from_iter(whole.node));
        while let Some(node) = open.pop() {
            match self.0[node] {
                _ if !used.insert(node) => {}
                Node::Effect(_) => {}
                Node::Pair(_, first, second) => open.extend(first.node.iter().chain(&second.node)),
                Node::Late(piece, _) => open.extend(piece.node),
            }
        }
        let places: BTreeMap<usize, usize> = used.iter().copied().zip(0..).collect();
        let moved = |piece: Piece| Piece { node: piece.node.map(|node| places[&node]), ..piece };
        let nodes = used.iter().map(|&node| match self.0[node] {
            Node::Effect(effect) => Node::Effect(effect),
            Node::Pair(join, first, second) => Node::Pair(join, moved(first), moved(second)),
            Node::Late(piece, late) => Node::Late(moved(piece), late),
        });
        Work { nodes: nodes.collect(), whole: moved(whole) }
    }
}

/// The ways that one task's job can take.
#[derive(Default)]
pub(crate) struct Work {
    nodes: Vec<Node>,
    whole: Piece,
}

/// What each effect adds to a way, each time that it happens.
pub(crate) type Weights = BTreeMap<Effect, u64>;

/// The worst way through a [`Work`], for some weights.
pub(crate) struct WorstWay<'a> {
    work: &'a Work,
    /// Whether the code's own time counts beside the weights.
    is_timed: bool,
    /// The worst way through each node.
    values: Vec<u64>,
}

impl Work {
    /// How many steps one look at all ways takes.
    pub fn size(&self) -> usize {
        self.nodes.len()
    }

    /// The way with the greatest sum of its effects' weights, and of its own time if `is_timed`.
    pub fn most(&self, weights: &Weights, is_timed: bool) -> WorstWay<'_> {
        let mut way = WorstWay { work: self, is_timed, values: Vec::with_capacity(self.size()) };
        for &node in &self.nodes {
            let value = match node {
                Node::Effect(effect) => weights.get(&effect).copied().unwrap_or(0),
                Node::Pair(join, first, second) => join.of(way.of(first), way.of(second)),
                Node::Late(piece, _) => way.of(piece),
            };
            way.values.push(value);
        }
        way
    }

    /// The longest time from the first effect that `is_wanted` accepts to the end of the job.
    pub fn rest_after(&self, is_wanted: impl Fn(Effect) -> bool) -> u64 {
        let mut rests: Vec<Option<u64>> = Vec::with_capacity(self.size());
        let rest_in = |piece: Piece, rests: &[Option<u64>]| {
            Some(rests[piece.node?]?.saturating_add(piece.after))
        };
        for &node in &self.nodes {
            let rest = match node {
                Node::Effect(effect) => is_wanted(effect).then_some(0),
                Node::Pair(join, first, second) => {
                    let more = if join == Join::Both { second.time } else { 0 };
                    let from_first = rest_in(first, &rests).map(|rest| rest.saturating_add(more));
                    from_first.max(rest_in(second, &rests))
                }
                Node::Late(piece, late) => {
                    rest_in(piece, &rests).map(|rest| rest.saturating_add(late).min(piece.time))
                }
            };
            rests.push(rest);
        }
        rest_in(self.whole, &rests).unwrap_or(self.whole.time)
    }
}

impl WorstWay<'_> {
    fn of(&self, piece: Piece) -> u64 {
        let around = if self.is_timed { piece.before.saturating_add(piece.after) } else { 0 };
        piece.node.map_or(0, |node| self.values[node]).saturating_add(around)
    }

    /// The sum along the way.
    pub fn total(&self) -> u64 {
        self.of(self.work.whole)
    }

    /// For each effect, the most weight that a way has gathered up to it, with its own. It is for a
    /// way whose time does not count.
    pub fn up_to(&self) -> Weights {
        let (mut before, mut of_effects) = (vec![0_u64; self.values.len()], Weights::new());
        for (at, &node) in self.work.nodes.iter().enumerate().rev() {
            let here = before[at];
            let mut reach = |piece: Piece, more: u64| {
                if let Some(node) = piece.node {
                    before[node] = before[node].max(here.saturating_add(more));
                }
            };
            match node {
                Node::Effect(effect) => {
                    let most = of_effects.entry(effect).or_default();
                    *most = here.saturating_add(self.values[at]).max(*most);
                }
                Node::Pair(join, first, second) => {
                    reach(first, 0);
                    reach(second, if join == Join::Both { self.of(first) } else { 0 });
                }
                Node::Late(piece, _) => reach(piece, 0),
            }
        }
        of_effects
    }

    /// For each effect, by how much the worst way that has it falls short of the worst of all.
    pub fn shortfalls(&self) -> Weights {
        let (mut of_nodes, mut of_effects) = (vec![u64::MAX; self.values.len()], Weights::new());
        self.work.whole.node.into_iter().for_each(|node| of_nodes[node] = 0);
        for (at, &node) in self.work.nodes.iter().enumerate().rev() {
            let here = of_nodes[at];
            let mut reach = |piece: Piece, is_branch: bool| {
                let less = if is_branch { self.values[at] - self.of(piece) } else { 0 };
                if let Some(node) = piece.node {
                    of_nodes[node] = of_nodes[node].min(here.saturating_add(less));
                }
            };
            match node {
                Node::Effect(effect) => {
                    let least = of_effects.entry(effect).or_insert(here);
                    *least = here.min(*least);
                }
                Node::Pair(join, first, second) => {
                    reach(first, join == Join::Either);
                    reach(second, join == Join::Either);
                }
                Node::Late(piece, _) => reach(piece, false),
            }
        }
        of_effects
    }
}
