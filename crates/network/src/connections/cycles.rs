//! Synchronous cycles: chains that can enter a block which they already hold.
//!
//! The graph has a node for each entry and each exit. No step lists paths or recurses, since there
//! can be 2^60 of them and each can be 100,000 blocks long.

use std::collections::VecDeque;

use fun4_base::{Id, Table};
use fun4_diagnostics::{Code, Diagnostic, Diagnostics};
use fun4_model::Delivery;
use petgraph::graph::DiGraph;
use rustc_hash::FxHashMap;

use crate::{BlockId, ConnectionId, Network};

/// How many loops are always reported with all their connections. Further ones are reported without
/// them, once the searches have visited more than `SEARCH_BUDGET` nodes.
const FEWEST_EXPLAINED: usize = 20;
const SEARCH_BUDGET: usize = 10_000_000;

type Node = usize;
/// An edge of the graph: the node at its other end, and the connection that it stands for. An edge
/// from an entry to an exit of the same block has no connection.
type Edge = (Node, Option<ConnectionId>);

/// The edges of each node, in one allocation.
struct Edges {
    starts: Vec<usize>,
    all: Vec<Edge>,
}

impl Edges {
    fn new(nodes: usize, edges: Vec<(Node, Edge)>) -> Self {
        let mut starts = vec![0; nodes + 1];
        edges.iter().for_each(|(node, _)| starts[node + 1] += 1);
        (0..nodes).for_each(|node| starts[node + 1] += starts[node]);
        let (mut all, mut next) = (vec![(0, None); edges.len()], starts.clone());
        for (node, edge) in edges {
            all[next[node]] = edge;
            next[node] += 1;
        }
        Self { starts, all }
    }

    fn of(&self, node: Node) -> &[Edge] {
        &self.all[self.starts[node]..self.starts[node + 1]]
    }
}

struct Graph<'a> {
    network: &'a Network,
    /// The first node of each block. Its entries come before its exits.
    first: Table<BlockId, Node>,
    /// For each entry, a node that stands for what a chain holds from there on: the first node of
    /// its block, or the entry itself for a composite, which may be entered again by another pin.
    /// It is `None` for an exit.
    holds: Vec<Option<Node>>,
    forward: Edges,
    is_broken: Table<ConnectionId, bool>,
}

/// Makes asynchronous a set of connections that breaks all synchronous cycles. Each is reported: as
/// an error with its loop, or with `may_break` as a warning.
pub(crate) fn check(network: &mut Network, may_break: bool, diagnostics: &Diagnostics) {
    let mut graph = Graph::new(network);
    let order = graph.break_during_search();
    let component = graph.components();
    graph.break_reentries(&order, &component);
    let loops = graph.explain(&component);
    for (closing, connections) in &loops {
        diagnostics.report(if may_break {
            broken(network, *closing)
        } else {
            refusal(network, *closing, connections)
        });
    }
    for (closing, _) in loops {
        network.connections[closing].delivery = Delivery::Async;
    }
}

fn broken(network: &Network, id: ConnectionId) -> Diagnostic {
    let message =
        format!("`{}` is made `async` to break a synchronous cycle", network.connection_name(id));
    Diagnostic::new(
        Code::BrokenCycle,
        network.connections[id].span(),
        message,
        "annotate a connection of the loop to choose yourself",
    )
}

fn refusal(network: &Network, closing: ConnectionId, connections: &[ConnectionId]) -> Diagnostic {
    let name = network.connection_name(closing);
    let entered = connections.last().map_or(closing, |last| *last);
    let block = &network.blocks[network.connections[entered].to.block].path;
    let help = format!(
        "make `{name}` asynchronous: write `@rtfm async` in its comment, or\n\"{name}\" = \"async\" under [timing] in fun4.toml; or pass --break-cycles"
    );
    let message = format!("synchronous cycle: a chain can enter `{block}` while it holds it");
    let mut fault =
        Diagnostic::new(Code::SynchronousCycle, network.connections[closing].span(), message, help);
    for (&id, position) in connections.iter().zip(1..) {
        for &segment in &network.connections[id].segments {
            fault = fault.label(segment, format!("{position}. {}", network.connection_name(id)));
        }
    }
    fault
}

impl<'a> Graph<'a> {
    fn new(network: &'a Network) -> Self {
        let (mut holds, mut edges) = (Vec::new(), Vec::new());
        let first = network.blocks.map(|block| {
            let (first, entries) = (holds.len(), block.ty.entry_count());
            for entry in block.ty.entries() {
                let node = first + entry.index();
                holds.push(Some(if block.is_held() { first } else { node }));
                edges.extend(
                    block.causes(entry).map(|exit| (node, (first + entries + exit.index(), None))),
                );
            }
            holds.resize(first + entries + block.ty.exit_count(), None);
            first
        });
        for (id, connection) in network
            .connections
            .iter()
            .filter(|(_, connection)| connection.delivery == Delivery::Sync)
        {
            let exit = first[connection.from.block]
                + network.blocks[connection.from.block].ty.entry_count()
                + connection.from.index.index();
            edges
                .push((exit, (first[connection.to.block] + connection.to.index.index(), Some(id))));
        }
        let forward = Edges::new(holds.len(), edges);
        Self { network, first, holds, forward, is_broken: network.connections.map(|_| false) }
    }

    /// The nodes at which the search starts, in order. The heads of tasks come first, so that a
    /// loop breaks where it closes. The triggers of the command line do not count as heads, so that
    /// every command breaks the same connections.
    fn roots(&self) -> Vec<Node> {
        let network = self.network;
        let heads = network.connections.values().filter(|connection| {
            connection.delivery != Delivery::Sync && network.blocks[connection.from.block].is_traced
        });
        let mut is_called = vec![false; self.holds.len()];
        self.forward.all.iter().for_each(|(node, _)| is_called[*node] = true);
        let entries = (0..self.holds.len()).filter(|&node| self.holds[node].is_some());
        let heads =
            heads.map(|connection| self.first[connection.to.block] + connection.to.index.index());
        heads.chain(entries.clone().filter(|&node| !is_called[node])).chain(entries).collect()
    }

    /// A depth-first search that breaks each connection into a held block. What remains has no
    /// cycle; its nodes are returned in topological order.
    fn break_during_search(&mut self) -> Vec<Node> {
        let nodes = self.holds.len();
        let (mut is_seen, mut is_held, mut order) =
            (vec![false; nodes], vec![false; nodes], Vec::new());
        let mut open: Vec<(Node, usize)> = Vec::new();
        for root in self.roots() {
            let mut next = Some(root);
            loop {
                if let Some(node) =
                    next.take().filter(|&node| !std::mem::replace(&mut is_seen[node], true))
                {
                    self.holds[node].into_iter().for_each(|held| is_held[held] = true);
                    open.push((node, 0));
                }
                let Some((node, followed)) = open.last_mut() else { break };
                match self.forward.of(*node).get(std::mem::replace(followed, *followed + 1)) {
                    Some(&(entry, Some(id)))
                        if self.holds[entry].is_some_and(|held| is_held[held]) =>
                    {
                        self.is_broken[id] = true
                    }
                    Some(&(successor, _)) => next = Some(successor),
                    None => {
                        self.holds[*node].into_iter().for_each(|held| is_held[held] = false);
                        order.push(*node);
                        open.pop();
                    }
                }
            }
        }
        order.reverse();
        order
    }

    /// For each node, its block's strongly connected component, if that holds a loop.
    fn components(&self) -> Vec<Option<usize>> {
        let calls = self
            .network
            .connections
            .values()
            .filter(|connection| connection.delivery == Delivery::Sync);
        let blocks: DiGraph<(), ()> = DiGraph::from_edges(
            calls.map(|call| (call.from.block.index() as u32, call.to.block.index() as u32)),
        );
        let mut component = vec![None; self.holds.len()];
        for (number, members) in petgraph::algo::kosaraju_scc(&blocks)
            .iter()
            .filter(|members| members.len() > 1 || blocks.contains_edge(members[0], members[0]))
            .enumerate()
        {
            for id in members.iter().map(|member| BlockId::new(member.index())) {
                let ty = &self.network.blocks[id].ty;
                component[self.first[id]..][..ty.entry_count() + ty.exit_count()]
                    .fill(Some(number));
            }
        }
        component
    }

    /// Breaks the connections that lead back into a held block by another input. The depth-first
    /// search misses those whose end it had visited before. Each pass over `order` follows up to
    /// 128 blocks, with one bit for each.
    fn break_reentries(&mut self, order: &[Node], component: &[Option<usize>]) {
        let mut order: Vec<Node> =
            order.iter().copied().filter(|&node| component[node].is_some()).collect();
        order.sort_by_key(|&node| component[node]);
        let mut extents: FxHashMap<Node, (usize, usize)> = FxHashMap::default();
        for (position, held) in order
            .iter()
            .enumerate()
            .filter_map(|(position, &node)| Some((position, self.holds[node]?)))
        {
            extents.entry(held).or_insert((position, position)).1 = position;
        }
        let mut candidates: Vec<((usize, usize), Node)> = extents
            .into_iter()
            .filter(|(_, (first, last))| first < last)
            .map(|(held, extent)| (extent, held))
            .collect();
        candidates.sort_unstable();
        let (mut bit, mut carried) =
            (vec![0_u128; self.holds.len()], vec![(0, 0_u128); self.holds.len()]);
        for (batch, pass) in candidates.chunks(128).zip(1..) {
            batch.iter().enumerate().for_each(|(position, (_, held))| bit[*held] = 1 << position);
            let bit_of = |node: Node| self.holds[node].map_or(0, |held| bit[held]);
            let last = batch.iter().map(|((_, last), _)| *last).max().unwrap_or(0);
            for &node in &order[batch[0].0.0..=last] {
                let held = bit_of(node) | if carried[node].0 == pass { carried[node].1 } else { 0 };
                for &(successor, connection) in self.forward.of(node).iter().filter(|_| held != 0) {
                    match connection {
                        Some(id) if self.is_broken[id] || held & bit_of(successor) != 0 => {
                            self.is_broken[id] = true
                        }
                        _ if carried[successor].0 == pass => carried[successor].1 |= held,
                        _ => carried[successor] = (pass, held),
                    }
                }
            }
            batch.iter().for_each(|(_, held)| bit[*held] = 0);
        }
    }

    /// Returns each broken connection with the connections of a loop that it lies on. A broken
    /// connection is restored if it has become needless, because others break all its loops.
    fn explain(&mut self, component: &[Option<usize>]) -> Vec<(ConnectionId, Vec<ConnectionId>)> {
        let edges = (0..self.holds.len()).flat_map(|node| {
            self.forward.of(node).iter().map(move |&(successor, id)| (successor, (node, id)))
        });
        let broken = edges.clone().filter_map(|(entry, (exit, id))| {
            Some((id.filter(|&id| self.is_broken[id])?, exit, entry))
        });
        let mut broken: Vec<(ConnectionId, Node, Node)> = broken.collect();
        if broken.is_empty() {
            return Vec::new();
        }
        broken.sort_unstable();
        let backward = Edges::new(self.holds.len(), edges.collect());
        let (mut loops, mut spent) = (Vec::new(), 0);
        for (id, exit, entry) in broken {
            if spent > SEARCH_BUDGET && loops.len() >= FEWEST_EXPLAINED {
                loops.push((id, vec![id]));
                continue;
            }
            let [before, after] = [(exit, &backward), (entry, &self.forward)]
                .map(|(start, edges)| self.search(start, edges, component));
            spent += before.len() + after.len();
            let mut holders: FxHashMap<Node, usize> = FxHashMap::default();
            for (position, held) in before
                .iter()
                .enumerate()
                .filter_map(|(position, step)| Some((position, self.holds[step.0]?)))
            {
                holders.entry(held).or_insert(position);
            }
            let mut meetings = after
                .iter()
                .enumerate()
                .filter_map(|(end, step)| Some((*holders.get(&self.holds[step.0]?)?, end)));
            match meetings.next() {
                Some((start, end)) => {
                    let way_on: Vec<ConnectionId> = way_to_start(&after, end).collect();
                    loops.push((
                        id,
                        way_to_start(&before, start)
                            .chain([id])
                            .chain(way_on.into_iter().rev())
                            .collect(),
                    ));
                }
                None => self.is_broken[id] = false,
            }
        }
        loops
    }

    /// A breadth-first search within one component.
    fn search(&self, start: Node, edges: &Edges, component: &[Option<usize>]) -> Vec<Step> {
        let (mut steps, mut open) = (vec![(start, None)], VecDeque::from([0]));
        let mut seen = rustc_hash::FxHashSet::from_iter([start]);
        while let Some(position) = open.pop_front() {
            for &(node, connection) in edges.of(steps[position].0) {
                let is_passable = connection.is_none_or(|id| !self.is_broken[id]);
                if is_passable && component[node] == component[start] && seen.insert(node) {
                    open.push_back(steps.len());
                    steps.push((node, Some((position, connection))));
                }
            }
        }
        steps
    }
}

/// A node that a search found, with the position of the step before it and the edge between.
type Step = (Node, Option<(usize, Option<ConnectionId>)>);

fn way_to_start(steps: &[Step], position: usize) -> impl Iterator<Item = ConnectionId> + '_ {
    std::iter::successors(steps[position].1, |(earlier, _)| steps[*earlier].1)
        .filter_map(|(_, connection)| connection)
}
