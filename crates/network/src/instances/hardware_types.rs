//! What the type of a resource or of a device adds to a system by itself.

use fun4_diagnostics::{Code, Diagnostic};
use fun4_model::{Category, Content, Device, InstanceKind, Network, Resource};

use crate::Builtin;
use crate::types::View;

/// The type of a resource that names none.
pub(crate) const DEFAULT_RESOURCE_TYPE: &str = "EMB_RES";

/// How many blocks of a network are of the type `builtin`.
fn count(network: &Network, builtin: Builtin) -> usize {
    let is_listed = |kind: &InstanceKind| {
        let InstanceKind::Block(ty) = kind else { return false };
        let plain = ty.text.rsplit("::").next().unwrap_or_default();
        Builtin::named_in_any_case(plain) == Some(builtin)
    };
    network.instances.iter().filter(|instance| is_listed(&instance.kind)).count()
}

/// Whether a network holds more than the block that starts it and those that take management
/// commands. The copies of RMT_RES in older projects hold those, and fun4 takes no such commands.
fn has_work(network: &Network) -> bool {
    let managers = count(network, Builtin::Manager);
    let their_flags = count(network, Builtin::Latch).min(managers);
    network.instances.len() > count(network, Builtin::Restart) + managers + their_flags
}

impl View {
    /// Whether a resource does something although the system puts no block in it.
    pub(crate) fn runs_by_itself(&self, resource: &Resource) -> bool {
        let name = resource.ty.as_ref().map_or(DEFAULT_RESOURCE_TYPE, |ty| &ty.text);
        let Some(found) = self.catalog.library().find(Category::Resource, name, &self.namespace)
        else {
            self.catalog.diagnostics().add(
                Code::Ignored,
                resource.ty.as_ref().unwrap_or(&resource.name).span,
                format!("no library has the resource type `{name}`, so nothing in it runs"),
                format!("put {name}.res in the project's folder, or remove the resource"),
            );
            return false;
        };
        found.is_ok_and(
            |found| matches!(&found.content, Content::Resource(network) if has_work(network)),
        )
    }

    /// Refuses a device whose type brings blocks of its own. A type that has no file is accepted,
    /// since most projects lack that file.
    pub(crate) fn require_plain_type(&self, device: &Device) {
        let Some(ty) = &device.ty else { return };
        let found = self.catalog.library().find(Category::Device, &ty.text, &self.namespace);
        let Some(Ok(definition)) = found else { return };
        let Content::Device(resources) = &definition.content else { return };
        let view = self.catalog.view(&definition.namespace);
        for resource in resources {
            let is_redeclared =
                device.resources.iter().any(|declared| declared.name.is(&resource.name.text));
            if has_work(&resource.network) || !is_redeclared && view.runs_by_itself(resource) {
                let fault = Diagnostic::new(
                    Code::Unsupported,
                    ty.span,
                    format!(
                        "the device type `{ty}` holds blocks of its own, which is not supported"
                    ),
                    "move them from the type to a resource of the device",
                );
                self.catalog
                    .diagnostics()
                    .report(fault.label(resource.name.span, "they are in here"));
            }
        }
    }
}
