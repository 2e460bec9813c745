//! The parameters that a written network gives to its instances.

use std::rc::Rc;

use fun4_diagnostics::{Code, Span, suggest};
use fun4_model::{self as model, InstanceKind, PinKind};
use rustc_hash::FxHashMap;

use crate::types::{BlockType, Child, Parameter, Side, View};

impl View {
    /// The parameters of an instance of `ty`, ordered by pin. Faulty ones are reported and left out.
    pub(super) fn parameters(&self, instance: &model::Instance, ty: &BlockType) -> Rc<[Parameter]> {
        let diagnostics = self.catalog.diagnostics();
        if let Some(span) = instance.stray_timing {
            let help = "move it to a connection, or name the output under [timing] in fun4.toml";
            diagnostics.add(Code::Annotation, span, "a block takes no timing", help);
        }
        let resolve = |model::Parameter { name, value }: &model::Parameter| {
            let Some((pin, members)) =
                ty.interface.pin_and_members(PinKind::Data, Side::Input, name, 0)
            else {
                let known = ty.interface.pins(PinKind::Data, Side::Input).map(|(_, known)| known);
                let help = suggest(&name.text, known, "remove the parameter");
                diagnostics.add(
                    Code::UnknownPin,
                    name.span,
                    format!("`{}` has no data input `{name}`", ty.name),
                    help,
                );
                return None;
            };
            if ty.is_subapp() && !members.is_empty() {
                let message = "a parameter on a member of a subapplication's pin is not supported";
                let help = "give the whole structure a value, as in (a := 1, b := 2)";
                diagnostics.add(Code::Unsupported, name.span, message, help);
            }
            Some(Parameter {
                pin: pin.variable(),
                members,
                text: value.clone(),
                view: self.clone(),
            })
        };
        let mut parameters: Vec<Parameter> =
            instance.parameters.iter().filter_map(resolve).collect();
        parameters.extend_from_slice(&ty.interface.adapter_parameters);
        parameters.sort_by_key(|parameter| parameter.pin);
        parameters.into()
    }

    /// Older files repeat each mapped block in its resource. The block of the application counts,
    /// so whatever the copy says differently is reported.
    pub(super) fn compare_with_mapped(&self, copy: &model::Instance, original: &Child) {
        let Some(ty) = &original.ty else { return };
        let report = |span: Span, what: &str| {
            let message = format!("this {what} differs from that in the application, which counts");
            self.catalog.diagnostics().add(Code::Ignored, span, message, "make the two agree");
        };
        if let InstanceKind::Block(name) = &copy.kind
            && !name.text.is_empty()
            && !is_of_type(copy, &ty.name)
        {
            return report(name.span, "type");
        }
        let path = |parameter: &Parameter| {
            (
                parameter.pin,
                parameter.members.iter().map(|name| name.text.to_lowercase()).collect::<Vec<_>>(),
            )
        };
        let values: FxHashMap<_, _> = original
            .parameters
            .iter()
            .map(|parameter| (path(parameter), &parameter.text.text))
            .collect();
        for parameter in self.parameters(copy, ty).iter() {
            if values.get(&path(parameter)) != Some(&&parameter.text.text) {
                report(parameter.text.span, "parameter");
            }
        }
    }
}

/// Whether an `FB` element names this type, with or without a package.
pub(super) fn is_of_type(instance: &model::Instance, name: &str) -> bool {
    let InstanceKind::Block(ty) = &instance.kind else { return false };
    ty.text.rsplit("::").next().is_some_and(|plain| plain.eq_ignore_ascii_case(name))
}
