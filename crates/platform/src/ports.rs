//! The table of the kernel's ports.
//!
//! A new port is a C file in `runtime/ports/` that provides what `runtime/kernel/port.h` lists, and
//! an entry in [`PORTS`]. `--target` and `target` in `fun4.toml` then accept its name.

use crate::protocols::Protocol;

/// How the program of a port is run.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Execution {
    /// As a process of an operating system, in real time.
    Hosted,
    /// As a process that keeps a virtual time.
    Simulated,
    /// As the only program of a board. Users name the board as their target, and not the port.
    BareMetal,
}

/// The part of the kernel that depends on where the program runs.
#[derive(Debug, PartialEq, Eq)]
pub struct KernelPort {
    /// The name of the port on the command line and in messages.
    pub name: &'static str,
    /// How its program is run.
    pub execution: Execution,
    /// The files of `runtime/` that each of its programs gets beside the kernel, in link order.
    pub files: &'static [&'static str],
    /// The files of `runtime/` that carry packets, for a program that communicates. Without any,
    /// the port has no drivers for PUBLISH and its kin, and the user's C carries the messages.
    pub(crate) transport_files: &'static [&'static str],
}

/// All ports. Of those with the same [`Execution`], the first is the default.
pub static PORTS: &[KernelPort] = &[
    KernelPort {
        name: "posix",
        execution: Execution::Hosted,
        files: &["kernel/local.h", "ports/hosted.h", "ports/hosted.c", "ports/posix.c"],
        transport_files: &["net/endpoints.c", "net/reports.c", "net/sockets.h", "net/sockets.c"],
    },
    KernelPort {
        name: "sim",
        execution: Execution::Simulated,
        files: &["ports/hosted.h", "ports/hosted.c", "ports/sim.c"],
        transport_files: &["net/endpoints.c", "net/reports.c", "net/virtual.c"],
    },
    KernelPort {
        name: "cortex-m",
        execution: Execution::BareMetal,
        files: &["cortex-m/cortex_m.h", "cortex-m/cortex_m.c", "cortex-m/host.h"],
        transport_files: &[],
    },
];

impl KernelPort {
    /// The ports that users can name as a target.
    pub fn nameable() -> impl Iterator<Item = &'static Self> {
        PORTS.iter().filter(|port| port.execution != Execution::BareMetal)
    }

    /// The port that the target `name` stands for. It is `None` for any other name, such as a
    /// board's.
    pub fn named(name: &str) -> Option<&'static Self> {
        Self::nameable().find(|port| port.name == name)
    }

    /// The port that is used for this kind of execution unless the user names another.
    pub fn default_for(execution: Execution) -> &'static Self {
        let port = PORTS.iter().find(|port| port.execution == execution);
        port.expect("the table has a port for each kind of execution")
    }

    /// The files of `runtime/` that a program needs in order to communicate, in link order: the
    /// port's own, and under an operating system those of the protocols.
    pub fn transport(&self) -> impl Iterator<Item = &'static str> {
        let is_hosted = self.execution == Execution::Hosted;
        let protocols = Protocol::all_files().filter(move |_| is_hosted);
        self.transport_files.iter().copied().chain(protocols)
    }

    /// Whether its program runs in virtual time.
    pub fn is_simulated(&self) -> bool {
        self.execution == Execution::Simulated
    }
}
