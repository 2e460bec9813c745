//! A board's interrupt vectors, which sources are bound to and priority levels borrow.

use fun4_diagnostics::{Code, Diagnostics, Excerpt, suggest};
use fun4_network::Exit;
use fun4_platform::Board;

/// An output event that `[interrupts]` binds to an interrupt.
pub(super) struct Binding<'a> {
    pub exit: Exit,
    pub vector: u32,
    /// The interrupt's name or number, as the user wrote it.
    pub name: &'a Excerpt,
}

/// The vectors of a board, with those that priority levels can still borrow.
pub(super) struct Vectors<'a> {
    pub board: &'a Board,
    free: Vec<u32>,
}

impl<'a> Vectors<'a> {
    pub fn of(board: &'a Board) -> Self {
        Self { board, free: board.dispatchers.clone() }
    }

    /// Takes the vector that `name` stands for, so that no level borrows it. If a source cannot
    /// have that vector, this is reported.
    pub fn take(&mut self, name: &Excerpt, diagnostics: &Diagnostics) -> Option<u32> {
        let board = self.board;
        let (message, help) = match board.vector(&name.text) {
            None => {
                let names: Vec<&str> = board.interrupts.keys().map(String::as_str).collect();
                let mut any = format!("write a number below {}", board.vectors);
                if !names.is_empty() {
                    any += &format!(", or one of: {}", names.join(", "));
                }
                (
                    format!("{} has no interrupt `{name}`", board.name),
                    suggest(&name.text, names, &any),
                )
            }
            vector if vector == board.timer_vector => (
                format!("the kernel's own timer uses `{name}`"),
                "choose another interrupt".to_owned(),
            ),
            Some(vector) if self.free == [vector] => (
                format!("`{name}` is the last vector that tasks can borrow"),
                "list more `dispatchers` in the board file".to_owned(),
            ),
            Some(vector) => {
                self.free.retain(|&other| other != vector);
                return Some(vector);
            }
        };
        diagnostics.add(Code::NotOnBoard, name.span, message, help);
        None
    }

    /// The vectors that are left for the priority levels, one for each. The board's highest
    /// priority is not among the levels, since the sources run there.
    pub fn into_dispatchers(mut self) -> Vec<u32> {
        self.free.truncate((1 << self.board.priority_bits) - 1);
        self.free
    }
}
