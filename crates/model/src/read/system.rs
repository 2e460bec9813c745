//! System files.

use fun4_diagnostics::{Checked, Code, Reported, all};

use super::Reader;
use super::definition::namespace;
use crate::xml::Element;
use crate::{Application, Device, Mapping, Resource, System};

impl Reader {
    pub(super) fn wrong_root(&self, root: Element<'_>, wanted: &str) -> Reported {
        let is_workspace =
            root.attribute("xmi:version").is_some() || root.name().starts_with("xmi:");
        let (message, help) = match is_workspace {
            true => (
                "this is a workspace file of an early 4diac".to_owned(),
                "open it in that 4diac IDE, export the system as IEC 61499 XML, and use the export",
            ),
            false => (
                format!("expected {wanted}, found `<{}>`", root.name()),
                "give the file the extension of what it holds",
            ),
        };
        self.diagnostics.add(Code::InvalidDeclaration, root.span(), message, help)
    }

    pub(super) fn system_from(&self, root: Element<'_>) -> Checked<System> {
        if root.name() != "System" {
            return Err(self.wrong_root(root, "a `<System>`"));
        }
        let applications = all(root.all("Application").map(|application| {
            Ok(Application {
                name: self.required(application, "Name")?,
                network: self.network_of(application)?,
            })
        }));
        let devices = all(root.all("Device").map(|device| self.device(device)));
        let mappings = all(root.all("Mapping").map(|mapping| {
            Ok(Mapping { from: self.required(mapping, "From")?, to: self.required(mapping, "To")? })
        }));
        Ok(System {
            name: self.required(root, "Name")?,
            namespace: namespace(root, false),
            applications: applications?,
            devices: devices?,
            mappings: mappings?,
            segments: root.all("Segment").filter_map(|segment| segment.filled("Name")).collect(),
            links: root
                .all("Link")
                .filter_map(|link| link.filled("CommResource").zip(link.filled("SegmentName")))
                .collect(),
        })
    }

    fn device(&self, device: Element<'_>) -> Checked<Device> {
        let name = self.required(device, "Name")?;
        let mut resources = all(device.all("Resource").map(|resource| {
            let own = self.required(resource, "Name")?;
            let (path, ty) = (format!("{name}.{own}"), resource.filled("Type"));
            Ok(Resource { name: own, path, ty, network: self.network_of(resource)? })
        }))?;
        // The standard lets a device hold blocks outside any resource.
        let network = self.network_of(device)?;
        if !network.instances.is_empty() {
            resources.push(Resource {
                name: name.clone(),
                path: name.to_string(),
                ty: None,
                network,
            });
        }
        let mut parameters = device.all("Parameter");
        let address =
            parameters.find(|each| each.filled("Name").is_some_and(|name| name.is("MGR_ID")));
        let address = address
            .and_then(|each| each.filled("Value"))
            .map(|value| self.with_tags_replaced(value));
        Ok(Device { name, address, resources })
    }
}
