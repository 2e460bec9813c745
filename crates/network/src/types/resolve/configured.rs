//! The built-in types whose pins depend on the instance, such as `STRUCT_MUX`.

use std::rc::Rc;

use fun4_diagnostics::{Checked, Code, Excerpt};
use fun4_model::{self as model, Category, Configuration, Content, DataType, Definition};
use fun4_st::{Scope, Type};

use crate::Builtin;
use crate::types::{BlockType, View};

impl View {
    /// The definition that the attributes and parameters of `instance` make of its type `ty`.
    /// `None` if the type stays as it is, as most do.
    pub(super) fn configured(
        &self,
        ty: &BlockType,
        instance: &model::Instance,
        network: &model::Network,
    ) -> Checked<Option<Rc<Definition>>> {
        let configuration = match (ty.builtin(), &instance.data_type) {
            (Some(Builtin::StructPins), Some(name)) if !name.is("ANY_STRUCT") => {
                self.of_structure(name)?
            }
            (Some(Builtin::Move), Some(name)) if !name.is("ANY") => self.of_data_type(name)?,
            (Some(Builtin::MemberAccess), _) => self.of_member(instance, network)?,
            _ => return Ok(None),
        };
        self.catalog.library().configured(Category::Block, &ty.name, configuration).transpose()
    }

    fn of_data_type(&self, name: &Excerpt) -> Checked<Configuration> {
        // A fault is reported here, where it has its place in the user's file.
        let variable = model::Variable {
            name: name.clone(),
            ty: name.clone(),
            array_size: None,
            initial: None,
        };
        self.declared(&variable)?;
        let namespace = Some((*self.namespace).clone());
        Ok(Configuration { data_type: name.to_string(), namespace, ..Configuration::default() })
    }

    fn of_structure(&self, name: &Excerpt) -> Checked<Configuration> {
        let definition = self.catalog.library().require(
            Category::Data,
            &name.text,
            &self.namespace,
            name.span,
        )?;
        self.catalog.data_type(&definition)?;
        let Content::Data(DataType::Struct(members)) = &definition.content else {
            let message = format!("`{name}` is not a structure");
            return Err(self.catalog.diagnostics().add(
                Code::GenericType,
                name.span,
                message,
                "name a structured type",
            ));
        };
        let describe = |member: &model::Variable| {
            [
                Some(&member.name),
                Some(&member.ty),
                member.array_size.as_ref(),
                member.initial.as_ref(),
            ]
            .map(|part| part.map(Excerpt::to_string).unwrap_or_default())
        };
        Ok(Configuration {
            data_type: definition.name.to_string(),
            members: members.iter().map(describe).collect(),
            namespace: Some(definition.namespace.clone()),
            ..Configuration::default()
        })
    }

    fn of_member(
        &self,
        instance: &model::Instance,
        network: &model::Network,
    ) -> Checked<Configuration> {
        let (diagnostics, pin) = (self.catalog.diagnostics(), format!("{}.member", instance.name));
        if let Some(wire) =
            network.connections.iter().find(|connection| connection.destination.is(&pin))
        {
            let message = "choosing a member while the program runs is not supported";
            let help = "give `member` a parameter, or use STRUCT_DEMUX";
            return Err(diagnostics.add(Code::Unsupported, wire.span(), message, help));
        }
        let Some(parameter) =
            instance.parameters.iter().find(|parameter| parameter.name.is("member"))
        else {
            return Ok(Configuration::default());
        };
        let member = self.text(&parameter.value)?;
        let is_name = |name: &str| {
            name.starts_with(|c: char| !c.is_ascii_digit())
                && name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_')
        };
        if !member.split('.').all(is_name) {
            let message = format!("`{member}` is not the name of a member");
            let help = "write it as 'outer.inner'";
            return Err(diagnostics.add(Code::UnknownName, parameter.value.span, message, help));
        }
        Ok(Configuration { member, ..Configuration::default() })
    }

    /// The text of a `STRING` parameter.
    pub fn text(&self, parameter: &Excerpt) -> Checked<String> {
        let value =
            self.value(parameter, &Type::string(false, u16::MAX.into()), &Scope::default())?;
        Ok(value.to_text(false).unwrap_or_default())
    }
}
