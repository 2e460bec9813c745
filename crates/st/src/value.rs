//! Values known at compile time.
//!
//! An array may have 16 million elements, so its [`Elements`] are stored as repeated patterns. Its
//! default value, or `[8000000(1, 2)]`, takes no more memory and time than its declaration does.

use std::rc::Rc;

/// A constant. It does not know its [`Type`](crate::Type), which is kept beside it.
#[derive(Clone, Debug, PartialEq)]
pub enum Value {
    /// A value of any scalar type but a real. A BOOL is 0 or 1, an enumeration counts from 0, and
    /// times and dates count nanoseconds.
    Integer(i128),
    /// A value of type REAL or LREAL.
    Real(f64),
    /// The bytes of a STRING, or the UTF-16 units of a WSTRING.
    Text(Rc<[u16]>),
    /// The fields of a structure, in the order of their declaration.
    List(Rc<[Value]>),
    /// The elements of an array.
    Array(Rc<Elements>),
}

impl Value {
    /// The number in a [`Value::Integer`], or `None` for any other kind of value.
    pub fn integer(&self) -> Option<i128> {
        if let Self::Integer(integer) = self { Some(*integer) } else { None }
    }

    /// An array of `length` equal elements.
    pub fn repeated(element: Self, length: usize) -> Self {
        Self::Array(Elements::repeated(element, length).into())
    }

    /// The string `text` as a WSTRING in UTF-16 if `wide`, and otherwise as a STRING in UTF-8.
    pub fn text(text: &str, wide: bool) -> Self {
        Self::Text(match wide {
            true => text.encode_utf16().collect(),
            false => text.bytes().map(u16::from).collect(),
        })
    }

    /// Decodes a string, as a WSTRING if `wide`. Returns `None` if the value is not a string.
    pub fn to_text(&self, wide: bool) -> Option<String> {
        let Self::Text(units) = self else { return None };
        let bytes: Vec<u8> = units.iter().map(|&unit| unit as u8).collect();
        Some(if wide {
            String::from_utf16_lossy(units)
        } else {
            // As at run time, a byte that is not UTF-8 counts as Latin-1.
            let chunks = bytes.utf8_chunks();
            chunks
                .flat_map(|chunk| {
                    chunk.valid().chars().chain(chunk.invalid().iter().map(|&byte| byte.into()))
                })
                .collect()
        })
    }

    /// Whether both values are the very same structure in memory, as two fields with one default
    /// value are.
    pub fn is_shared_with(&self, other: &Self) -> bool {
        matches!((self, other), (Self::List(a), Self::List(b)) if Rc::ptr_eq(a, b))
    }

    /// Whether memory that is all zero holds this value.
    pub fn is_zero(&self) -> bool {
        match self {
            Self::Integer(integer) => *integer == 0,
            Self::Real(real) => real.to_bits() == 0,
            Self::Text(units) => units.is_empty(),
            // Structures of structures can share one value millions of times.
            Self::List(items) => items.chunk_by(Self::is_shared_with).all(|same| same[0].is_zero()),
            Self::Array(elements) => {
                elements.runs().iter().all(|run| run.pattern.iter().all(Self::is_zero))
            }
        }
    }
}

/// A stretch of an array in which one pattern repeats. The last repetition may be cut short.
#[derive(Clone, Debug, PartialEq)]
pub struct Run {
    /// The offset of the run's first element in the array, counted from 0.
    pub start: usize,
    /// The number of elements in the run, over all repetitions.
    pub length: usize,
    /// The values that repeat. The pattern is never empty, and no longer than the run.
    pub pattern: Rc<[Value]>,
}

impl Run {
    fn end(&self) -> usize {
        self.start + self.length
    }

    /// All elements of the run in order, with the pattern repeated.
    pub fn values(&self) -> impl Iterator<Item = &Value> {
        self.pattern.iter().cycle().take(self.length)
    }
}

/// The elements of one dimension of an array.
#[derive(Clone, Debug, Default)]
pub struct Elements(Vec<Run>);

impl Elements {
    /// The elements of an array that holds `value` `length` times.
    pub fn repeated(value: Value, length: usize) -> Self {
        let mut elements = Self::default();
        elements.push([value].into(), length);
        elements
    }

    /// The elements of an array that holds each of `values` once, in order.
    pub fn listed(values: impl IntoIterator<Item = Value>) -> Self {
        let pattern: Rc<[Value]> = values.into_iter().collect();
        let mut elements = Self::default();
        elements.push(pattern.clone(), pattern.len());
        elements
    }

    /// The runs in order. They follow each other without a gap.
    pub fn runs(&self) -> &[Run] {
        &self.0
    }

    pub(crate) fn length(&self) -> usize {
        self.0.last().map_or(0, Run::end)
    }

    /// Appends `length` elements that repeat `pattern`.
    pub(crate) fn push(&mut self, pattern: Rc<[Value]>, length: usize) {
        if length > 0 {
            let pattern = if length < pattern.len() { pattern[..length].into() } else { pattern };
            self.0.push(Run { start: self.length(), length, pattern });
        }
    }

    pub(crate) fn append(&mut self, other: Self) {
        other.0.into_iter().for_each(|run| self.push(run.pattern, run.length));
    }

    /// The runs from the one that holds the element at `offset`.
    fn runs_from(&self, offset: usize) -> &[Run] {
        &self.0[self.0.partition_point(|run| run.end() <= offset)..]
    }

    pub(crate) fn get(&self, offset: usize) -> Option<&Value> {
        let run = self.runs_from(offset).first()?;
        Some(&run.pattern[(offset - run.start) % run.pattern.len()])
    }

    /// The elements from offset `start` up to, but without, `end`.
    pub(crate) fn slice(&self, start: usize, end: usize) -> Self {
        let mut slice = Self::default();
        for run in self.runs_from(start).iter().take_while(|run| run.start < end) {
            let first = start.max(run.start);
            let (length, period) = (end.min(run.end()) - first, run.pattern.len());
            let offsets = (first - run.start..).take(length.min(period));
            slice.push(offsets.map(|at| run.pattern[at % period].clone()).collect(), length);
        }
        slice
    }

    /// Applies `change` to each element. Returns `None` if it does so for any of them.
    pub(crate) fn try_map(&self, change: impl Fn(&Value) -> Option<Value>) -> Option<Self> {
        let run = |run: &Run| {
            Some(Run { pattern: run.pattern.iter().map(&change).collect::<Option<_>>()?, ..*run })
        };
        self.0.iter().map(run).collect::<Option<_>>().map(Self)
    }

    /// These elements as rows of `width`, which must divide their number.
    pub(crate) fn rows(&self, width: usize) -> Self {
        let row = |start: usize| Value::Array(self.slice(start, start + width).into());
        let (mut rows, mut start) = (Self::default(), 0);
        while let Some(run) = self.runs_from(start).first() {
            // Within a run, the rows repeat after as many as its pattern has elements.
            let count = ((run.end() - start) / width).max(1);
            let distinct = 0..count.min(run.pattern.len());
            rows.push(distinct.map(|at| row(start + at * width)).collect(), count);
            start += count * width;
        }
        rows
    }
}

/// Arrays are equal by their elements, however their runs are cut.
impl PartialEq for Elements {
    fn eq(&self, other: &Self) -> bool {
        self.0 == other.0
            || self.0.iter().flat_map(Run::values).eq(other.0.iter().flat_map(Run::values))
    }
}
