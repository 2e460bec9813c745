//! The block types that are implemented in C, as the program lists them.

use std::rc::Rc;

use fun4_base::Id;
use fun4_diagnostics::Code;
use fun4_network::{Behaviour, BlockId, Exit, VariableId, Variant};
use fun4_rtfm::{DataType, Service, ServiceOutput, Variable, identifier};
use rustc_hash::FxHashMap;

use super::builder::Builder;
use crate::facts::drivers::{driver, is_linked};

/// For each variant of a service block, its index in the program's services.
#[derive(Default)]
pub(crate) struct Services(FxHashMap<*const Variant, usize>);

impl Services {
    /// The service of a block's variant, which is added for the first such block. `None` if the
    /// program calls no C for the block.
    pub fn of<'b>(&mut self, builder: &'b mut Builder<'_>, id: BlockId) -> Option<&'b mut Service> {
        let scope = builder.scope;
        let block = &scope.network.blocks[id];
        let (Behaviour::Service(declared), true) = (&block.ty.behaviour, is_linked(scope, id))
        else {
            return None;
        };
        let (variant, interface) = (scope.variant(id), &block.ty.interface);
        let index = *self.0.entry(Rc::as_ptr(variant)).or_insert_with(|| {
            let others = &builder.program.services;
            if declared.is_implemented && others.iter().any(|other| other.file == declared.file) {
                let message = format!(
                    "`{}` is written in C, so all its instances need the same generic types",
                    block.ty.name
                );
                let help = "convert the inputs, or make a second type";
                scope.diagnostics.add(Code::GenericType, block.span, message, help);
            }
            let (symbol, driver) = (builder.code.block(variant).ty.clone(), driver(scope, id));
            let outputs = interface.outputs.iter().map(|(index, event)| ServiceOutput {
                name: identifier(&event.name),
                fields: carried(builder, Exit { block: id, index }),
            });
            let outputs = outputs.collect();
            builder.program.services.push(Service {
                name: block.ty.name.clone(),
                stem: symbol.trim_start_matches("fb_").to_owned(),
                symbol,
                inputs: interface.inputs.values().map(|event| identifier(&event.name)).collect(),
                outputs,
                instances: Vec::new(),
                is_implemented: declared.is_implemented || driver.is_some(),
                driver,
                bound: Default::default(),
                file: declared.file.clone(),
                span: block.span,
            });
            builder.program.services.len() - 1
        });
        Some(&mut builder.program.services[index])
    }

    /// The service of a block's variant, if it has been added.
    pub fn known<'b>(&self, builder: &'b mut Builder<'_>, id: BlockId) -> Option<&'b mut Service> {
        let index = *self.0.get(&Rc::as_ptr(builder.scope.variant(id)))?;
        Some(&mut builder.program.services[index])
    }
}

/// The variables that an output event carries.
pub(crate) fn carried(builder: &mut Builder<'_>, exit: Exit) -> Vec<Variable> {
    let variant = builder.scope.variant(exit.block);
    let variable = |&pin: &VariableId| Variable {
        ty: builder.code.data_type(&variant.variable(pin).ty),
        symbol: builder.code.block(variant).fields[pin.index()].clone(),
        initial: None,
    };
    variant.ty.exit(exit.index).with.iter().map(variable).collect()
}

/// The type of the record in which a service block posts the data of an output event.
pub(crate) fn data_type(builder: &mut Builder<'_>, exit: Exit) -> DataType {
    let variant = builder.scope.variant(exit.block);
    let event = identifier(&variant.ty.exit(exit.index).name);
    DataType::event_data(builder.code.block(variant).ty.clone(), event)
}
