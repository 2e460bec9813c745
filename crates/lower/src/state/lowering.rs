//! All parts of the state of one device, for the code that needs several of them.

use fun4_network::{BlockId, Exit, Reading};
use fun4_rtfm::{FunctionId, SourceId, Statement, Symbol, TimerId};

use super::agenda::Agenda;
use super::builder::Builder;
use super::cores::Cores;
use super::outbox::Outbox;
use super::services::Services;
use super::variables::Variables;
use crate::facts::expiries::{Expiries, ReachedEntries};
use crate::facts::local_channels::LocalChannels;
use crate::facts::scope::Scope;
use crate::facts::shares::Shares;
use crate::facts::urgency::{Node, Urgency};

/// One device that is being lowered.
pub(crate) struct Lowering<'a> {
    pub scope: Scope<'a>,
    pub expiries: Expiries,
    pub local_channels: LocalChannels,
    pub builder: Builder<'a>,
    pub agenda: Agenda,
    pub variables: Variables,
    pub services: Services,
    pub outbox: Outbox,
    pub cores: Cores,
}

impl<'a> Lowering<'a> {
    /// The state before any function: the program has only its resources.
    pub fn new(scope: Scope<'a>, shares: &Shares, reached: &ReachedEntries) -> Self {
        Self {
            scope,
            expiries: Expiries::of(scope, &shares.arriving[scope.device], reached),
            local_channels: LocalChannels::of(scope),
            builder: Builder::new(scope, shares),
            agenda: Agenda::new(scope, shares),
            variables: Variables::new(scope, shares),
            services: Services::default(),
            outbox: Outbox::default(),
            cores: Cores::default(),
        }
    }

    /// See [`Agenda::function`].
    pub fn function(&mut self, node: Node, urgency: Urgency) -> FunctionId {
        self.agenda.function(&mut self.builder, node, urgency)
    }

    /// See [`Agenda::source`].
    pub fn source(&mut self, exit: Exit, urgency: Urgency) -> SourceId {
        self.agenda.source(&mut self.builder, exit, urgency)
    }

    /// See [`Agenda::timer`].
    pub fn timer(&mut self, block: BlockId) -> TimerId {
        self.agenda.timer(&mut self.builder, block)
    }

    /// See [`Variables::block`].
    pub fn block_variable(&mut self, block: BlockId) -> Symbol {
        self.variables.block(&mut self.builder, block)
    }

    /// See [`Variables::wire`].
    pub fn wire_variable(&mut self, reading: Reading) -> Symbol {
        self.variables.wire(&mut self.builder, reading)
    }

    /// Makes `self` stand for the block in a body that uses it.
    pub fn with_self(&mut self, block: BlockId, body: Vec<Statement>) -> Vec<Statement> {
        self.variables.bind_self(&mut self.builder, block, body, false)
    }
}
