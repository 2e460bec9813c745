//! Boot files: the requests that 4diac sends to FORTE, each as `resource;<Request ...>`.

use std::ops::Range;
use std::path::Path;

use fun4_diagnostics::{Checked, Code, Excerpt, Reported, Span, all, suggest};
use fun4_platform::Builtin;
use rustc_hash::FxHashMap;

use crate::reader::Reader;
use crate::xml::{Document, Element};
use crate::{Device, InstanceKind, Namespace, Network, Parameter, Resource, System};

struct Created {
    resource: Resource,
    /// The index of each block by its name in lower case.
    blocks: FxHashMap<String, usize>,
    is_started: bool,
}

struct Boot<'a> {
    reader: &'a Reader,
    resources: Vec<Created>,
    /// The index of each resource by its name in lower case.
    by_name: FxHashMap<String, usize>,
}

impl Reader {
    /// Reads a FORTE boot file as a system with one device. Both take the name of the file. A
    /// resource that the file never starts is reported and left out.
    pub fn boot_file(&self, path: &Path) -> Checked<System> {
        let (file, text) = self.text(path)?;
        let mut boot = Boot { reader: self, resources: Vec::new(), by_name: FxHashMap::default() };
        for range in requests(&text) {
            let span = Span::new(file, range.clone());
            let target = text[range.clone()].split_once(';').map(|(target, _)| target);
            let Some(target) = target.filter(|target| !target.contains('<')) else {
                let help = "write the resource, then `;`, then a `<Request>`";
                return Err(boot.refuse(span, "this line has no `;` before its request", help));
            };
            let xml = range.start + target.len() + 1..range.end;
            let document = Document::parse(file, &text, xml, &self.diagnostics)?;
            let target = Excerpt::verbatim(target, span);
            boot.request(&target.part(target.text.trim()), document.root())?;
            // A request of an unsupported kind has been refused by now, in better words.
            self.require_conformance(document.root())?;
        }
        let start = Span::new(file, 0..0);
        if boot.resources.is_empty() {
            return Err(boot.refuse(
                start,
                "this file creates no resource",
                "export it again from the 4diac IDE",
            ));
        }
        let resources =
            boot.resources.into_iter().filter_map(|Created { resource, is_started, .. }| {
                if !is_started {
                    let message =
                        format!("`{}` is never started, so it does not run", resource.name);
                    let help = "add a request with Action=\"START\"";
                    self.diagnostics.add(Code::Unmapped, resource.name.span, message, help);
                }
                is_started.then_some(resource)
            });
        let name =
            Excerpt::verbatim(&path.file_stem().unwrap_or_default().to_string_lossy(), start);
        Ok(System {
            devices: vec![Device {
                name: name.clone(),
                ty: None,
                address: None,
                resources: resources.collect(),
            }],
            name,
            namespace: Namespace::default(),
            applications: Vec::new(),
            mappings: Vec::new(),
            segments: Vec::new(),
            links: Vec::new(),
        })
    }
}

/// Splits a boot file into the ranges of its requests. A request ends with the line that closes it,
/// which need not be its first, since a value may hold line breaks.
fn requests(text: &str) -> Vec<Range<usize>> {
    let (mut found, mut start, mut end) = (Vec::new(), 0, 0);
    let mut tags = 0;
    for line in text.split_inclusive('\n') {
        end += line.len();
        tags += line.matches('<').count();
        let line = line.trim_end();
        let is_whole =
            tags == 0 || line.ends_with("</Request>") || tags == 1 && line.ends_with("/>");
        if is_whole || end == text.len() {
            let request = text[start..end].trim_end();
            found.extend((!request.is_empty()).then_some(start..start + request.len()));
            (start, tags) = (end, 0);
        }
    }
    found
}

impl Boot<'_> {
    fn refuse(&self, span: Span, message: impl Into<String>, help: impl Into<String>) -> Reported {
        self.reader.diagnostics.add(Code::InvalidDeclaration, span, message, help)
    }

    fn request(&mut self, target: &Excerpt, request: Element<'_>) -> Checked<()> {
        if request.name() != "Request" {
            let message = format!("expected a `<Request>`, found `<{}>`", request.name());
            return Err(self.refuse(
                request.span(),
                message,
                "export the file again from the 4diac IDE",
            ));
        }
        let action = self.reader.required(request, "Action")?;
        let subject = request.children().next();
        let is_for_device = target.text.is_empty();
        match (&*action.text, subject.map(|subject| (subject.name(), subject))) {
            ("CREATE", Some(("FB", resource))) if is_for_device => self.create_resource(resource),
            ("CREATE", Some(("FB", block))) => self.create_block(target, block),
            ("CREATE", Some(("Connection", connection))) => self.connect(target, connection),
            ("WRITE", Some(("Connection", parameter))) => self.write(target, parameter),
            ("START", None) if is_for_device => {
                self.resources.iter_mut().for_each(|created| created.is_started = true);
                Ok(())
            }
            ("START", None) => self.resource(target).map(|created| created.is_started = true),
            ("START", Some(("FB", resource))) if is_for_device => {
                let name = self.reader.required(resource, "Name")?;
                self.resource(&name).map(|created| created.is_started = true)
            }
            (_, subject) => {
                let what = subject.map_or(String::new(), |(name, _)| format!(" of a `<{name}>`"));
                let message = format!("the request `{action}`{what} is not supported");
                let help = "the network is fixed at translation: keep CREATE, WRITE and START";
                Err(self.reader.diagnostics.add(Code::Unsupported, action.span, message, help))
            }
        }
    }

    fn resource(&mut self, name: &Excerpt) -> Checked<&mut Created> {
        match self.by_name.get(&name.text.to_ascii_lowercase()) {
            Some(&index) => Ok(&mut self.resources[index]),
            None => {
                let known = self.resources.iter().map(|created| &created.resource.path);
                let help = suggest(&name.text, known, "create it in an earlier line");
                Err(self.refuse(name.span, format!("there is no resource `{name}`"), help))
            }
        }
    }

    fn create_resource(&mut self, element: Element<'_>) -> Checked<()> {
        let name = self.reader.required(element, "Name")?;
        let (path, ty) = (name.to_string(), element.filled("Type"));
        self.reader.report_idle_parameters(element)?;
        self.by_name.entry(name.text.to_ascii_lowercase()).or_insert(self.resources.len());
        let resource = Resource { name, path, ty, network: Network::default() };
        self.resources.push(Created { resource, blocks: FxHashMap::default(), is_started: false });
        Ok(())
    }

    fn create_block(&mut self, target: &Excerpt, element: Element<'_>) -> Checked<()> {
        all(["Name", "Type"].map(|key| self.reader.required(element, key)))?;
        let mut block = self.reader.instance(element)?;
        if let InstanceKind::Block(ty) = &mut block.kind {
            // After `#` comes a hash of the type's file.
            *ty = ty.part(ty.text.split('#').next().unwrap_or(&ty.text));
            // The name of a configured type goes on with `_1` and the data type that it works on.
            let end = Builtin::names_with_data_type()
                .find_map(|name| Some(ty.text.find(&format!("{name}_1"))? + name.len()));
            if let Some(end) = end {
                block.data_type = Some(qualified(&ty.slice(end + 2..ty.text.len())));
                *ty = ty.slice(0..end);
            }
            *ty = qualified(ty);
        }
        let Created { resource, blocks, .. } = self.resource(target)?;
        blocks.insert(block.name.text.to_lowercase(), resource.network.instances.len());
        resource.network.instances.push(block);
        Ok(())
    }

    fn connect(&mut self, target: &Excerpt, element: Element<'_>) -> Checked<()> {
        let mut connection = self.reader.connection(element, None)?;
        if let Some(source) = connection.source.text.strip_suffix(".NOT") {
            (connection.source, connection.is_negated) = (connection.source.part(source), true);
        }
        self.resource(target).map(|created| created.resource.network.connections.push(connection))
    }

    fn write(&mut self, target: &Excerpt, element: Element<'_>) -> Checked<()> {
        let path = self.reader.required(element, "Destination")?;
        let Some(value) = element.filled("Source") else { return Ok(()) };
        // A shorter path names an input of the device or of a resource itself.
        if path.text.matches('.').count() + usize::from(!target.text.is_empty()) < 2 {
            let name = path.part(path.text.rsplit('.').next().unwrap_or(&path.text));
            self.reader.report_idle_parameter(&name, "a device or a resource");
            return Ok(());
        }
        let (target, path) = match path.text.split_once('.').filter(|_| target.text.is_empty()) {
            Some((resource, rest)) => (path.part(resource), path.part(rest)),
            None => (target.clone(), path),
        };
        let Created { resource, blocks, .. } = self.resource(&target)?;
        let mut dots = path.text.rmatch_indices('.');
        let found =
            dots.find_map(|(dot, _)| Some((*blocks.get(&path.text[..dot].to_lowercase())?, dot)));
        let Some((block, dot)) = found else {
            let message = format!("`{path}` is in no block of `{target}`");
            return Err(self.refuse(path.span, message, "create the block in an earlier line"));
        };
        let name = path.slice(dot + 1..path.text.len());
        let parameters = &mut resource.network.instances[block].parameters;
        parameters.retain(|earlier| !earlier.name.is(&name.text));
        parameters.push(Parameter { name, value });
        Ok(())
    }
}

/// Restores the `::` in a qualified name, which some releases of 4diac write as `__`. That is
/// unambiguous, since the standard allows no name with two underscores in a row.
fn qualified(name: &Excerpt) -> Excerpt {
    Excerpt::verbatim(&name.text.replace("__", "::"), name.span)
}
