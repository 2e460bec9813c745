//! The expressions, statements and routines of the tree.

use std::rc::Rc;

use fun4_diagnostics::Span;

use crate::syntax::{Binary, Unary};
use crate::{Elementary, Intrinsic, Type, Value};

/// An expression with its type. Build it with [`Expr::new`] or another constructor, which also
/// works out whether it [has effects](Expr::has_effects).
#[derive(Clone, Debug)]
pub struct Expr {
    /// The type of the value. A node that gives no value has a stand-in, such as BOOL.
    pub ty: Type,
    /// The operation of this node, with its operands.
    pub kind: ExprKind,
    has_effects: bool,
    height: u32,
    /// The type to which the value must still be wrapped, while the checker computes it in LINT. It
    /// is `None` for all other values.
    pub(crate) narrow_type: Option<Elementary>,
}

/// The operation of an [`Expr`].
#[derive(Clone, Debug)]
pub enum ExprKind {
    /// A value that is known at compile time.
    Constant(Value),
    /// A variable of the block, by its index in [`Scope::members`](crate::Scope::members).
    Member(usize),
    /// A variable of the routine, by its index in [`Routine::locals`].
    Local(usize),
    /// A structure, and the index of the field that is taken from it.
    Field(Box<Expr>, usize),
    /// An element of an array.
    Element {
        /// The array that the element belongs to.
        array: Box<Expr>,
        /// The index as the user counts it, from the array's lower bound.
        index: Box<Expr>,
        /// The place to report if the index is out of range when the program runs, or `None` if the
        /// index needs no check.
        checked: Option<Span>,
    },
    /// An array built from all its elements, or a structure built from all its fields, in order.
    Aggregate(Vec<Expr>),
    /// A conversion of the operand to the node's type: between two scalar types, or between two
    /// capacities of a string.
    Convert(Box<Expr>),
    /// A prefix operator with its operand, which has the type of the result.
    Unary(Unary, Box<Expr>),
    /// An infix operator with its left and its right operand.
    Binary(Binary, Box<[Expr; 2]>),
    /// A choice, as by `SEL`: a condition, the value where it holds, and the value where it does
    /// not.
    Choose(Box<[Expr; 3]>),
    /// A call of an intrinsic that has one form for each type of its result.
    Overloaded(Intrinsic, Vec<Expr>),
    /// A call of an intrinsic that has only one form.
    Runtime(Intrinsic, Vec<Expr>),
    /// An argument of [`ExprKind::Runtime`] that is passed with a description of its type.
    Described(Box<Expr>),
    /// An argument of [`ExprKind::Runtime`] that names the place to report a fault at.
    Place(Span),
    /// A call of a function, a method or an algorithm.
    Call {
        /// What is called, as checked for the types of these arguments.
        routine: Rc<Routine>,
        /// Whether the routine belongs to the block, and so also works on the block's variables.
        is_method: bool,
        /// One argument for each local of the routine that is passed, in the order of the locals.
        arguments: Vec<Expr>,
    },
    /// Sends an event to a block inside the block. It holds the inner block's state, and the index
    /// of the event in [`InnerBlock::events`](crate::InnerBlock::events).
    Dispatch(Box<Expr>, usize),
    /// An assignment: the variable, and then the value that is stored in it.
    Assign(Box<[Expr; 2]>),
    /// Steps that are evaluated in order. The last one gives the value.
    Sequence(Vec<Expr>),
}

/// A checked statement. A `CASE` has become comparisons, and an assignment is an expression.
#[derive(Clone, Debug)]
pub enum Stmt {
    /// Evaluates an assignment, a call or another expression for its effects.
    Evaluate(Expr),
    /// Arms of a condition and a body, of which the first that holds runs, and then the body that
    /// runs if none holds.
    If(Vec<(Expr, Vec<Stmt>)>, Vec<Stmt>),
    /// A counting loop.
    For {
        /// The integer variable that the loop counts with.
        counter: Expr,
        /// The first value, the last value and the step. They are evaluated once, before the loop.
        range: Box<[Expr; 3]>,
        /// The statements that are repeated.
        body: Vec<Stmt>,
        /// The place to report a step of 0 at: the step, or the counter if no step is written.
        span: Span,
    },
    /// A loop that runs its body while the condition holds, and tests it before each round.
    While(Expr, Vec<Stmt>),
    /// A loop that runs its body until the condition holds, and tests it after each round.
    Repeat(Vec<Stmt>, Expr),
    /// Leaves the innermost loop.
    Exit,
    /// Ends the present round of the innermost loop.
    Continue,
    /// Leaves the routine. Its result is whatever [`Routine::result`] then holds.
    Return,
}

/// How a [`Local`] gets its value from the caller.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Passing {
    /// The local is a copy of the argument, as an input is.
    ByValue,
    /// The local stands for a variable of the caller, as an output or an in-out variable does.
    ByReference,
    /// The local is not a parameter. It starts as zero in each call.
    Not,
}

/// A variable of a routine: a parameter, a declared variable, the result or a temporary.
#[derive(Clone, Debug)]
pub struct Local {
    /// The declared name, or one that the checker made up. It need not be unique in the routine.
    pub name: String,
    /// The type of the variable, which is concrete even if the declaration is generic.
    pub ty: Type,
    /// Whether and how the variable is passed by the caller.
    pub passing: Passing,
}

/// An algorithm, a guard, a method or a function. Locals that are not passed start as zero.
#[derive(Clone, Debug, Default)]
pub struct Routine {
    /// The declared name, or one that the checker made up, such as `guard`. It need not be unique.
    pub name: String,
    /// All variables of the routine, which [`ExprKind::Local`] refers to by index.
    pub locals: Vec<Local>,
    /// The index of the local that holds the result, or `None` if the routine returns nothing.
    pub result: Option<usize>,
    /// The statements, beginning with those that give locals their initial values.
    pub body: Vec<Stmt>,
    /// Whether a call of the routine [has effects](Expr::has_effects).
    pub has_effects: bool,
}

impl Routine {
    /// Whether the body changes anything but the routine's own variables, or reads a clock.
    pub(crate) fn reaches_outside(&self) -> bool {
        let is_shared = |place: &Expr| match place.root().kind {
            ExprKind::Local(local) => self.locals[local].passing == Passing::ByReference,
            _ => true,
        };
        let reaches = |part: &Expr| match &part.kind {
            ExprKind::Assign(sides) => is_shared(&sides[0]),
            other => other.is_effect(),
        };
        let mut pending: Vec<&Stmt> = self.body.iter().collect();
        while let Some(statement) = pending.pop() {
            let is_counted = matches!(statement, Stmt::For { counter, .. } if is_shared(counter));
            let mut acting = statement.expressions().into_iter().filter(|expr| expr.has_effects);
            if is_counted || acting.any(|expr| expr.any(&reaches)) {
                return true;
            }
            pending.extend(statement.bodies().into_iter().flatten());
        }
        false
    }
}

impl Stmt {
    /// The expressions of this statement, without those of the statements inside it.
    fn expressions(&self) -> Vec<&Expr> {
        match self {
            Self::Evaluate(one) | Self::While(one, _) | Self::Repeat(_, one) => vec![one],
            Self::If(arms, _) => arms.iter().map(|(condition, _)| condition).collect(),
            Self::For { counter, range, .. } => range.iter().chain([counter]).collect(),
            Self::Exit | Self::Continue | Self::Return => Vec::new(),
        }
    }

    /// The lists of statements directly inside this one: the arms of an `If` or the body of a loop.
    pub fn bodies(&self) -> Vec<&[Self]> {
        match self {
            Self::If(arms, otherwise) => {
                arms.iter().map(|(_, body)| body).chain([otherwise]).map(Vec::as_slice).collect()
            }
            Self::For { body, .. } | Self::While(_, body) | Self::Repeat(body, _) => vec![body],
            Self::Evaluate(_) | Self::Exit | Self::Continue | Self::Return => Vec::new(),
        }
    }
}

impl ExprKind {
    /// Whether the node itself, apart from its operands, changes something or reads a clock.
    fn is_effect(&self) -> bool {
        match self {
            Self::Assign(_) | Self::Dispatch(..) => true,
            Self::Call { routine, .. } => routine.has_effects,
            Self::Overloaded(intrinsic, _) | Self::Runtime(intrinsic, _) => intrinsic.has_effects(),
            _ => false,
        }
    }
}

impl Expr {
    /// A node of type `ty`. It is taken as it is: constants are not folded, and types are not
    /// checked.
    pub fn new(ty: impl Into<Type>, kind: ExprKind) -> Self {
        let has_effects = kind.is_effect();
        let node = Self { ty: ty.into(), has_effects, height: 0, narrow_type: None, kind };
        let operands = node.operands();
        let has_effects = node.has_effects || operands.iter().any(|operand| operand.has_effects);
        let height = match node.kind {
            ExprKind::Sequence(_) => operands.last().map(|value| value.height),
            _ => operands.iter().map(|operand| operand.height + 1).max(),
        };
        Self { has_effects, height: height.unwrap_or(0), ..node }
    }

    /// Whether it matters when, and how often, the expression is evaluated: it changes a variable,
    /// acts on the world or reads a clock.
    pub fn has_effects(&self) -> bool {
        self.has_effects
    }

    /// How deep the expression's operations nest. The steps before the value of a sequence do not
    /// count.
    pub(crate) fn height(&self) -> u32 {
        self.height
    }

    /// Moves the expression out, and leaves a constant behind.
    pub(crate) fn take(&mut self) -> Self {
        std::mem::replace(self, Self::integer(Type::BOOL, 0))
    }

    /// Splits a sequence: appends all its steps but the last to `before`, and returns the last. Any
    /// other expression is returned unchanged.
    pub(crate) fn after(self, before: &mut Vec<Self>) -> Self {
        let ExprKind::Sequence(mut steps) = self.kind else { return self };
        let value = steps.pop().expect("a sequence has a last step");
        before.append(&mut steps);
        value
    }

    /// The outermost variable or value that this is a field or an element of: `a` for `a.b[i]`. Any
    /// other expression is its own root.
    pub fn root(&self) -> &Self {
        match &self.kind {
            ExprKind::Field(whole, _) | ExprKind::Element { array: whole, .. } => whole.root(),
            _ => self,
        }
    }

    /// The constant `value`, which must be a value of type `ty`.
    pub fn constant(ty: impl Into<Type>, value: Value) -> Self {
        Self::new(ty, ExprKind::Constant(value))
    }

    /// A constant of a scalar type that is not a real. `value` must be in the range of `ty`.
    pub fn integer(ty: impl Into<Type>, value: i128) -> Self {
        Self::constant(ty, Value::Integer(value))
    }

    /// The value of a constant, or `None` if the expression is only known when the program runs.
    pub fn value(&self) -> Option<&Value> {
        if let ExprKind::Constant(value) = &self.kind { Some(value) } else { None }
    }

    /// Whether this names a variable, perhaps after steps that compute its indices.
    pub fn is_place(&self) -> bool {
        match &self.root().kind {
            ExprKind::Member(_) | ExprKind::Local(_) => true,
            ExprKind::Sequence(steps) => steps.last().is_some_and(Self::is_place),
            _ => false,
        }
    }

    /// The expressions directly below this node. The body of a called routine is not among them.
    pub fn operands(&self) -> Vec<&Self> {
        use ExprKind::*;
        match &self.kind {
            Constant(_) | Member(_) | Local(_) | Place(_) => Vec::new(),
            Field(one, _) | Convert(one) | Unary(_, one) | Described(one) | Dispatch(one, _) => {
                vec![one]
            }
            Element { array, index, .. } => vec![array, index],
            Binary(_, two) | Assign(two) => two.iter().collect(),
            Choose(three) => three.iter().collect(),
            Aggregate(all) | Overloaded(_, all) | Runtime(_, all) | Sequence(all) => {
                all.iter().collect()
            }
            Call { arguments, .. } => arguments.iter().collect(),
        }
    }

    /// Whether this or any part of it passes `test`.
    pub fn any(&self, test: &impl Fn(&Self) -> bool) -> bool {
        test(self) || self.operands().into_iter().any(|operand| operand.any(test))
    }

    /// Whether the value depends on nothing but the variables that it names, and changes nothing.
    pub fn is_pure(&self) -> bool {
        !self.has_effects && !self.any(&|part| matches!(part.kind, ExprKind::Call { .. }))
    }
}
