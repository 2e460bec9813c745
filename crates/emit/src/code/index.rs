//! When a checked index can be written as it stands in the model, such as `j - 1`.
//!
//! Structured Text computes `j - 1` in the type of `j`, where it wraps, and then widens it to LINT.
//! C's own operator computes a number of 8 or 16 bits in an `int`, where it does not wrap. The
//! difference shows only if a wrapped value can be a valid index: any other value is out of range
//! both ways, and gives the same fault.

use std::ops::RangeInclusive;

use fun4_rtfm::{Conversion, Expression, Literal, Scalar};
use fun4_st::tree::Binary;

/// An index without its conversion to LINT, which the check makes anyway.
pub(super) fn unwidened(index: &Expression) -> &Expression {
    match index {
        Expression::Convert(
            Conversion::Value {
                from: Scalar::Signed(_) | Scalar::Unsigned(_),
                to: Scalar::Signed(64),
            },
            narrow,
        ) => narrow,
        _ => index,
    }
}

/// An index as a value and a constant that is added to it, if the sum selects the same element of
/// an array with these bounds whether or not it wraps.
pub(super) fn as_offset(
    index: &Expression,
    bounds: RangeInclusive<i64>,
) -> Option<(&Expression, i128)> {
    let Expression::Binary(
        operator,
        ty @ (Scalar::Signed(8 | 16) | Scalar::Unsigned(8 | 16)),
        sides,
    ) = index
    else {
        return None;
    };
    let constant = match sides[1] {
        Expression::Literal(Literal::Signed(constant)) => i128::from(constant),
        Expression::Literal(Literal::Unsigned(constant)) => i128::from(constant),
        _ => return None,
    };
    let offset = match operator {
        Binary::Add => constant,
        Binary::Sub => -constant,
        _ => return None,
    };
    // A result in this range comes from a sum that has not wrapped.
    let (least, greatest) = ty.range()?;
    let unwrapped = least + offset.max(0)..=greatest + offset.min(0);
    let holds = |bound: &i64| unwrapped.contains(&i128::from(*bound));
    (holds(bounds.start()) && holds(bounds.end())).then_some((&sides[0], offset))
}

#[cfg(test)]
mod tests {
    use super::*;

    /// For each byte and each constant, the element is found both ways, on arrays that lie in the
    /// middle of the type's range, at its ends and across them.
    #[test]
    fn an_index_is_left_unwrapped_only_where_that_selects_the_same_element() {
        let mut unwrapped = 0;
        for ty in [Scalar::Signed(8), Scalar::Unsigned(8)] {
            let (least, greatest) = ty.range().unwrap();
            for (operator, sign) in [(Binary::Add, 1), (Binary::Sub, -1)] {
                for constant in least..=greatest {
                    let sides =
                        [Expression::Variable("j".into()), Expression::integer(constant as i64)];
                    let index = Expression::Binary(operator, ty, sides.into());
                    for bounds in [0..=4, 1..=127, -128..=-120, -200..=5, 250..=255, 100..=300] {
                        let Some((_, offset)) = as_offset(&index, bounds.clone()) else { continue };
                        unwrapped += 1;
                        let element = |at: i128| bounds.contains(&(at as i64)).then_some(at);
                        for j in least..=greatest {
                            let wrapped = (j + sign * constant - least).rem_euclid(256) + least;
                            assert_eq!(element(j + offset), element(wrapped), "{index:?}, {j}");
                        }
                    }
                }
            }
        }
        assert!(unwrapped > 1000, "{unwrapped}");
    }
}
