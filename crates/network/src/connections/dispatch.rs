//! Dispatchers that run one block at a time: the sequencer of an offline schedule, and a runtime
//! with one queue. Under them each event waits its turn, whatever its annotation says.

use fun4_base::Duration;
use fun4_diagnostics::{Code, Diagnostics, Excerpt, Span};
use fun4_model::{Delivery, PeriodicSource, PinKind};

use crate::instances::paths::Directory;
use crate::types::Side;
use crate::{
    Behaviour, Block, DeviceId, Entry, Exit, Network, Party, TimerKind, connections::cycles,
};

/// How a device decides which block runs next.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Dispatcher {
    /// The RTFM kernel: tasks preempt each other by priority, and events are delivered as
    /// annotated.
    #[default]
    Rtfm,
    /// A sequencer that runs one block at a time, in the order of a schedule that is computed
    /// offline.
    Sequencer,
    /// A runtime with one event queue, which runs one block at a time, first in, first out.
    Fifo,
}

/// A periodic source of an offline schedule.
#[derive(Clone)]
pub struct Periodic {
    /// The output that occurs periodically: that of an `E_CYCLE`, or a source of a service block.
    pub exit: Exit,
    /// What `[schedule.sources]` states about it. All fields are `None` if it is not listed there.
    pub stated: PeriodicSource,
    /// The end-to-end delays that `[schedule.delays]` allows single chains from this source. Each
    /// has the chain's last input event, the delay, and the place where that input is named.
    pub delays: Vec<(Entry, Duration, Span)>,
    /// The place where `fun4.toml` first names the source, or else the place of its block.
    pub span: Span,
}

fn is_cycle(block: &Block) -> bool {
    matches!(block.ty.behaviour, Behaviour::Timer(TimerKind::Cycle))
}

/// Finds the pins that `[schedule]` names.
pub(crate) fn resolve(network: &mut Network, directory: &Directory<'_>, diagnostics: &Diagnostics) {
    let find = |path: &Excerpt, side: Side| {
        let found = directory.pin(path, PinKind::Event, &[side]);
        if found.is_none() && !directory.is_left_out(&path.text) {
            let message = format!(
                "there is no event {} `{path}`",
                if side == Side::Output { "output" } else { "input" }
            );
            diagnostics.add(
                Code::Settings,
                path.span,
                message,
                directory.remedy(&path.text, PinKind::Event, &[side]),
            );
        }
        found.map(|end| (end.owner, end.port))
    };
    let settings = network.settings.schedule.clone();
    let sources = settings.sources.iter().map(|(path, stated)| (path, Some(stated), None));
    let chains =
        settings.delays.iter().map(|([path, last], delay)| (path, None, Some((last, *delay))));
    for (path, stated, chain) in sources.chain(chains) {
        let Some((block, pin)) =
            find(path, Side::Output).filter(|&(block, _)| network.blocks[block].device.is_some())
        else {
            continue;
        };
        let (sender, index) = (&network.blocks[block], pin.output());
        if !sender.sources.contains(&index)
            || !is_cycle(sender) && !matches!(sender.ty.behaviour, Behaviour::Service(_))
        {
            let help = "name the output of an E_CYCLE, or a source of a service block";
            diagnostics.add(
                Code::Settings,
                path.span,
                format!("`{path}` is not a periodic source"),
                help,
            );
            continue;
        }
        let periodic = network.periodic_source(Exit { block, index }, path.span);
        periodic.stated = stated.copied().unwrap_or(periodic.stated);
        periodic.delays.extend(chain.and_then(|(last, delay)| {
            find(last, Side::Input)
                .map(|(block, pin)| (Entry { block, index: pin.input() }, delay, last.span))
        }));
    }
}

impl Network {
    fn periodic_source(&mut self, exit: Exit, span: Span) -> &mut Periodic {
        let known =
            self.periodic.iter().position(|source| source.exit == exit).unwrap_or_else(|| {
                self.periodic.push(Periodic {
                    exit,
                    stated: PeriodicSource::default(),
                    delays: Vec::new(),
                    span,
                });
                self.periodic.len() - 1
            });
        &mut self.periodic[known]
    }

    /// Puts devices under `dispatcher`, and rewrites the connections into their blocks so that each
    /// event waits its turn. Deadlines move to [`Network::stated_deadlines`].
    ///
    /// The FIFO dispatcher takes all devices. The sequencer takes those that `[schedule]` names
    /// sources of, or all if it names none, and reports what an offline schedule cannot hold.
    pub fn dispatch_by(&mut self, dispatcher: Dispatcher, diagnostics: &Diagnostics) {
        let named: Vec<Option<DeviceId>> =
            self.periodic.iter().map(|source| self.blocks[source.exit.block].device).collect();
        let takes_all = dispatcher == Dispatcher::Fifo
            || self.settings.schedule.sources.is_empty() && named.is_empty();
        for device in self.devices.ids().filter(|&id| takes_all || named.contains(&Some(id))) {
            self.devices[device].dispatcher = dispatcher;
            if dispatcher == Dispatcher::Sequencer && self.devices[device].is_selected {
                self.gather_periodic(device, diagnostics);
            }
        }
        for id in self.connections.ids() {
            let (to, stays) = (self.connections[id].to, !self.crosses(id));
            let block = &self.blocks[to.block];
            if block.device.is_none_or(|device| self.devices[device].dispatcher == Dispatcher::Rtfm)
            {
                continue;
            }
            let has_time = block.execution_times.iter().any(|(index, _)| *index == to.index)
                || block.ty.entry(to.index).execution_time.is_some();
            let connection = &mut self.connections[id];
            let period = Some(&self.blocks[connection.from.block])
                .filter(|sender| is_cycle(sender))
                .and_then(|cycle| cycle.delay);
            if let Some(deadline) =
                connection.deadline.take().filter(|&deadline| Some(deadline) != period)
            {
                self.stated_deadlines.insert(id, deadline);
            }
            connection.delivery = if stays && !block.is_held() && !has_time {
                Delivery::Sync
            } else {
                Delivery::Async
            };
            (connection.after, connection.priority) = (Duration::ZERO, None);
        }
        // The calls that remain can form a loop that passes only the borders of composites. Such a
        // loop is broken without a message.
        cycles::check(self, true, &Diagnostics::default());
    }

    /// Adds the sources that `[schedule]` leaves out, and refuses what would run beside the
    /// schedule.
    fn gather_periodic(&mut self, device: DeviceId, diagnostics: &Diagnostics) {
        let refuse = |span: Span, what: String, help: &str| {
            diagnostics.add(
                Code::NotOffline,
                span,
                format!("an offline schedule cannot hold {what}"),
                help,
            );
        };
        for id in self.devices[device].blocks.clone() {
            let block = &self.blocks[id];
            let (span, path) = (block.span, block.path.clone());
            if block.ty.core().is_some() || block.ty.party() == Some(Party::Client) {
                refuse(
                    span,
                    format!("`{path}`, which has tasks of its own"),
                    "map it to another device",
                );
            }
            let is_periodic = is_cycle(block)
                || matches!(block.ty.behaviour, Behaviour::Service(_)) && block.is_traced;
            let is_delay = matches!(block.ty.behaviour, Behaviour::Timer(_)) && !is_periodic;
            for exit in block.sources.clone().into_iter().map(|index| Exit { block: id, index }) {
                if is_delay && !self.leaving(exit).is_empty() {
                    refuse(
                        span,
                        format!("the delay `{path}`"),
                        "count the ticks of a cycle instead",
                    );
                } else if is_periodic && !self.leaving(exit).is_empty() {
                    self.periodic_source(exit, span);
                }
            }
        }
        for (id, connection) in self.connections.iter() {
            let is_here = [connection.from.block, connection.to.block]
                .iter()
                .any(|&block| self.blocks[block].device == Some(device));
            if is_here && connection.after > Duration::ZERO {
                refuse(
                    connection.span(),
                    format!("the `after` of `{}`", self.connection_name(id)),
                    "give its source a `release` instead",
                );
            }
        }
        for (exit, messages) in &self.messages {
            if self.blocks[exit.block].device == Some(device)
                || messages.iter().any(|message| message.to == device)
            {
                refuse(
                    self.blocks[exit.block].span,
                    format!("the messages of `{}`", self.exit_name(*exit)),
                    "map both ends to one device",
                );
            }
        }
        let programs = self.cores.iter().filter(|core| core.block.is_none());
        if let Some(first) = programs.flat_map(|core| core.module.definitions.values()).next() {
            refuse(first.name.span, "a program in RTFM-core".to_owned(), "name a system of blocks");
        }
    }
}
