//! Structured Text as it is written, before any name is resolved.

use fun4_diagnostics::{Span, Spanned};

use crate::{Type, Value};

/// A name, with its package if one is written: `iec61499::events::E_SR`.
pub type Name = Spanned<String>;

/// An expression as it is written, with its place.
#[derive(Clone, Debug)]
pub struct Expression {
    /// The outermost operation, with its operands.
    pub kind: ExpressionKind,
    /// The text of the whole expression.
    pub span: Span,
}

impl Expression {
    /// Whether the expression is a call or contains one.
    pub(crate) fn has_call(&self) -> bool {
        use ExpressionKind::*;
        match &self.kind {
            Call(..) => true,
            Number(_) | Text { .. } | Typed(..) | Enumerator { .. } | Name(_) => false,
            Member(one, _) | Unary(_, one) => one.has_call(),
            Part { whole: a, index: b, .. } | Index(a, b) | Binary(_, a, b) => {
                a.has_call() || b.has_call()
            }
            Array(runs) => runs.iter().flat_map(|(_, items)| items).any(Self::has_call),
            Struct { fields, .. } => fields.iter().any(|(_, value)| value.has_call()),
        }
    }
}

/// The forms that an [`Expression`] can have.
#[derive(Clone, Debug)]
pub enum ExpressionKind {
    /// A number without a type of its own. It takes the type that its surroundings ask for.
    Number(Value),
    /// A string literal without a type prefix. It is a character where one is expected.
    Text {
        /// Whether the literal is in double quotes, as a WSTRING is.
        wide: bool,
        /// The characters of the literal, with its `$` escapes decoded.
        value: Value,
    },
    /// A literal that states its type, as `INT#5` and `T#1s` do.
    Typed(Type, Value),
    /// A value of an enumeration together with its type, as in `Colour#Red`.
    Enumerator {
        /// The name of the enumeration, before the `#`.
        ty: Name,
        /// The name of the value, after the `#`.
        value: Name,
    },
    /// A name on its own, such as that of a variable, a constant or a function.
    Name(String),
    /// `whole.name`: a field of a structure, or a member of an adapter, an inner block or `THIS`.
    Member(Box<Expression>, Name),
    /// Partial access to a bit string, as in `word.%X3`.
    Part {
        /// The bit string that the part is taken from.
        whole: Box<Expression>,
        /// The width of the part in bits: 1 for `%X`, 8 for `%B`, and so on.
        bits: u32,
        /// Which part of that width is meant, counted from 0 at the least significant end.
        index: Box<Expression>,
    },
    /// `whole[index]`: an element of an array or a character of a string.
    Index(Box<Expression>, Box<Expression>),
    /// A call: what is called, and the arguments in written order.
    Call(Box<Expression>, Vec<Argument>),
    /// A prefix operator with its operand.
    Unary(Unary, Box<Expression>),
    /// An infix operator with its left and its right operand.
    Binary(Binary, Box<Expression>, Box<Expression>),
    /// An array initialiser, as runs of elements, each with how often it is repeated. In
    /// `[3(1, 2)]` the run `1, 2` is repeated 3 times.
    Array(Vec<(usize, Vec<Expression>)>),
    /// A structure initialiser, as in `(x := 1, y := 2)`.
    Struct {
        /// The name of the structure's type, or `None` if the surroundings must give the type.
        ty: Option<Name>,
        /// The fields that are written, each with its value.
        fields: Vec<(Name, Expression)>,
    },
}

/// An operator that stands before its one operand.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Unary {
    /// `-`, arithmetic negation.
    Negate,
    /// `NOT`, which inverts a BOOL or each bit of a bit string.
    Not,
}

/// An operator that stands between two operands.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Binary {
    /// `OR`, on BOOLs or on each bit of two bit strings.
    Or,
    /// `XOR`, on BOOLs or on each bit of two bit strings.
    Xor,
    /// `AND`, on BOOLs or on each bit of two bit strings.
    And,
    /// `=`, equal.
    Eq,
    /// `<>`, not equal.
    Ne,
    /// `<`, less than.
    Lt,
    /// `<=`, less than or equal.
    Le,
    /// `>`, greater than.
    Gt,
    /// `>=`, greater than or equal.
    Ge,
    /// `+`, addition.
    Add,
    /// `-`, subtraction.
    Sub,
    /// `*`, multiplication.
    Mul,
    /// `/`, division. That of integers rounds toward zero.
    Div,
    /// `MOD`, the remainder of the division of integers.
    Mod,
    /// `**`, exponentiation.
    Power,
}

impl Binary {
    /// Each operator with its symbol, the name of its standard function, and its precedence, where
    /// a higher number binds tighter. The rows must be in the order of the variants.
    pub(crate) const TABLE: [(Self, &str, &str, u8); 15] = [
        (Self::Or, "OR", "OR", 1),
        (Self::Xor, "XOR", "XOR", 2),
        (Self::And, "AND", "AND", 3),
        (Self::Eq, "=", "EQ", 4),
        (Self::Ne, "<>", "NE", 4),
        (Self::Lt, "<", "LT", 5),
        (Self::Le, "<=", "LE", 5),
        (Self::Gt, ">", "GT", 5),
        (Self::Ge, ">=", "GE", 5),
        (Self::Add, "+", "ADD", 6),
        (Self::Sub, "-", "SUB", 6),
        (Self::Mul, "*", "MUL", 7),
        (Self::Div, "/", "DIV", 7),
        (Self::Mod, "MOD", "MOD", 7),
        (Self::Power, "**", "EXPT", 8),
    ];

    /// The operator as it is written in Structured Text, such as `<>`.
    pub fn symbol(self) -> &'static str {
        Self::TABLE[self as usize].1
    }

    /// Whether the operator is one of the six comparisons, whose result is a BOOL.
    pub fn compares(self) -> bool {
        matches!(self, Self::Eq | Self::Ne | Self::Lt | Self::Le | Self::Gt | Self::Ge)
    }
}

/// One argument of a call.
#[derive(Clone, Debug)]
pub struct Argument {
    /// The name of the parameter, or `None` if the argument is matched by its position.
    pub name: Option<Name>,
    /// Whether the argument is written as an input or as an output.
    pub direction: Direction,
    /// The value that is passed, or the variable that receives an output.
    pub value: Expression,
}

/// How an [`Argument`] is joined to its parameter.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Direction {
    /// `name := value`, or an argument without a name.
    In,
    /// `name => variable`: the variable receives the output after the call.
    Out,
    /// `NOT name => variable`: the variable receives the inverted output.
    OutNegated,
}

/// A statement as it is written.
#[derive(Clone, Debug)]
pub enum Statement {
    /// `target := value`, with the target first.
    Assign(Expression, Expression),
    /// A call whose result, if it has one, is not used.
    Call(Expression),
    /// The condition and the body of the `IF` and of each `ELSIF`, and then the body of the `ELSE`.
    If(Vec<(Expression, Vec<Statement>)>, Vec<Statement>),
    /// `CASE selector OF ... END_CASE`.
    Case {
        /// The value that is compared with the labels.
        selector: Expression,
        /// The labels and the body of each arm, in written order.
        arms: Vec<(Vec<Bounds>, Vec<Statement>)>,
        /// The body of the `ELSE`, which is empty if there is none.
        otherwise: Vec<Statement>,
    },
    /// `FOR counter := first TO last BY step DO ... END_FOR`.
    For {
        /// The variable that the loop counts with.
        counter: Expression,
        /// The first and the last value of the counter, both inclusive.
        bounds: Box<[Expression; 2]>,
        /// The value after `BY`. Without one, the step is 1.
        step: Option<Expression>,
        /// The statements that are repeated.
        body: Vec<Statement>,
    },
    /// `WHILE`: the condition, which is tested before each round, and the body.
    While(Expression, Vec<Statement>),
    /// `REPEAT`: the body, and the condition after `UNTIL` that ends the loop.
    Repeat(Vec<Statement>, Expression),
    /// `EXIT`, which leaves the innermost loop. The span is for the message if there is no loop.
    Exit(Span),
    /// `CONTINUE`, which ends the present round of the innermost loop.
    Continue(Span),
    /// `RETURN`, which leaves the algorithm, method or function.
    Return,
}

/// `low..high`, or one value: a dimension of an array, a subrange, or a label of a `CASE`.
#[derive(Clone, Debug)]
pub struct Bounds {
    /// The lower bound, or the one value.
    pub low: Expression,
    /// The upper bound, which is inclusive, or `None` if only one value is written.
    pub high: Option<Expression>,
}

/// A type as it is written in a declaration, such as `ARRAY[1..3] OF STRING[20]`.
#[derive(Clone, Debug)]
pub struct TypeSpec {
    /// The dimensions of an array, outermost first, or none for another type. `None` stands for
    /// `*`, and bounds with one value give a length, with indices from 0.
    pub dimensions: Vec<Option<Bounds>>,
    /// The name of the type, or of the elements' type in an array.
    pub name: Name,
    /// The capacity of a string, as in `STRING[20]` or `STRING(20)`, if one is written.
    pub capacity: Option<Expression>,
    /// The bounds of a subrange, as in `INT(0..100)`, if they are written.
    pub subrange: Option<Bounds>,
}

/// The section that a [`Variable`] is declared in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Section {
    /// `VAR_INPUT`: a parameter that is passed by value.
    Input,
    /// `VAR_OUTPUT`: a parameter whose value goes to the caller after the call.
    Output,
    /// `VAR_IN_OUT`: a parameter that is passed by reference.
    InOut,
    /// `VAR` or `VAR_TEMP`: a local variable, which starts afresh in each call.
    Temporary,
    /// `VAR CONSTANT`: a name for a value that is known at compile time.
    Constant,
}

impl Section {
    /// Whether a call can give an argument for the variables of this section.
    pub fn is_parameter(self) -> bool {
        matches!(self, Self::Input | Self::Output | Self::InOut)
    }
}

/// The declaration of one variable. `a, b : INT` gives two of these.
#[derive(Clone, Debug)]
pub struct Variable {
    /// The name that is declared.
    pub name: Name,
    /// The section that the declaration stands in.
    pub section: Section,
    /// The type after the colon.
    pub ty: TypeSpec,
    /// The value after `:=`, or `None` if the variable starts with its type's initial value.
    pub initial: Option<Expression>,
}

/// An algorithm, a method or a function.
#[derive(Clone, Debug)]
pub struct Unit {
    /// The name of the unit. In the body it also names the variable that holds the result.
    pub name: Name,
    /// The type of the result, or `None` if the unit returns nothing.
    pub result: Option<TypeSpec>,
    /// The parameters, local variables and constants, in the order of their declaration.
    pub variables: Vec<Variable>,
    /// The statements after the declarations.
    pub body: Vec<Statement>,
}

/// The parsed text of a function file.
#[derive(Clone, Debug)]
pub struct FunctionSource {
    /// The qualified name in each `IMPORT`. That of a whole package ends in `::*`.
    pub imports: Vec<String>,
    /// The functions of the file, in written order. There is at least one.
    pub functions: Vec<Unit>,
}
