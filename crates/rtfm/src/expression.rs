//! Values, and the places that hold them.
//!
//! Every operation is defined for all its operands, as in FORTE: integers wrap, and a division by
//! zero gives 0. The operands of a node may be evaluated in any order, unless its description
//! gives one. Subtrees are shared, so a clone for another instance of a block costs nothing.

use std::rc::Rc;

use fun4_base::Duration;
use fun4_st::Intrinsic;
use fun4_st::tree::{Binary, Unary};

use crate::{DataType, Scalar, Symbol, TimerId};

/// A value, or a place that can also be assigned to.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Expression {
    /// A constant number.
    Literal(Literal),
    /// A value of an enumeration.
    Enumerator(Symbol),
    /// The variable, the parameter or the constant with this name.
    Variable(Symbol),
    /// The address of the block at hand, which the function has
    /// [bound](crate::Instruction::BindBlock) or the routine was given.
    Block,
    /// A variable of the block at hand.
    Member(Symbol),
    /// A variable of the block itself, where the block at hand is a
    /// [copy](crate::Binding::Copy).
    Kept(Symbol),
    /// The data of the last packet for the endpoint with this index.
    Arrival(usize),
    /// A field of a structure.
    Field(Rc<(Expression, Symbol)>),
    /// An element of an array.
    Element(Rc<Element>),
    /// The address of a place.
    Address(Rc<Expression>),
    /// The place that an address refers to.
    Referent(Rc<Expression>),
    /// A place that holds a computed value of this type, until the statement ends.
    Stored(Rc<(DataType, Expression)>),
    /// An array or a structure that is built from all its parts.
    Aggregate(Rc<Aggregate>),
    /// A number as one of another type.
    Convert(Conversion, Rc<Expression>),
    /// A prefix operator on an operand of this type.
    Unary(Unary, Scalar, Rc<Expression>),
    /// An infix operator on two operands of this type. Both are always evaluated.
    Binary(Binary, Scalar, Rc<[Expression; 2]>),
    /// Whether both conditions hold. The second is evaluated only if the first holds.
    AndThen(Rc<[Expression; 2]>),
    /// Whether either condition holds. The second is evaluated only if the first does not hold.
    OrElse(Rc<[Expression; 2]>),
    /// Whether a variable holds a given state of an ECC, or a given [`Flow`].
    Is(Rc<[Expression; 2]>),
    /// One of two values, by a condition.
    Choose(Rc<Choose>),
    /// A condition that mostly holds, which is a hint for the layout of the code.
    Likely(Rc<Expression>),
    /// A call of a function of the run-time support.
    Intrinsic(Intrinsic, Overload, Rc<[Expression]>),
    /// A call of a [`Routine`](crate::Routine) or of an algorithm in C, with its arguments.
    Call(Rc<(Symbol, Vec<Expression>)>),
    /// Stores the second expression in the first, and gives that value.
    Assign(Rc<[Expression; 2]>),
    /// Steps that are evaluated in order. The last one gives the value.
    Sequence(Rc<[Expression]>),
    /// An operation on strings.
    String(Rc<StringOperation>),
    /// The place in the model that a fault is reported at, as an argument of an intrinsic.
    Position(Rc<Position>),
    /// How to go on after a part of a very long routine.
    Flow(Flow),
    /// A question to the kernel or to a service block.
    Query(Query),
}

/// A constant number.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Literal {
    /// True or false.
    Bool(bool),
    /// A signed integer, a duration or a date.
    Signed(i64),
    /// An unsigned integer or a character.
    Unsigned(u64),
    /// A bit string.
    Bits(u64),
    /// The bits of an `f32`. Bits compare exactly, which NaN and -0.0 do not.
    Real32(u32),
    /// The bits of an `f64`.
    Real64(u64),
}

/// A line and a column in a file of the model.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Position {
    /// The file's name without its folder, so that a program does not depend on where it was made.
    pub file: Rc<str>,
    /// The line, from 1.
    pub line: usize,
    /// The column, from 1.
    pub column: usize,
}

/// An element of an array.
#[derive(Debug, PartialEq, Eq)]
pub struct Element {
    /// The place that holds the array.
    pub array: Expression,
    /// The index. It counts from [`BoundsCheck::low`] if it is checked, and otherwise from 0.
    pub index: Expression,
    /// `None` if the index is known to be in range.
    pub check: Option<BoundsCheck>,
}

/// The test of an index. One that is out of range is a fault: a read gives 0, and a write is lost.
#[derive(Debug, PartialEq, Eq)]
pub struct BoundsCheck {
    /// The type of an element.
    pub element: DataType,
    /// The first index of the array.
    pub low: i64,
    /// The last index of the array.
    pub high: i64,
    /// Where the fault is reported.
    pub position: Position,
    /// A variable that holds the index between its test and its use. `None` if the index is
    /// [simple](Expression::is_simple), and so can be computed for each.
    pub temporary: Option<Symbol>,
}

/// An array or a structure that is built from all its parts.
#[derive(Debug, PartialEq, Eq)]
pub struct Aggregate {
    /// The type of the whole.
    pub ty: DataType,
    /// Whether the parts are the elements of an array, and not the fields of a structure.
    pub is_array: bool,
    /// The parts, in order.
    pub parts: Vec<Expression>,
}

/// One of two values, by a condition. Only the chosen value is evaluated.
#[derive(Debug, PartialEq, Eq)]
pub struct Choose {
    /// The type of the values if they are numbers or enumerators, and otherwise `None`.
    pub scalar: Option<DataType>,
    /// The condition, the value where it holds, and the value where it does not.
    pub operands: [Expression; 3],
}

/// A way to turn a number into one of another type.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Conversion {
    /// The same value in another type. An integer that does not fit wraps, and any integer but 0
    /// is true. A real only converts to a real.
    Value {
        /// The type of the operand.
        from: Scalar,
        /// The type of the result.
        to: Scalar,
    },
    /// A real as the nearest signed integer of 64 bits. A half rounds to the even one.
    Round,
    /// The bits that a real of this type is stored as.
    BitsOfReal(Scalar),
    /// The real of this type that is stored as the operand's bits.
    RealOfBits(Scalar),
    /// Whether the lowest bit is set.
    LowestBit,
}

/// Which form of an intrinsic is called.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Overload {
    /// The intrinsic has only one form.
    Only,
    /// The form whose result is a number of this type.
    Scalar(Scalar),
    /// The form for views of strings.
    String,
}

/// An operation on strings. Intrinsics take and give *views*, which refer to characters that are
/// stored elsewhere, so they work on strings of every capacity.
#[derive(Debug, PartialEq, Eq)]
pub enum StringOperation {
    /// A view of constant characters.
    Literal(Characters),
    /// A view of one character.
    Character {
        /// The character, as a number.
        value: Expression,
        /// Whether it is a WCHAR.
        is_wide: bool,
    },
    /// A view of the string in a place, with the type of that string.
    View(DataType, Expression),
    /// The start of a view, up to this many characters.
    Cut(Expression, usize),
    /// Room for the result of an intrinsic, which is its first argument.
    Buffer {
        /// The most characters that the result can have.
        capacity: usize,
        /// Whether the result is a WSTRING.
        is_wide: bool,
    },
    /// A string of this type, with as many characters of a view as fit.
    Copy(DataType, Expression),
}

/// The characters of a constant string.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Characters {
    /// The bytes of a STRING, or the UTF-16 units of a WSTRING.
    pub units: Rc<[u16]>,
    /// Whether they belong to a WSTRING.
    pub is_wide: bool,
}

/// What a part of a very long routine tells its caller to do next.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Flow {
    /// Go on with the next statement.
    On,
    /// Try the further arms of the choice, since none in this part was taken.
    NoArm,
    /// Leave the innermost loop.
    Exit,
    /// Start the next round of the innermost loop.
    Continue,
    /// Leave the routine.
    Return,
}

/// A question to the kernel or to a service block. Asking can change the next answer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Query {
    /// Whether the expiry that the running job carries has not been cancelled since.
    ExpiryCounts(TimerId),
    /// As [`Self::ExpiryCounts`], by the job that then delivers the expiry.
    ExpiryIsDelivered(TimerId),
    /// Whether the timer neither runs nor has an expiry on its way.
    TimerIsIdle(TimerId),
    /// Whether the service block at hand has marked the output with this index. It takes the mark.
    TakeMark(usize),
    /// Takes the steps of the offline schedule that are due, and gives the time until the next.
    RunSequencer,
}

impl Expression {
    /// A signed integer.
    pub fn integer(value: i64) -> Self {
        Self::Literal(Literal::Signed(value))
    }

    /// A duration, in nanoseconds.
    pub fn duration(duration: Duration) -> Self {
        Self::integer(i64::try_from(duration.nanos()).unwrap_or(i64::MAX))
    }

    /// A call of the routine with this symbol.
    pub fn call(routine: Symbol, arguments: Vec<Self>) -> Self {
        Self::Call((routine, arguments).into())
    }

    /// A field of this structure.
    pub fn field(self, field: Symbol) -> Self {
        Self::Field((self, field).into())
    }

    /// The element of this array at an offset from 0 that is known to be in range.
    pub fn element(self, offset: Self) -> Self {
        Self::Element(Element { array: self, index: offset, check: None }.into())
    }

    /// The address of this place.
    pub fn address(self) -> Self {
        match self {
            Self::Referent(address) => Rc::unwrap_or_clone(address),
            place => Self::Address(place.into()),
        }
    }

    /// The place that this address refers to.
    pub fn referent(self) -> Self {
        Self::Referent(self.into())
    }

    /// Whether this variable holds `state`, which is a state of an ECC or a [`Flow`].
    pub fn is(self, state: Self) -> Self {
        Self::Is([self, state].into())
    }

    /// Whether this expression or any inside it passes `test`.
    pub fn any(&self, test: &impl Fn(&Self) -> bool) -> bool {
        let any_of = |operands: &[Self]| operands.iter().any(|operand| operand.any(test));
        test(self)
            || match self {
                Self::Literal(_)
                | Self::Enumerator(_)
                | Self::Variable(_)
                | Self::Block
                | Self::Member(_)
                | Self::Kept(_)
                | Self::Arrival(_)
                | Self::Position(_)
                | Self::Flow(_)
                | Self::Query(_) => false,
                Self::Field(field) => field.0.any(test),
                Self::Address(operand)
                | Self::Referent(operand)
                | Self::Convert(_, operand)
                | Self::Unary(_, _, operand)
                | Self::Likely(operand) => operand.any(test),
                Self::Binary(_, _, operands)
                | Self::AndThen(operands)
                | Self::OrElse(operands)
                | Self::Is(operands)
                | Self::Assign(operands) => any_of(&operands[..]),
                Self::Intrinsic(_, _, operands) | Self::Sequence(operands) => any_of(operands),
                Self::Element(element) => element.array.any(test) || element.index.any(test),
                Self::Stored(stored) => stored.1.any(test),
                Self::Aggregate(aggregate) => any_of(&aggregate.parts),
                Self::Choose(choose) => any_of(&choose.operands),
                Self::Call(call) => any_of(&call.1),
                Self::String(operation) => match &**operation {
                    StringOperation::Literal(_) | StringOperation::Buffer { .. } => false,
                    StringOperation::Character { value: operand, .. }
                    | StringOperation::View(_, operand)
                    | StringOperation::Cut(operand, _)
                    | StringOperation::Copy(_, operand) => operand.any(test),
                },
            }
    }

    /// Whether evaluating this needs the block at hand.
    pub fn uses_block(&self) -> bool {
        self.any(&|part| {
            matches!(
                part,
                Self::Block | Self::Member(_) | Self::Kept(_) | Self::Query(Query::TakeMark(_))
            )
        })
    }

    /// Whether this only reads variables, converts them, and adds, subtracts or multiplies integers.
    /// Such an expression is cheap, changes nothing and cannot fault, so it may be evaluated twice.
    pub fn is_simple(&self) -> bool {
        !self.any(&|part| match part {
            Self::Literal(_)
            | Self::Variable(_)
            | Self::Member(_)
            | Self::Field(..)
            | Self::Referent(_)
            | Self::Convert(..) => false,
            Self::Binary(Binary::Add | Binary::Sub | Binary::Mul, ty, _) => {
                matches!(ty, Scalar::Real(_))
            }
            _ => true,
        })
    }
}
