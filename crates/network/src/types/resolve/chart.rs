//! The charts and the algorithms of basic blocks, simple blocks and functions.

use std::rc::Rc;

use fun4_base::{Id, Table};
use fun4_diagnostics::{Checked, Code, Excerpt, Span, all};
use fun4_model::{self as model, Definition, parse_duration};
use fun4_st::parse;
use fun4_st::syntax::{Name, Unit};

use super::names::Names;
use crate::types::block::Source;
use crate::types::{Action, Algorithm, Behaviour, BlockType, Chart, Ecc, Interface, Role, View};
use crate::{AlgorithmId, ExitId};

impl View {
    /// The chart of a simple block. An input event runs the state of its name, or else the algorithm
    /// of its name, or else the only algorithm.
    pub(super) fn simple_ecc(
        &self,
        span: Span,
        logic: &model::Logic,
        states: &[model::State],
        interface: &Interface,
    ) -> Checked<Ecc> {
        let by_name = Names::new("state", states.iter().map(|state| &state.name));
        let algorithms =
            Names::new("algorithm", logic.algorithms.iter().map(|algorithm| &algorithm.name));
        let reactions = all(interface.inputs.iter().map(|(index, event)| {
            if let Some(state) = by_name.find(&event.name) {
                return self.catalog.actions(&states[state], &algorithms, interface);
            }
            let named = algorithms.find(&event.name);
            let algorithm =
                named.or((logic.algorithms.len() == 1).then_some(0)).ok_or_else(|| {
                    let message =
                        format!("no algorithm has the name of the event `{}`", event.name);
                    self.catalog.diagnostics().add(
                        Code::UnknownName,
                        event.span,
                        message,
                        "add one, or use a basic block",
                    )
                })?;
            let output = [index.index(), 0]
                .map(ExitId::new)
                .into_iter()
                .find(|&output| interface.outputs.get(output).is_some());
            Ok(vec![Action { algorithm: Some(AlgorithmId::new(algorithm)), output }])
        }))?;
        Ok(Ecc::of_reactions(interface, span, reactions))
    }

    /// The behaviour of a basic or a simple block. `block_type` resolves the types of its internal
    /// blocks.
    pub(super) fn chart(
        &self,
        logic: &model::Logic,
        ecc: Checked<Ecc>,
        block_type: impl Fn(&Excerpt) -> Checked<Rc<BlockType>>,
    ) -> Checked<Behaviour> {
        let diagnostics = self.catalog.diagnostics();
        let unique =
            self.catalog.require_unique(logic.algorithms.iter().map(|algorithm| &algorithm.name));
        let algorithms = all(logic.algorithms.iter().map(|algorithm| {
            let source = match &algorithm.language {
                Some(language) if language.is("C") => Ok(Source::C(algorithm.text.clone())),
                _ => self.unit(algorithm).map(Rc::new).map(Source::St),
            };
            let execution_time =
                algorithm.execution_time.as_ref().map(|text| parse_duration(text, diagnostics));
            Ok(Algorithm {
                name: algorithm.name.to_string(),
                execution_time: execution_time.transpose()?,
                source,
            })
        }));
        let methods = logic.methods.iter().map(|method| self.unit(method).map(Rc::new)).collect();
        let blocks = all(logic.blocks.iter().filter_map(|block| match &block.kind {
            model::InstanceKind::Block(ty) => {
                Some(block_type(ty).map(|ty| (block.name.clone(), ty)))
            }
            _ => None,
        }));
        let (variables, constants) = (logic.variables.clone(), logic.constants.clone());
        unique?;
        Ok(Behaviour::Chart(Chart {
            ecc: ecc?,
            algorithms: algorithms?.into(),
            methods,
            variables,
            constants,
            blocks: blocks?,
        }))
    }

    fn unit(&self, algorithm: &model::Algorithm) -> Checked<Unit> {
        let diagnostics = self.catalog.diagnostics();
        if let Some(language) = &algorithm.language {
            let message =
                format!("`{}` is written in {language}, which is not supported", algorithm.name);
            return Err(diagnostics.add(
                Code::Unsupported,
                language.span,
                message,
                "write it in Structured Text, or an algorithm in C",
            ));
        }
        parse::unit(
            Name { value: algorithm.name.to_string(), span: algorithm.name.span },
            &algorithm.text,
            diagnostics,
        )
    }

    /// The block type for a function that stands in a network. Its one algorithm calls the
    /// function.
    pub(super) fn function_block(
        &self,
        definition: &Rc<Definition>,
        interface: Interface,
    ) -> Checked<BlockType> {
        let (view, name) = (self.catalog.function_file(definition)?, &definition.name);
        let named = interface.data.values().filter(|pin| !pin.name.is_empty());
        let arguments = named.map(|pin| {
            format!("{0} {1} {0}", pin.name, if pin.role == Role::Output { "=>" } else { ":=" })
        });
        let has_result = interface.data.values().any(|pin| pin.name.is_empty());
        let target = if has_result { format!("{name} := ") } else { String::new() };
        let call = Excerpt::verbatim(
            &format!("{target}{name}({});", arguments.collect::<Vec<_>>().join(", ")),
            name.span,
        );
        let source = parse::unit(
            Name { value: "fun4_call".to_owned(), span: name.span },
            &call,
            self.catalog.diagnostics(),
        );
        let mut algorithms = Table::default();
        let call = algorithms.push(Algorithm {
            name: "call".to_owned(),
            execution_time: None,
            source: source.map(Rc::new).map(Source::St),
        });
        let output = interface.outputs.ids().next();
        let reactions = interface
            .inputs
            .values()
            .map(|_| vec![Action { algorithm: Some(call), output }])
            .collect();
        let ecc = Ecc::of_reactions(&interface, name.span, reactions);
        let chart = Chart {
            ecc,
            algorithms,
            methods: Vec::new(),
            variables: Vec::new(),
            constants: Vec::new(),
            blocks: Vec::new(),
        };
        Ok(BlockType::new(name, interface, Behaviour::Chart(chart), &view))
    }
}
