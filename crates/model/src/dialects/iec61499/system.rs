//! System files.

use std::path::Path;

use fun4_diagnostics::{Checked, Code, Excerpt, Reported, all};

use super::definition::namespace;
use super::idle::is_for_management;
use crate::reader::Reader;
use crate::xml::{Document, Element};
use crate::{Application, Device, Mapping, Resource, System};

impl Reader {
    /// Reads the system file at `path`. The types that it names are not read.
    pub fn system(&self, path: &Path) -> Checked<System> {
        let (file, text) = self.text(path)?;
        self.system_from(Document::parse(file, &text, 0..text.len(), &self.diagnostics)?.root())
    }

    pub(crate) fn wrong_root(&self, root: Element<'_>, wanted: &str) -> Reported {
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

    fn system_from(&self, root: Element<'_>) -> Checked<System> {
        if root.name() != "System" {
            return Err(self.wrong_root(root, "a `<System>`"));
        }
        self.require_conformance(root)?;
        for owner in root.all("Segment").chain(root.all("Link")) {
            self.report_idle_parameters(owner)?;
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
        let resources = self.resources(device, &name)?;
        self.report_idle_parameters(device)?;
        let address =
            self.parameters(device)?.into_iter().find(|parameter| parameter.name.is("MGR_ID"));
        let (ty, address) = (device.filled("Type"), address.map(|parameter| parameter.value));
        Ok(Device { name, ty, address, resources })
    }

    /// The resources of the device or the device type that is called `name`.
    pub(crate) fn resources(&self, device: Element<'_>, name: &Excerpt) -> Checked<Vec<Resource>> {
        let mut resources = all(device.all("Resource").map(|resource| {
            let resource_name = self.required(resource, "Name")?;
            let (path, ty) = (format!("{name}.{resource_name}"), resource.filled("Type"));
            self.report_idle_parameters(resource)?;
            Ok(Resource { name: resource_name, path, ty, network: self.network_of(resource)? })
        }))?;
        // The standard lets a device hold blocks outside any resource.
        let network = self.network_of(device)?;
        if !network.instances.is_empty() {
            let path = name.to_string();
            resources.push(Resource { name: name.clone(), path, ty: None, network });
            return Ok(resources);
        }
        // FBDK's device types hand their own inputs on to a resource in this way.
        for connection in &network.connections {
            let pin = connection.destination.text.rsplit('.').next().unwrap_or_default();
            if !is_for_management(pin) {
                let message = "a connection between the resources of a device is not supported";
                let help = "draw it in an application, and map its blocks to the resources";
                self.diagnostics.add(Code::Unsupported, connection.span(), message, help);
            }
        }
        Ok(resources)
    }
}
