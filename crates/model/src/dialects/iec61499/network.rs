//! Networks: those of applications, resources, subapplications and composite blocks.

use fun4_diagnostics::{Checked, Code, Diagnostic, all};
use rustc_hash::FxHashMap;

use super::schema::{INTERFACES, NETWORKS};
use crate::annotations::extract;
use crate::reader::Reader;
use crate::xml::Element;
use crate::{Connection, Instance, InstanceKind, Network, Parameter, PinKind, Subapp};

impl Reader {
    /// Reads the network inside `owner`, which is a `SubAppNetwork` or an `FBNetwork`. Without one,
    /// the result is empty.
    pub(crate) fn network_of(&self, owner: Element<'_>) -> Checked<Network> {
        let network =
            owner.children().find(|child| NETWORKS.contains(&child.name()) && !child.is_empty());
        network.map_or_else(|| Ok(Network::default()), |network| self.network(network))
    }

    fn network(&self, network: Element<'_>) -> Checked<Network> {
        let instances = network.children().filter(|child| matches!(child.name(), "FB" | "SubApp"));
        let instances = all(instances.map(|instance| self.instance(instance)));
        let groups = [
            ("EventConnections", PinKind::Event),
            ("DataConnections", PinKind::Data),
            ("AdapterConnections", PinKind::Adapter),
        ];
        let connections = groups.into_iter().flat_map(|(group, kind)| {
            network
                .nested(group, "Connection")
                .filter(|&connection| self.has_both_ends(connection))
                .map(move |connection| self.connection(connection, Some(kind)))
        });
        let mut connections = all(connections)?;
        if !connections.is_sorted_by_key(Connection::span) {
            connections.sort_by_key(Connection::span);
        }
        let groups = network.all("Group").filter_map(|group| group.filled("Name")).collect();
        Ok(Network { instances: instances?, connections, groups })
    }

    /// Whether a connection names both of its ends, with a warning if it does not. Some releases of
    /// the IDE save what is left of a connection to a deleted pin.
    fn has_both_ends(&self, connection: Element<'_>) -> bool {
        let missing = ["Source", "Destination"].into_iter().find(|end| !connection.is_filled(end));
        if let Some(end) = missing {
            let message = format!("this connection has no `{end}`, so it has no effect");
            self.diagnostics.add(
                Code::IdleConnection,
                connection.span(),
                message,
                "remove it, or draw it again",
            );
        }
        missing.is_none()
    }

    pub(crate) fn connection(
        &self,
        connection: Element<'_>,
        kind: Option<PinKind>,
    ) -> Checked<Connection> {
        let [source, destination] =
            ["Source", "Destination"].map(|end| self.required(connection, end));
        Ok(Connection {
            kind,
            source: source?,
            destination: destination?,
            timing: extract::timing(connection),
            is_negated: self.is_negated(connection),
        })
    }

    pub(crate) fn subapp(&self, subapp: Element<'_>) -> Checked<Subapp> {
        let (interface, network) = (self.interface(subapp), self.network_of(subapp));
        let interface = interface?;
        self.report_idle_parts(&interface, None);
        Ok(Subapp { interface, network: network? })
    }

    pub(crate) fn instance(&self, instance: Element<'_>) -> Checked<Instance> {
        let name = self.required(instance, "Name")?;
        let kind = match (instance.name(), instance.filled("Type")) {
            ("FB", ty) => InstanceKind::Block(ty.unwrap_or_else(|| name.slice(0..0))),
            (_, Some(ty)) => {
                self.refuse_own_content(instance)?;
                InstanceKind::TypedSubapp(ty)
            }
            (_, None) => InstanceKind::Subapp(self.subapp(instance)?.into()),
        };
        let parameters = self.parameters(instance)?;
        let stray_timing = extract::timing(instance).first().map(|timing| timing.span);
        let data_type = ["StructuredType", "DataType"]
            .into_iter()
            .flat_map(|key| extract::attributes(instance, key))
            .find(|value| !value.text.is_empty());
        let comment = instance.filled("Comment").map(|comment| comment.text.into());
        Ok(Instance { name, kind, comment, parameters, data_type, stray_timing })
    }

    /// Refuses a subapplication that names a type and also has an interface or a network of its
    /// own, since it takes both from the type.
    fn refuse_own_content(&self, subapp: Element<'_>) -> Checked<()> {
        let is_content = |child: &Element<'_>| {
            [NETWORKS, INTERFACES].concat().contains(&child.name()) && !child.is_empty()
        };
        let Some(content) = subapp.children().find(is_content) else { return Ok(()) };
        Err(self.diagnostics.add(
            Code::InvalidDeclaration,
            content.span(),
            format!("this subapplication has both a `Type` and its own `<{}>`", content.name()),
            "only one of them can count: remove the other",
        ))
    }

    /// The `Parameter` children that have a value. The IDE writes an empty one for a hidden pin.
    pub(crate) fn parameters(&self, owner: Element<'_>) -> Checked<Vec<Parameter>> {
        let parameters = all(owner.all("Parameter").filter_map(|parameter| {
            let value = self.with_tags_replaced(parameter.filled("Value")?);
            Some(self.required(parameter, "Name").map(|name| Parameter { name, value }))
        }))?;
        self.refuse_conflicts(&parameters);
        Ok(parameters)
    }

    /// Reports each parameter that gives its pin another value than an earlier one does.
    pub(crate) fn refuse_conflicts(&self, parameters: &[Parameter]) {
        if parameters.len() < 2 {
            return;
        }
        let mut values = FxHashMap::default();
        for Parameter { name, value } in parameters {
            let first = values.entry(name.text.to_lowercase()).or_insert(value);
            if first.text != value.text {
                let message = format!("`{name}` is given two different values");
                let fault = Diagnostic::new(Code::DuplicateName, value.span, message, "keep one");
                self.diagnostics.report(fault.label(first.span, "the other is here"));
            }
        }
    }
}
