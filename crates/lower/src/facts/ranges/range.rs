//! What is known of a value: an interval for a number, and one for each part of anything larger.

use std::rc::Rc;

use fun4_st::{Kind, Type, Value};

/// An array of more bytes than this has one range for all its elements.
const LARGEST_TABLE: u64 = 4 << 10;
/// Nothing is known of a structure of more bytes than this, unless its members are assigned.
const LARGEST_STRUCTURE: u64 = 64 << 10;
/// An unknown array or structure of more parts than this stays unknown when a part is assigned.
const MOST_PARTS: usize = 512;

/// A set of values that is never empty. Like a [`Value`], it does not know its type.
#[derive(Clone, Debug, PartialEq)]
pub(super) enum Range {
    /// Any value of the type, which for a real includes NaN.
    Any,
    /// The least and the greatest value of a scalar that is not a real.
    Integers(i128, i128),
    /// The least and the greatest value of a real that is not NaN.
    Reals(f64, f64),
    /// The members of a structure or the elements of an array. A large array has only one, which
    /// stands for all.
    Parts(Rc<[Range]>),
}

/// The members or elements that an access can mean, counted from 0.
#[derive(Clone)]
pub(super) struct Selector {
    pub first: usize,
    pub last: usize,
    /// How many there are in all.
    pub count: usize,
    /// If the index can be out of range: what is read then. A write then goes nowhere.
    pub outside: Option<Range>,
}

impl Range {
    pub fn exactly(value: i128) -> Self {
        Self::Integers(value, value)
    }

    /// The range of a constant.
    pub fn of(value: &Value, ty: &Type) -> Self {
        match (value, ty) {
            (&Value::Integer(integer), _) => Self::exactly(integer),
            (&Value::Real(real), _) if !real.is_nan() => Self::Reals(real, real),
            (Value::List(items), Type::Struct(structure)) if ty.size() <= LARGEST_STRUCTURE => {
                let members = items.iter().zip(&structure.fields);
                Self::Parts(members.map(|(item, field)| Self::of(item, &field.ty)).collect())
            }
            (Value::Array(items), Type::Array(array)) => {
                let (runs, element) = (items.runs().iter(), |item| Self::of(item, &array.element));
                if ty.size() <= LARGEST_TABLE {
                    return Self::Parts(runs.flat_map(|run| run.values()).map(element).collect());
                }
                let all = runs.flat_map(|run| run.pattern.iter()).map(element);
                Self::Parts([all.reduce(|all, one| all.join(&one)).unwrap_or(Self::Any)].into())
            }
            _ => Self::Any,
        }
    }

    /// The range of memory that is all zero, whatever initial values the type declares.
    pub fn zero(ty: &Type) -> Self {
        match ty {
            Type::Struct(structure) if ty.size() <= LARGEST_STRUCTURE => {
                Self::Parts(structure.fields.iter().map(|field| Self::zero(&field.ty)).collect())
            }
            Type::Array(array) => {
                let count = if ty.size() <= LARGEST_TABLE { array.length } else { 1 };
                Self::Parts(vec![Self::zero(&array.element); count].into())
            }
            Type::Elementary(_) | Type::Enum(_) => Self::of(&ty.initial(), ty),
            Type::Struct(_) | Type::String { .. } => Self::Any,
        }
    }

    pub fn integers(&self) -> Option<(i128, i128)> {
        if let &Self::Integers(least, greatest) = self { Some((least, greatest)) } else { None }
    }

    /// The one value of a range that has no other, and is not one of reals.
    pub fn only_integer(&self) -> Option<i128> {
        self.integers().filter(|(least, greatest)| least == greatest).map(|(only, _)| only)
    }

    /// This range without what a variable of type `ty` cannot hold.
    pub fn within(self, ty: &Type) -> Self {
        let (low, high) = match ty {
            Type::Elementary(scalar) if scalar.kind() != Kind::Real => scalar.range(),
            // C can store any number in an enumeration.
            Type::Enum(_) => (i32::MIN.into(), u32::MAX.into()),
            _ => return self,
        };
        let (least, greatest) = self.integers().unwrap_or((low, high));
        Self::Integers(least.clamp(low, high), greatest.clamp(low, high))
    }

    /// The smallest range that holds both.
    pub fn join(&self, other: &Self) -> Self {
        match (self, other) {
            (&Self::Integers(a, b), &Self::Integers(c, d)) => Self::Integers(a.min(c), b.max(d)),
            (&Self::Reals(a, b), &Self::Reals(c, d)) => Self::Reals(a.min(c), b.max(d)),
            (Self::Parts(ours), Self::Parts(theirs)) if Rc::ptr_eq(ours, theirs) => self.clone(),
            (Self::Parts(ours), Self::Parts(theirs)) if ours.len() == theirs.len() => {
                Self::Parts(ours.iter().zip(&**theirs).map(|(a, b)| a.join(b)).collect())
            }
            _ => Self::Any,
        }
    }

    /// What an access to a member or an element can read.
    pub fn part(&self, selector: &Selector) -> Self {
        let Self::Parts(parts) = self else { return Self::Any };
        let is_listed = parts.len() == selector.count;
        let meant = if is_listed { &parts[selector.first..=selector.last] } else { parts };
        let all = meant.iter().chain(&selector.outside).cloned();
        all.reduce(|all, one| all.join(&one)).unwrap_or(Self::Any)
    }

    /// This range after `value` is assigned to the part at the end of `path`. A part that may or
    /// may not be meant keeps its old values too.
    pub fn with(&self, path: &[Selector], value: &Self) -> Self {
        let [selector, rest @ ..] = path else { return value.clone() };
        let mut parts = match self {
            Self::Parts(parts) => parts.to_vec(),
            _ if selector.count <= MOST_PARTS => vec![Self::Any; selector.count],
            _ => return Self::Any,
        };
        let is_listed = parts.len() == selector.count;
        let is_certain = is_listed && selector.first == selector.last && selector.outside.is_none();
        let meant = if is_listed { &mut parts[selector.first..=selector.last] } else { &mut parts };
        for part in meant {
            let assigned = part.with(rest, value);
            *part = if is_certain { assigned } else { part.join(&assigned) };
        }
        Self::Parts(parts.into())
    }
}

/// The steps that it takes to make or to copy the range of a value of this type.
pub(super) fn weight(ty: &Type) -> usize {
    1 + (ty.size().min(LARGEST_STRUCTURE) / 64) as usize
}
