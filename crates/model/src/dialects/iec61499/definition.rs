//! Type files.

use std::path::Path;

use fun4_diagnostics::{Checked, Code, all};

use crate::reader::Reader;
use crate::xml::{Document, Element};
use crate::{Body, Content, DataType, Definition, Namespace};

pub(crate) fn namespace(root: Element<'_>, is_built_in: bool) -> Namespace {
    let package = root.all("CompilerInfo").find_map(|info| info.filled("packageName"));
    let imports =
        root.nested("CompilerInfo", "Import").filter_map(|import| import.filled("declaration"));
    Namespace {
        package: package.map(|name| name.to_string()).unwrap_or_default(),
        imports: imports.map(|import| import.to_string()).collect(),
        is_built_in,
    }
}

impl Reader {
    /// Reads the type file at `path`. For a built-in type, `built_in` is its text.
    pub(crate) fn definition(&self, path: &Path, built_in: Option<&str>) -> Checked<Definition> {
        let (file, text) = self.text_or(path, built_in)?;
        let document = Document::parse(file, &text, 0..text.len(), &self.diagnostics)?;
        self.definition_from(document.root(), path, built_in.is_some())
    }

    fn definition_from(
        &self,
        root: Element<'_>,
        path: &Path,
        is_built_in: bool,
    ) -> Checked<Definition> {
        if !is_built_in {
            self.require_conformance(root)?;
        }
        let content = match root.name() {
            "FBType" => {
                let (interface, body) = (self.interface(root), self.body(root));
                let (mut interface, body) = (interface?, body?);
                if let Body::Composite(network) = &body {
                    self.take_adapter_parameters(network, &mut interface);
                }
                Content::Block(interface, body)
            }
            "Function" => Content::Block(self.interface(root)?, self.function_body(root)?),
            "AdapterType" => Content::Adapter(self.interface(root)?),
            "SubAppType" => Content::Subapp(self.subapp(root)?),
            "DataType" => Content::Data(self.data_type(root)?),
            "GlobalConstants" => Content::Constants(
                self.variables(root.nested("GlobalConstants", "VarDeclaration"))?,
            ),
            "ResourceType" => Content::Resource(self.network_of(root)?),
            "DeviceType" => Content::Device(self.resources(root, &self.required(root, "Name")?)?),
            _ => return Err(self.wrong_root(root, "a type")),
        };
        match &content {
            Content::Block(interface, body) => self.report_idle_parts(interface, Some(body)),
            Content::Adapter(interface) => self.report_idle_parts_of_adapter(interface),
            _ => {}
        }
        let namespace = namespace(root, is_built_in);
        Ok(Definition {
            name: self.required(root, "Name")?,
            namespace,
            path: path.to_owned(),
            content,
        })
    }

    fn function_body(&self, root: Element<'_>) -> Checked<Body> {
        match root.first("FunctionBody").map(|body| self.algorithm_text(body)).transpose()? {
            Some((None, text)) => {
                self.report_times_in_code(&text);
                Ok(Body::Function(text))
            }
            _ => {
                let message = "this function has no body in Structured Text";
                Err(self.diagnostics.add(
                    Code::Unsupported,
                    root.span(),
                    message,
                    "write it in Structured Text",
                ))
            }
        }
    }

    fn data_type(&self, root: Element<'_>) -> Checked<DataType> {
        let Some(body) = root.children().find(|child| child.name().ends_with("Type")) else {
            let help = "add a `<StructuredType>` or an `<EnumeratedType>`";
            return Err(self.diagnostics.add(
                Code::InvalidDeclaration,
                root.span(),
                "this data type is empty",
                help,
            ));
        };
        let initial = body.filled("InitialValue").or_else(|| body.filled("InitialValues"));
        match body.name() {
            "StructuredType" => {
                let members =
                    body.children().filter(|child| child.name().ends_with("VarDeclaration"));
                self.variables(members).map(DataType::Struct)
            }
            "EnumeratedType" => {
                let values =
                    all(body.all("EnumeratedValue").map(|value| self.required(value, "Name")))?;
                Ok(DataType::Enum { values, initial })
            }
            // An array, a subrange, or another name for a type.
            _ => {
                let range = |range| {
                    Ok([self.required(range, "LowerLimit")?, self.required(range, "UpperLimit")?])
                };
                let ranges = all(body.all("Subrange").map(range))?;
                let is_array = body.name() == "ArrayType";
                Ok(DataType::Derived {
                    base: self.required(body, "BaseType")?,
                    ranges,
                    is_array,
                    initial,
                })
            }
        }
    }
}
