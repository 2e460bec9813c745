//! The blocks of a device and the events between them, laid out in columns.

use std::cmp::max_by_key;
use std::collections::{BTreeMap, BTreeSet, VecDeque};

use fun4_analysis::{Analysis, receiver};
use fun4_base::Id;
use fun4_rtfm::{FunctionId, Program, ResourceId, ResourceKind, Shape, Statement, TaskId};
use serde::Serialize;
use serde_json::json;

use crate::{Error, Reporter};

const COLOURS: [&str; 10] = [
    "#8ecae6", "#ffc971", "#a7d7a0", "#f4a6b7", "#c9b6e4", "#f1e189", "#7fd8cd", "#d9b99b",
    "#b5c3f5", "#d3e29f",
];
const NO_TASK: &str = "#eeeeee";
const BOX_WIDTH: usize = 160;
const BOX_HEIGHT: usize = 40;
const COLUMN: usize = 210;
const ROW: usize = 60;
const MARGIN: usize = 30;
/// A longer chain goes on below, so that the picture keeps the width of a page.
const MOST_COLUMNS: usize = 6;
const LONGEST_LABEL: usize = 21;

pub(crate) fn colour(task: TaskId) -> &'static str {
    COLOURS[task.index() % COLOURS.len()]
}

#[derive(Serialize)]
struct Node<'a> {
    name: &'a str,
    label: String,
    comment: &'a str,
    colour: &'static str,
    /// The ceilings of the block and of its wires, as far as they are protected.
    protection: String,
    x: usize,
    y: usize,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize)]
enum Link {
    Call,
    Release,
    /// RTFM-core claims the resource at the end while it runs or holds the one at the start.
    Claim,
    /// A claim inside another that lies on a cycle of such claims.
    LockCycle,
}

type Edge = (ResourceId, ResourceId, Link);

struct Graph<'a> {
    nodes: BTreeMap<ResourceId, Node<'a>>,
    edges: BTreeSet<Edge>,
}

fn edges(program: &Program) -> BTreeSet<Edge> {
    let tasks: BTreeSet<FunctionId> = program.tasks.values().map(|task| task.function).collect();
    let orders = program.lock_orders.iter();
    let mut edges: BTreeSet<Edge> = orders
        .map(|&(outer, inner, is_on_cycle)| {
            (outer, inner, if is_on_cycle { Link::LockCycle } else { Link::Claim })
        })
        .collect();
    let is_embedded =
        |function: FunctionId| matches!(program.functions[function].shape, Shape::Embedded { .. });
    for (id, function) in program.functions.iter() {
        Statement::visit(&function.body, &mut |statement| {
            let (callee, is_async) = match statement {
                Statement::Call(callee) if !tasks.contains(&id) || is_embedded(id) => {
                    (Some(*callee), false)
                }
                Statement::Claim { resources, .. } if is_embedded(id) => {
                    let others = function.block.into_iter().flat_map(|block| {
                        resources.iter().map(move |&other| (block, other, Link::Claim))
                    });
                    return edges.extend(others.filter(|(block, other, _)| block != other));
                }
                Statement::Release(task, _) if is_embedded(program.tasks[*task].function) => {
                    (Some(program.tasks[*task].function), true)
                }
                Statement::Release(task, _) => {
                    (program.successors(program.tasks[*task].function, false).pop(), true)
                }
                _ => return,
            };
            let ends =
                function.block.zip(callee.and_then(|callee| program.functions[callee].block));
            edges.extend(
                ends.filter(|(from, to)| from != to || is_async).map(|(from, to)| {
                    (from, to, if is_async { Link::Release } else { Link::Call })
                }),
            );
        });
    }
    edges
}

/// A block, after the index of its device among those that are drawn.
type Place = (usize, ResourceId);

/// From each transmitter to the blocks that its messages reach, on the devices that are drawn.
fn messages(devices: &[(Program, Analysis)]) -> BTreeSet<(Place, Place)> {
    let programs = devices.iter().map(|(program, _)| program);
    let mut found = BTreeSet::new();
    for (sender, program) in programs.clone().enumerate() {
        for (id, outgoing) in program.exchange.sent.iter() {
            let (Some(from), Some((device, incoming))) = (
                program.functions[outgoing.function].block,
                receiver(programs.clone(), program, id),
            ) else {
                continue;
            };
            let far = &devices[device].0;
            let reached = far.successors(far.tasks[incoming.task].function, false);
            let blocks = reached.into_iter().filter_map(|callee| far.functions[callee].block);
            found.extend(blocks.map(|to| ((sender, from), (device, to))));
        }
    }
    found
}

impl<'a> Graph<'a> {
    fn of(program: &'a Program, analysis: &Analysis) -> Self {
        let schedule = &analysis.schedule;
        let more_urgent = |a, b| max_by_key(a, b, |&task| schedule.priorities[task]);
        let owners = program.running_tasks(&program.calls(), more_urgent);
        let mut tasks: BTreeMap<ResourceId, Option<TaskId>> = BTreeMap::new();
        for (id, block) in
            program.functions.iter().filter_map(|(id, function)| Some((id, function.block?)))
        {
            let task = tasks.entry(block).or_default();
            *task = [*task, owners[id]].into_iter().flatten().reduce(more_urgent);
        }
        tasks.extend(
            program
                .resources
                .iter()
                .filter(|(_, resource)| resource.kind == ResourceKind::Named)
                .map(|(id, _)| (id, None)),
        );
        let protected: BTreeMap<&str, ResourceId> = program
            .resources
            .iter()
            .filter(|(id, _)| schedule.is_protected(*id))
            .map(|(id, resource)| (&*resource.name, id))
            .collect();
        let node = |(id, task): (ResourceId, Option<TaskId>)| {
            let (name, comment) = (
                &*program.resources[id].name,
                program.resources[id].comment.as_deref().unwrap_or_default(),
            );
            let ceilings = protected.range(name..).take_while(|(other, _)| other.starts_with(name));
            let ceilings = ceilings.filter_map(|(other, &id)| match &other[name.len()..] {
                "" => Some(format!("ceiling {}", schedule.ceiling(id))),
                pin => pin.strip_prefix('.').map(|pin| format!("{pin} {}", schedule.ceiling(id))),
            });
            let cut = name.char_indices().rev().nth(LONGEST_LABEL - 1).filter(|(at, _)| *at > 0);
            let label = cut.map_or(name.to_owned(), |(at, _)| format!("…{}", &name[at..]));
            let protection = ceilings.collect::<Vec<_>>().join(", ");
            (
                id,
                Node {
                    name,
                    label,
                    comment,
                    colour: task.map_or(NO_TASK, colour),
                    protection,
                    x: 0,
                    y: 0,
                },
            )
        };
        let mut graph =
            Self { nodes: tasks.into_iter().map(node).collect(), edges: edges(program) };
        graph.lay_out();
        graph
    }

    /// Places each block to the right of its nearest sender. The first receiver of a block stays in
    /// that block's row, and each further one starts a new row.
    fn lay_out(&mut self) {
        let targets: BTreeSet<ResourceId> = self.edges.iter().map(|edge| edge.1).collect();
        let mut roots: Vec<ResourceId> = self.nodes.keys().copied().collect();
        roots.sort_by_key(|root| targets.contains(root));
        let (mut seen, mut rows) = (BTreeSet::new(), 0);
        for root in roots {
            if !seen.insert(root) {
                continue;
            }
            let (mut open, mut receivers) = (VecDeque::from([root]), BTreeMap::new());
            while let Some(block) = open.pop_front() {
                let leaving = self
                    .edges
                    .range((block, ResourceId::new(0), Link::Call)..)
                    .take_while(|edge| edge.0 == block);
                let new: Vec<ResourceId> =
                    leaving.map(|edge| edge.1).filter(|&to| seen.insert(to)).collect();
                open.extend(&new);
                receivers.insert(block, new);
            }
            let mut open = vec![(root, 0, true)];
            while let Some((block, column, starts_row)) = open.pop() {
                let wraps = column == MOST_COLUMNS;
                let column = if wraps { MOST_COLUMNS / 3 } else { column };
                rows += usize::from(starts_row || wraps);
                self.nodes.entry(block).and_modify(|node| {
                    (node.x, node.y) = (MARGIN + column * COLUMN, MARGIN + (rows - 1) * ROW)
                });
                open.extend(
                    receivers[&block]
                        .iter()
                        .enumerate()
                        .rev()
                        .map(|(position, &next)| (next, column + 1, position > 0)),
                );
            }
        }
    }

    fn corner(&self, block: ResourceId, top: usize) -> Corner {
        (self.nodes[&block].x, top + self.nodes[&block].y)
    }
}

/// The top left corner of a box.
type Corner = (usize, usize);

/// The SVG path of an edge between two boxes. It runs in the gaps between the boxes, shifted by the
/// number of its `sender` so that the edges of different senders keep apart.
fn path(sender: usize, (left, top): Corner, (x2, far_top): Corner) -> String {
    let shift = 4 * (sender % 4);
    let (x1, y1, y2) = (left + BOX_WIDTH, top + BOX_HEIGHT / 2, far_top + BOX_HEIGHT / 2);
    let start = format!("M{x1} {y1}h{}", 6 + shift);
    if x2 == left + COLUMN {
        return format!("{start}V{y2}H{x2}");
    }
    let (lane, end) = if y2 > y1 {
        (far_top - 4 - shift, y2 - 12)
    } else {
        (far_top + BOX_HEIGHT + 4 + shift, y2 + 12)
    };
    format!("{start}V{lane}H{}V{end}H{x2}", x2 - 14 - shift)
}

impl Reporter {
    /// One picture, with the devices below each other.
    pub fn graph(&self, devices: &[(Program, Analysis)]) -> Result<String, Error> {
        let (mut width, mut height, mut parts) = (COLUMN, 0, Vec::new());
        let graphs =
            Vec::from_iter(devices.iter().map(|(program, analysis)| Graph::of(program, analysis)));
        let mut tops = Vec::new();
        for ((program, _), graph) in devices.iter().zip(&graphs) {
            tops.push(height);
            let edges: Vec<_> = graph
                .edges
                .iter()
                .map(|&(from, to, link)| json!({"path": path(from.index(), graph.corner(from, 0), graph.corner(to, 0)), "link": link}))
                .collect();
            let nodes: Vec<&Node<'_>> = graph.nodes.values().collect();
            parts
                .push(json!({"name": program.name, "top": height, "nodes": nodes, "edges": edges}));
            width = nodes.iter().map(|node| node.x + BOX_WIDTH + MARGIN).fold(width, usize::max);
            height += nodes.iter().map(|node| node.y + ROW).max().unwrap_or(MARGIN);
        }
        let corner = |(device, block): Place| graphs[device].corner(block, tops[device]);
        let messages =
            messages(devices).into_iter().map(|(from, to)| path(0, corner(from), corner(to)));
        let values = json!({"messages": Vec::from_iter(messages), "width": width, "height": height, "box": [BOX_WIDTH, BOX_HEIGHT], "devices": parts});
        Ok(self
            .templates
            .render("report/graph.svg.tera", &values)?
            .replace(|character: char| character.is_control() && !character.is_whitespace(), " "))
    }
}

/// The graph of all devices in the language of Graphviz.
pub fn dot(devices: &[(Program, Analysis)]) -> String {
    let quoted = |text: &str| {
        text.replace('\\', "\\\\")
            .replace('"', "\\\"")
            .replace('&', "&amp;")
            .replace(char::is_control, " ")
    };
    let mut text = "digraph fun4 {\n  rankdir=LR;\n  node [shape=box, style=filled];\n".to_owned();
    for (device, (program, analysis)) in devices.iter().enumerate() {
        let (graph, name) =
            (Graph::of(program, analysis), |id: ResourceId| format!("b{device}_{}", id.index()));
        text +=
            &format!("  subgraph cluster_{device} {{\n    label=\"{}\";\n", quoted(&program.name));
        for (&id, node) in &graph.nodes {
            let mark = if node.protection.is_empty() {
                "\"".to_owned()
            } else {
                format!("\\n{}\", penwidth=3", quoted(&node.protection))
            };
            text += &format!(
                "    {} [label=\"{}{mark}, fillcolor=\"{}\"];\n",
                name(id),
                quoted(node.name),
                node.colour
            );
        }
        for &(from, to, link) in &graph.edges {
            text += &format!(
                "    {} -> {}{};\n",
                name(from),
                name(to),
                match link {
                    Link::Call => "",
                    Link::Release => " [style=dashed]",
                    Link::Claim => " [style=dotted]",
                    Link::LockCycle => " [color=red, penwidth=2, label=\"lock cycle\"]",
                }
            );
        }
        text += "  }\n";
    }
    for ((sender, from), (device, to)) in messages(devices) {
        text += &format!(
            "  b{sender}_{} -> b{device}_{} [style=dashed, color=blue];\n",
            from.index(),
            to.index()
        );
    }
    text + "}\n"
}
