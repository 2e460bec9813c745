//! Expressions without a type of their own, and the type that their surroundings give them.
//!
//! A literal has no type, and neither has what is computed from literals alone, as `SHL(1, n)` is.
//! The operands that have a type are checked first, and give it to the others.

use fun4_diagnostics::{Checked, all};

use super::Checker;
use super::family::Loose;
use super::standard::{ResultType, result_type};
use crate::syntax::{Binary, Expression, ExpressionKind, Unary};
use crate::tree::Expr;
use crate::{Elementary, Kind, Type, Value, fold};

/// The standard functions without a type of their own that an expression computes with.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum LooseCalls {
    None,
    /// Functions that hand on the type of a literal, such as `SHL` and `SEL`.
    OnLiterals,
    /// `LEN` and its like, whose result can be any integer type.
    Counting,
    /// `TRUNC`, whose result needs 64 bits.
    Truncating,
}

impl Expression {
    /// Whether the expression has no type of its own, as the literal `5` has none. It then says
    /// nothing about the type of a generic pin that it is given to.
    pub fn is_untyped(&self) -> bool {
        self.looseness().is_some() && self.loose_calls() != LooseCalls::OnLiterals
    }

    pub(super) fn looseness(&self) -> Option<Loose> {
        match &self.kind {
            ExpressionKind::Number(Value::Real(_)) => Some(Loose::Real),
            ExpressionKind::Number(_) => Some(Loose::Integer),
            ExpressionKind::Text { .. }
            | ExpressionKind::Array(_)
            | ExpressionKind::Struct { ty: None, .. } => Some(Loose::Other),
            ExpressionKind::Unary(Unary::Negate, operand) => operand.looseness(),
            ExpressionKind::Unary(Unary::Not, operand) => {
                operand.looseness().and(Some(Loose::Bits))
            }
            ExpressionKind::Binary(operator, left, right) => {
                Some(operator.family()?.max(right.looseness()?).max(left.looseness()?))
            }
            _ => match result_type(self)? {
                ResultType::AnyInteger { .. } => Some(Loose::Integer),
                ResultType::Of(arguments, family) => arguments
                    .iter()
                    .try_fold(family, |all, argument| Some(all.max(argument.looseness()?))),
            },
        }
    }

    fn loose_calls(&self) -> LooseCalls {
        match &self.kind {
            ExpressionKind::Unary(_, operand) => operand.loose_calls(),
            ExpressionKind::Binary(operator, left, right) if !operator.compares() => {
                left.loose_calls().max(right.loose_calls())
            }
            _ => match result_type(self) {
                None => LooseCalls::None,
                Some(ResultType::AnyInteger { is_wide: true }) => LooseCalls::Truncating,
                Some(ResultType::AnyInteger { is_wide: false }) => LooseCalls::Counting,
                Some(ResultType::Of(arguments, _)) => {
                    let this_call =
                        self.looseness().map_or(LooseCalls::None, |_| LooseCalls::OnLiterals);
                    arguments
                        .iter()
                        .map(|argument| argument.loose_calls())
                        .fold(this_call, Ord::max)
                }
            },
        }
    }

    /// Whether this is an integer without a type that is computed when the program runs.
    pub(super) fn is_loose_integer(&self) -> bool {
        self.looseness() == Some(Loose::Integer) && self.loose_calls() != LooseCalls::None
    }

    /// The exact value of arithmetic on integers that have no type.
    pub(super) fn plain_integer(&self) -> Option<i128> {
        match &self.kind {
            ExpressionKind::Number(value) => value.integer(),
            ExpressionKind::Unary(Unary::Negate, operand) => {
                fold::exact(Binary::Sub, 0, operand.plain_integer()?)
            }
            ExpressionKind::Binary(operator, left, right) => {
                let right = right.plain_integer()?;
                fold::exact(*operator, left.plain_integer()?, right)
            }
            _ => None,
        }
    }
}

/// What operands are checked for.
#[derive(Clone, Copy)]
pub(super) enum Purpose<'a> {
    /// An operation whose result has the type of its operands. It holds the type that the
    /// surroundings want, if any.
    Value(Option<&'a Type>),
    /// Bit operations. Where nothing gives a width, they have 64 bits, so that no bit is lost.
    Bits(Option<&'a Type>),
    /// A comparison, whose result does not depend on how wide its integers are.
    Comparison,
}

/// The type for a call without a type of its own that stands beside an operand of type `peer`. That
/// is `peer`, or the `wanted` type if it is a wider one of the same family.
fn wider<'a>(peer: &'a Type, wanted: Option<&'a Type>) -> &'a Type {
    let is_kin = |ty: &Type| ty.kind() == peer.kind() || ty.is_integer() && peer.is_integer();
    wanted.filter(|ty| ty.is_scalar() && is_kin(ty) && peer.widens_to(ty)).unwrap_or(peer)
}

impl Checker<'_> {
    /// Checks operands that are to have one type. Some may be [wide](super::wide).
    pub(super) fn operands(
        &mut self,
        operands: &[&Expression],
        purpose: Purpose<'_>,
    ) -> Checked<Vec<Expr>> {
        let traits: Vec<_> =
            operands.iter().map(|operand| (operand.looseness(), operand.loose_calls())).collect();
        let family = traits.iter().filter_map(|(loose, _)| *loose).max();
        let wanted = match purpose {
            Purpose::Value(wanted) | Purpose::Bits(wanted) => wanted,
            Purpose::Comparison => None,
        };
        let is_comparison = matches!(purpose, Purpose::Comparison);
        let of_kind = |kind: Kind| wanted.filter(|ty| ty.kind() == Some(kind));
        let real = of_kind(Kind::Real).unwrap_or(&Type::LREAL);
        let without_peer = match family {
            Some(Loose::Real) => Some(real),
            _ if family == Some(Loose::Bits) || matches!(purpose, Purpose::Bits(_)) => {
                of_kind(Kind::Bits).or(Some(&Type::LWORD))
            }
            Some(Loose::Integer) if of_kind(Kind::Real).is_some() => Some(&Type::INT),
            _ => wanted,
        };
        // The more an operand knows of its own type, the earlier it is checked.
        let mut order: Vec<usize> = (0..operands.len()).collect();
        order.sort_by_key(|&at| match traits[at] {
            (None, LooseCalls::None) => 0,
            (None, _) => 1,
            (Some(_), _) => 2,
        });
        let (mut peer, mut values) = (None::<Type>, Vec::new());
        for at in order {
            let (loose, calls) = traits[at];
            let is_integer = peer.as_ref().map_or(family <= Some(Loose::Integer), |peer| {
                peer.is_integer() && *peer != Elementary::Ulint.into()
            });
            let needs_room = match (loose, calls) {
                (None, _) => calls == LooseCalls::Truncating,
                (Some(Loose::Integer), LooseCalls::OnLiterals) => peer.is_none(),
                (Some(loose), _) => loose == Loose::Integer && calls != LooseCalls::None,
            };
            let hint = match (&peer, loose) {
                _ if is_comparison && is_integer && needs_room => Some(&Type::LINT),
                (None, None) if calls != LooseCalls::None && family == Some(Loose::Real) => {
                    Some(real)
                }
                (Some(peer), None) if calls != LooseCalls::None => Some(wider(peer, wanted)),
                (_, None) => wanted.or(peer.as_ref()),
                (None, Some(_)) => without_peer,
                (Some(peer), Some(Loose::Real)) if peer.is_integer() => Some(real),
                (Some(peer), Some(_)) if calls == LooseCalls::None => Some(peer),
                (Some(peer), Some(_)) => Some(wider(peer, wanted)),
            };
            let value = self.wide_expression(operands[at], hint);
            if let (Ok(value), None) = (&value, loose) {
                let ty = value.written_type();
                peer = peer.and_then(|peer| peer.common(&ty)).or(Some(ty));
            }
            // Without the type that a faulty operand should give, the others would be faulty too.
            if loose.is_some() && values.iter().any(|(_, value)| Checked::is_err(value)) {
                break;
            }
            values.push((at, value));
        }
        values.sort_by_key(|(at, _)| *at);
        all(values.into_iter().map(|(_, value)| value))
    }
}
