//! What the program of each device is made for.

use std::rc::Rc;

use crate::board::Board;
use crate::ports::{Execution, KernelPort};

/// What becomes of a task program.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Purpose {
    /// It is analysed, or printed as C that runs the application.
    Application,
    /// It is printed as C that `fun4 measure` runs under a stopwatch.
    Measurement,
    /// It is printed as RTFM-core, which has none of fun4's drivers.
    Core,
}

/// What the program of one device is made for. The default is an application on posix.
#[derive(Clone, Debug)]
pub struct Target {
    /// The port of the kernel that runs the program.
    pub port: &'static KernelPort,
    /// The board that the device is, if it is one. The simulator takes a board's priorities and
    /// times but none of its hardware, so see [`Target::hardware`] for what the program runs on.
    pub board: Option<Rc<Board>>,
    /// What becomes of the program.
    pub purpose: Purpose,
}

impl Default for Target {
    fn default() -> Self {
        Self::on_port(KernelPort::default_for(Execution::Hosted))
    }
}

impl Target {
    /// An application on a port that needs no board.
    pub fn on_port(port: &'static KernelPort) -> Self {
        Self { port, board: None, purpose: Purpose::Application }
    }

    /// An application on a board.
    pub fn on_board(board: Rc<Board>) -> Self {
        Self { board: Some(board), ..Self::on_port(KernelPort::default_for(Execution::BareMetal)) }
    }

    /// The name of the board, or else of the port.
    pub fn name(&self) -> &str {
        self.board.as_ref().map_or(self.port.name, |board| &board.name)
    }

    /// The board that the program really runs on. It is `None` for a board in the simulator.
    pub fn hardware(&self) -> Option<&Rc<Board>> {
        self.board.as_ref().filter(|_| self.port.execution == Execution::BareMetal)
    }

    /// Whether the program is a process of an operating system, in real time.
    pub fn is_hosted(&self) -> bool {
        self.port.execution == Execution::Hosted
    }

    /// Whether the program runs in virtual time.
    pub fn is_simulated(&self) -> bool {
        self.port.is_simulated()
    }

    /// Whether `fun4 measure` runs the program, and wants to know which algorithms have run.
    pub fn is_measured(&self) -> bool {
        self.purpose == Purpose::Measurement
    }

    /// Whether fun4 brings the drivers of PUBLISH, SUBSCRIBE, CLIENT and SERVER.
    pub fn has_channels(&self) -> bool {
        self.purpose != Purpose::Core && !self.port.transport_files.is_empty()
    }

    /// Whether fun4 brings the drivers of the I/O blocks, such as IX and QX.
    pub fn has_pins(&self) -> bool {
        self.is_simulated() || self.board.as_ref().is_some_and(|board| board.gpio.is_some())
    }

    /// Whether a service block without an implementation stands for the environment, and is silent
    /// until it is triggered. Otherwise it calls functions that the user has yet to write.
    pub fn silences_unimplemented(&self) -> bool {
        self.is_simulated() || self.is_measured()
    }
}

/// The [`Target`] of each device of a system.
#[derive(Clone, Debug, Default)]
pub struct Targets {
    /// The target of the devices that have none of their own.
    pub common: Target,
    /// The name of each device that has a target of its own, with that target.
    pub by_device: Vec<(Rc<str>, Target)>,
}

impl Targets {
    /// The target of the device with this name, in any letter case.
    pub fn of(&self, device: &str) -> &Target {
        let stated = self.by_device.iter().find(|(name, _)| name.eq_ignore_ascii_case(device));
        stated.map_or(&self.common, |(_, target)| target)
    }

    /// The same devices, each in the simulator that `port` is.
    pub fn simulated_by(&self, port: &'static KernelPort) -> Self {
        self.map(|target| Target { port, ..target.clone() })
    }

    /// The same devices and ports, for another purpose.
    pub fn for_purpose(&self, purpose: Purpose) -> Self {
        self.map(|target| Target { purpose, ..target.clone() })
    }

    fn map(&self, change: impl Fn(&Target) -> Target) -> Self {
        let by_device = self.by_device.iter().map(|(name, target)| (name.clone(), change(target)));
        Self { common: change(&self.common), by_device: by_device.collect() }
    }
}
