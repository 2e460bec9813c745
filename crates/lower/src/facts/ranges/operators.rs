//! The operators and conversions of Structured Text on ranges. Each rule holds all that the
//! run-time support in `runtime/st` can give. What can overflow can be any value.

use fun4_st::tree::{Binary, Unary};
use fun4_st::{Elementary, Intrinsic, Kind, Type};

use super::range::Range::{self, Any, Integers, Reals};

/// The range of the results, if each is known and `ty` holds them all.
fn fitting(results: impl IntoIterator<Item = Option<i128>>, ty: Elementary) -> Range {
    let one = |result: Option<i128>| result.filter(|&it| ty.holds(it)).map_or(Any, Range::exactly);
    results.into_iter().map(one).reduce(|all, one| all.join(&one)).unwrap_or(Any)
}

/// The range of the results, rounded to `ty`, if all are finite. Rounding keeps their order.
fn finite(results: impl IntoIterator<Item = f64>, ty: Elementary) -> Range {
    let rounded = |real: f64| if ty == Elementary::Real { f64::from(real as f32) } else { real };
    let one = |real: f64| if real.is_finite() { Reals(real, real) } else { Any };
    results.into_iter().map(rounded).map(one).reduce(|all, one| all.join(&one)).unwrap_or(Any)
}

fn corners<T: Copy>((a, b): (T, T), (c, d): (T, T)) -> [(T, T); 4] {
    [(a, c), (a, d), (b, c), (b, d)]
}

pub(super) fn unary(operator: Unary, operand: &Range, ty: Elementary) -> Range {
    match (operator, operand) {
        (Unary::Negate, &Reals(a, b)) => Reals(-b, -a),
        (Unary::Negate, &Integers(a, b)) => fitting([Some(-a), Some(-b)], ty),
        (Unary::Not, &Integers(a, b)) if ty.is_unsigned() => Integers(ty.wrap(!b), ty.wrap(!a)),
        _ => Any,
    }
}

/// An operator whose operands and result have the type `ty`, which is BOOL for a comparison.
pub(super) fn binary(operator: Binary, left: &Range, right: &Range, ty: Elementary) -> Range {
    if operator.compares() {
        let can_be = |holds| assuming(operator, holds, left, right).is_some();
        return Integers((!can_be(false)).into(), can_be(true).into());
    }
    match (left, right) {
        (&Integers(a, b), &Integers(c, d)) => on_integers(operator, (a, b), (c, d), ty),
        (&Reals(a, b), &Reals(c, d)) => {
            let apply: fn((f64, f64)) -> f64 = match operator {
                Binary::Add => |(x, y)| x + y,
                Binary::Sub => |(x, y)| x - y,
                Binary::Mul => |(x, y)| x * y,
                Binary::Div if c > 0.0 || d < 0.0 => |(x, y)| x / y,
                _ => return Any,
            };
            finite(corners((a, b), (c, d)).map(apply), ty)
        }
        _ => Any,
    }
}

fn on_integers(operator: Binary, left: (i128, i128), right: (i128, i128), ty: Elementary) -> Range {
    let ((a, b), (c, d)) = (left, right);
    let at_corners = |apply: fn(i128, i128) -> Option<i128>| {
        fitting(corners(left, right).map(|(x, y)| apply(x, y)), ty)
    };
    let is_exact = a == b && c == d;
    match operator {
        Binary::Add => at_corners(i128::checked_add),
        Binary::Sub => at_corners(i128::checked_sub),
        Binary::Mul => at_corners(i128::checked_mul),
        // A quotient is largest next to a divisor of 0, which itself gives 0.
        Binary::Div => {
            let divisors = [c, d, -1, 0, 1].into_iter().filter(|divisor| (c..=d).contains(divisor));
            let quotients = |divisor| [a, b].map(|x| Some(x.checked_div(divisor).unwrap_or(0)));
            fitting(divisors.flat_map(quotients), ty)
        }
        Binary::Mod if c == d && c > 0 && a >= 0 && a / c == b / c => Integers(a % c, b % c),
        Binary::Mod => {
            let most = (c.abs().max(d.abs()) - 1).max(0);
            Integers(a.clamp(-most, 0), b.clamp(0, most))
        }
        Binary::And if is_exact || ty == Elementary::Bool => Integers(a & c, b & d),
        Binary::And if a >= 0 && c >= 0 => Integers(0, b.min(d)),
        Binary::Or if is_exact || ty == Elementary::Bool => Integers(a | c, b | d),
        Binary::Xor if is_exact => Range::exactly(a ^ c),
        _ => Any,
    }
}

/// What is left of the operands of a comparison where it `holds`, or where it does not. `None` if
/// it cannot come out so.
pub(super) fn assuming(
    operator: Binary,
    holds: bool,
    left: &Range,
    right: &Range,
) -> Option<[Range; 2]> {
    use Binary::{Eq, Ge, Gt, Le, Lt, Ne};
    let relation = match (operator, holds) {
        (_, true) => operator,
        (Eq, _) => Ne,
        (Ne, _) => Eq,
        (Lt, _) => Ge,
        (Le, _) => Gt,
        (Gt, _) => Le,
        _ => Lt,
    };
    // Only NaN fails both a comparison and its opposite.
    let is_number = holds && operator != Ne;
    let reals = |range: &Range| match *range {
        Reals(least, greatest) => Some((least, greatest)),
        Any if is_number => Some((f64::NEG_INFINITY, f64::INFINITY)),
        _ => None,
    };
    if let (&Integers(a, b), &Integers(c, d)) = (left, right) {
        let gap = i128::from(matches!(relation, Lt | Gt));
        let without = |(low, high): (i128, i128), only: Option<i128>| {
            (low + i128::from(only == Some(low)), high - i128::from(only == Some(high)))
        };
        let sides = match relation {
            Lt | Le => [(a, b.min(d - gap)), (c.max(a + gap), d)],
            Gt | Ge => [(a.max(c + gap), b), (c, d.min(b - gap))],
            Eq => [(a.max(c), b.min(d)); 2],
            _ => [without((a, b), right.only_integer()), without((c, d), left.only_integer())],
        };
        let is_possible = sides.iter().all(|(low, high)| low <= high);
        return is_possible.then(|| sides.map(|(low, high)| Integers(low, high)));
    }
    let sides = match (reals(left), reals(right), relation) {
        (Some((a, b)), Some((c, d)), Lt | Le) => [(a, b.min(d)), (c.max(a), d)],
        (Some((a, b)), Some((c, d)), Gt | Ge) => [(a.max(c), b), (c, d.min(b))],
        _ => return Some([left.clone(), right.clone()]),
    };
    let is_possible = sides.iter().all(|(low, high)| low <= high);
    is_possible.then(|| sides.map(|(low, high)| Reals(low, high)))
}

pub(super) fn convert(value: &Range, from: &Type, to: &Type) -> Range {
    let (Some(from), Some(to)) = (from.elementary(), to.elementary()) else { return Any };
    match (value, to.kind()) {
        // Between a real and a bit string, the bits are kept and not the value.
        (Integers(..), Kind::Real) if from.kind() == Kind::Bits && from != Elementary::Bool => Any,
        (Reals(..), Kind::Bits) => Any,
        (&Integers(a, b), Kind::Real) if to == Elementary::Real => {
            Reals((a as f32).into(), (b as f32).into())
        }
        (&Integers(a, b), Kind::Real) => Reals(a as f64, b as f64),
        (&Integers(a, b), _) => fitting([Some(a), Some(b)], to),
        (&Reals(a, b), Kind::Real) => finite([a, b], to),
        (&Reals(a, b), _) => fitting([a, b].map(|real| Some(real.round_ties_even() as i128)), to),
        _ => Any,
    }
}

pub(super) fn intrinsic(intrinsic: Intrinsic, arguments: &[Range], ty: Elementary) -> Range {
    match (intrinsic, arguments) {
        (Intrinsic::Min, &[Integers(a, b), Integers(c, d)]) => Integers(a.min(c), b.min(d)),
        (Intrinsic::Max, &[Integers(a, b), Integers(c, d)]) => Integers(a.max(c), b.max(d)),
        (Intrinsic::Min, &[Reals(a, b), Reals(c, d)]) => Reals(a.min(c), b.min(d)),
        (Intrinsic::Max, &[Reals(a, b), Reals(c, d)]) => Reals(a.max(c), b.max(d)),
        // These two give their second argument if the first is NaN.
        (Intrinsic::Min, &[Any, Reals(_, d)]) => Reals(f64::NEG_INFINITY, d),
        (Intrinsic::Max, &[Any, Reals(c, _)]) => Reals(c, f64::INFINITY),
        (Intrinsic::Abs, &[Integers(a, b)]) => {
            fitting([a, b, 0.clamp(a, b)].map(i128::checked_abs), ty)
        }
        (Intrinsic::Abs, &[Reals(a, b)]) => finite([a, b, 0.0_f64.clamp(a, b)].map(f64::abs), ty),
        (Intrinsic::Truncate, &[Reals(a, b)]) => fitting([a, b].map(|real| Some(real as i128)), ty),
        _ => Any,
    }
}
