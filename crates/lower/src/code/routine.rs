//! Algorithms, methods and functions.

use std::rc::Rc;

use fun4_network::Variant;
use fun4_rtfm::{
    Declaration, Expression, Initial, Instruction, Literal, Parameter, Returns, Routine, Statement,
    Storage, Symbol, Variable,
};
use fun4_st::tree::{self, Passing};

use super::names::Names;
use super::shared::SharedCode;
use super::writer::{Local, Writer};

impl SharedCode<'_> {
    /// The symbol of a routine. `block` is the type whose variables it works on.
    pub(super) fn routine(
        &mut self,
        routine: &Rc<tree::Routine>,
        block: Option<&Rc<Variant>>,
    ) -> Symbol {
        if let Some(known) = self.routines.get(&Rc::as_ptr(routine)) {
            return known.clone();
        }
        let lowered = self.lower_routine(routine, block);
        let symbol = lowered.symbol.clone();
        self.declarations.push(Declaration::Routine(lowered));
        self.routines.insert(Rc::as_ptr(routine), symbol.clone());
        symbol
    }

    fn lower_routine(&mut self, routine: &tree::Routine, block: Option<&Rc<Variant>>) -> Routine {
        let mut scope = Names::default();
        let locals = routine.locals.iter().map(|local| Local {
            symbol: scope.member(&local.name).into(),
            ty: local.ty.clone(),
            passing: local.passing,
            is_read: false,
        });
        let mut writer = Writer {
            routine_name: &routine.name,
            result: routine.result,
            ..Writer::new(self, block, locals.collect())
        };
        let mut statements = writer.statements(&routine.body);
        statements.extend(routine.result.map(|_| writer.leave()));
        let Writer { frame, locals, .. } = writer;

        let block_type = block.map(|block| self.block(block).ty.clone());
        let (mut variables, mut parameters) = (frame.temporaries, Vec::new());
        for Local { symbol, ty, passing, .. } in &locals {
            self.local_bytes += ty.size();
            let zero =
                if ty.is_scalar() { Initial::Number(Literal::Signed(0)) } else { Initial::Zero };
            let (ty, symbol) = (self.data_type(ty), symbol.clone());
            match passing {
                Passing::Not => variables.push(Variable { ty, symbol, initial: Some(zero) }),
                Passing::ByValue => parameters.push(Parameter { ty, symbol, is_address: false }),
                Passing::ByReference => parameters.push(Parameter { ty, symbol, is_address: true }),
            }
        }
        let unread = (locals.into_iter().enumerate())
            .filter(|(index, local)| !local.is_read && Some(*index) != routine.result)
            .map(|(_, local)| Expression::Variable(local.symbol));
        let ignores_block = block.is_some() && !Statement::use_block(&statements);
        let unused = unread.chain(ignores_block.then_some(Expression::Block));
        let body = (variables.into_iter())
            .map(|variable| Statement::declare(Storage::Temporary, variable))
            .chain(unused.map(|unused| Instruction::Discard(unused).into()))
            .chain(statements);

        let symbol = match block {
            Some(block) => self.names.global("alg", &format!("{}_{}", block.ty.name, routine.name)),
            None => self.names.global("fn", &routine.name),
        };
        let returns = match routine.result {
            Some(result) => Returns::Value(self.data_type(&routine.locals[result].ty)),
            None => Returns::Nothing,
        };
        Routine {
            symbol: symbol.into(),
            block: block_type,
            parameters,
            returns,
            body: body.collect(),
        }
    }
}
