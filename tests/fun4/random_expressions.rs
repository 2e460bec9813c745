//! Random expressions, compiled to C, against an evaluator that shares no code with fun4.

use fastrand::Rng;

use crate::structured_text::{outputs, program};

#[derive(Clone, Copy, PartialEq)]
enum Family {
    Signed,
    Unsigned,
    Bits,
    Real,
}

#[derive(Clone, Copy, PartialEq)]
struct Ty(&'static str, Family, u32);

const BOOL: Ty = Ty("BOOL", Family::Bits, 1);
const TYPES: [Ty; 15] = [
    BOOL,
    Ty("SINT", Family::Signed, 8),
    Ty("INT", Family::Signed, 16),
    Ty("DINT", Family::Signed, 32),
    Ty("LINT", Family::Signed, 64),
    Ty("USINT", Family::Unsigned, 8),
    Ty("UINT", Family::Unsigned, 16),
    Ty("UDINT", Family::Unsigned, 32),
    Ty("ULINT", Family::Unsigned, 64),
    Ty("BYTE", Family::Bits, 8),
    Ty("WORD", Family::Bits, 16),
    Ty("DWORD", Family::Bits, 32),
    Ty("LWORD", Family::Bits, 64),
    Ty("REAL", Family::Real, 32),
    Ty("LREAL", Family::Real, 64),
];

#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
enum Number {
    Whole(i128),
    Real(f64),
}

use Number::{Real, Whole};

impl Ty {
    fn is_integer(self) -> bool {
        matches!(self.1, Family::Signed | Family::Unsigned)
    }

    fn fit(self, number: Number) -> Number {
        let unused = 128 - self.2;
        match (self.1, number) {
            (Family::Real, Whole(whole)) if self.2 == 32 => Real((whole as f32).into()),
            (Family::Real, Whole(whole)) => Real(whole as f64),
            (Family::Real, Real(real)) => {
                Real(if self.2 == 32 { (real as f32).into() } else { real })
            }
            (_, Real(real)) => self.fit(Whole(real.round_ties_even() as i128)),
            (Family::Signed, Whole(whole)) => Whole(whole << unused >> unused),
            (_, Whole(whole)) => Whole(((whole as u128) << unused >> unused) as i128),
        }
    }
}

struct Generator {
    random: Rng,
    variables: Vec<String>,
}

impl Generator {
    fn ty(&mut self, is_wanted: impl Fn(&Ty) -> bool) -> Ty {
        self.random.choice(TYPES.into_iter().filter(is_wanted).collect::<Vec<_>>()).unwrap()
    }

    /// Mostly a variable, so that the C computes it; else a literal, so that fun4 does.
    fn leaf(&mut self, ty: Ty) -> (String, Number) {
        let half = 1_i128 << (ty.2 - 1);
        let wholes =
            [0, 1, -1, half, half - 1, self.random.i128(-9..70), self.random.i64(..).into()];
        let value = ty.fit(match ty.1 {
            Family::Real => Real(f64::from(self.random.i32(-4000..4000)) / 8.0),
            _ => Whole(self.random.choice(wholes).unwrap()),
        });
        let literal = match value {
            Whole(whole) => format!("{}#{whole}", ty.0),
            Real(real) => format!("{}#{real:?}", ty.0),
        };
        if self.random.u8(..4) == 0 {
            return (literal, value);
        }
        self.variables.push(format!("v{}: {} := {literal}", self.variables.len(), ty.0));
        (format!("v{}", self.variables.len() - 1), value)
    }

    fn expression(&mut self, ty: Ty, depth: u32) -> (String, Number) {
        if depth == 0 {
            return self.leaf(ty);
        }
        let made = match (self.random.u8(..8), ty.1) {
            (0, _) => self.selection(ty, depth - 1),
            (1..4, _) if ty == BOOL => self.comparison(depth - 1),
            (1, _) => self.conversion(ty, depth - 1),
            (2 | 3, Family::Bits) => self.shift(ty, depth - 1),
            _ => self.operation(ty, depth - 1),
        };
        match made {
            // Beyond this, a real has no defined integer, and may become infinite.
            Some((_, Real(real))) if real.is_nan() || real.abs() >= 1e15 => self.leaf(ty),
            Some((text, value)) => (text, ty.fit(value)),
            None => self.leaf(ty),
        }
    }

    fn selection(&mut self, ty: Ty, depth: u32) -> Option<(String, Number)> {
        let [(a, x), (b, y)] = [(); 2].map(|()| self.expression(ty, depth));
        Some(match self.random.u8(..3) {
            0 => (format!("MIN({a}, {b})"), if x < y { x } else { y }),
            1 => (format!("MAX({a}, {b})"), if x < y { y } else { x }),
            _ => {
                let (gate, is_set) = self.expression(BOOL, depth);
                (format!("SEL({gate}, {a}, {b})"), if is_set == Whole(1) { y } else { x })
            }
        })
    }

    fn comparison(&mut self, depth: u32) -> Option<(String, Number)> {
        let ty = self.ty(|_| true);
        let [(a, x), (b, y)] = [(); 2].map(|()| self.expression(ty, depth));
        let cases = [
            ("<", x < y),
            ("<=", x <= y),
            ("=", x == y),
            ("<>", x != y),
            (">=", x >= y),
            (">", x > y),
        ];
        let (operator, holds) = self.random.choice(cases)?;
        Some((format!("({a} {operator} {b})"), Whole(holds.into())))
    }

    fn conversion(&mut self, to: Ty, depth: u32) -> Option<(String, Number)> {
        let from = self.ty(|from| match to.1 {
            _ if *from == to || *from == BOOL => false,
            Family::Bits => matches!(from.1, Family::Bits | Family::Unsigned),
            _ => from.1 != Family::Bits,
        });
        let (text, value) = self.expression(from, depth);
        Some((format!("{}_TO_{}({text})", from.0, to.0), value))
    }

    fn shift(&mut self, ty: Ty, depth: u32) -> Option<(String, Number)> {
        let (a, Whole(x)) = self.expression(ty, depth) else { return None };
        let (b, Whole(count)) = self.leaf(TYPES[5]) else { return None };
        let (width, turn) = (i128::from(ty.2), count % i128::from(ty.2));
        let (name, value) = self.random.choice([
            ("SHL", if count < width { x << count } else { 0 }),
            ("SHR", if count < width { x >> count } else { 0 }),
            ("ROL", x << turn | x >> (width - turn)),
            ("ROR", x >> turn | x << (width - turn)),
        ])?;
        Some((format!("{name}({a}, {b})"), Whole(value)))
    }

    /// The right operand may be of a narrower type, which widens by itself.
    fn operation(&mut self, ty: Ty, depth: u32) -> Option<(String, Number)> {
        let narrower = self.ty(|other| {
            *other == ty
                || other.2 < ty.2
                    && (other.1 == ty.1 || other.1 == Family::Unsigned && ty.is_integer())
        });
        let ((a, x), (b, y)) = (self.expression(ty, depth), self.expression(narrower, depth));
        let cases = match (x, y) {
            (Whole(x), Whole(y)) if ty.is_integer() => vec![
                ("+", Whole(x + y)),
                ("-", Whole(x - y)),
                ("*", Whole(x.wrapping_mul(y))),
                ("/", Whole(x.checked_div(y).unwrap_or(0))),
                ("MOD", Whole(x.checked_rem(y).unwrap_or(0))),
            ],
            (Whole(x), Whole(y)) => {
                let Whole(inverse) = narrower.fit(Whole(!y)) else { return None };
                vec![
                    ("AND", Whole(x & y)),
                    ("OR", Whole(x | y)),
                    ("XOR", Whole(x ^ y)),
                    ("AND NOT", Whole(x & inverse)),
                ]
            }
            (Real(x), Real(y)) => {
                vec![("+", Real(x + y)), ("-", Real(x - y)), ("*", Real(x * y)), ("/", Real(x / y))]
            }
            _ => return None,
        };
        let (operator, value) = self.random.choice(cases)?;
        Some((format!("({a} {operator} {b})"), value))
    }
}

#[test]
fn compiled_expressions_agree_with_the_evaluator() {
    for seed in 0..3 {
        let mut generator = Generator { random: Rng::with_seed(seed), variables: Vec::new() };
        let cases: Vec<(Ty, (String, Number))> = (0..200)
            .map(|_| {
                let ty = generator.ty(|_| true);
                (ty, generator.expression(ty, 3))
            })
            .collect();
        let mut text = String::new();
        for (index, (ty, (expression, _))) in cases.iter().enumerate() {
            generator.variables.push(format!("r{index}: {}", ty.0));
            text += &format!("r{index} := {expression};\n");
        }
        let data = outputs(program(&generator.variables.join(", "), &text));
        for (index, (ty, (expression, expected))) in cases.iter().enumerate() {
            let found = &data[format!("r{index}")];
            let whole = found
                .as_bool()
                .map(i128::from)
                .or(found.as_number().and_then(|number| number.as_i128()));
            let found = if ty.1 == Family::Real {
                found.as_f64().map(|real| ty.fit(Real(real)))
            } else {
                whole.map(Whole)
            };
            assert_eq!(found, Some(*expected), "seed {seed}: {expression}");
        }
    }
}
