//! A drawn system, and the project that it makes.

use crate::proofs::timed_algorithm;
use crate::support::*;

/// An input from outside. Its block has the output `IND`.
#[derive(Clone)]
pub struct Button {
    pub name: String,
    /// The microseconds between two presses, at least.
    pub gap: u32,
    /// Whether it can come sooner all the same, since it has `wait` or states no `min`.
    pub bounces: bool,
}

#[derive(Clone, Default)]
pub struct System {
    /// The name and the type of each block.
    pub blocks: Vec<(String, String)>,
    /// In the notation of [`network`].
    pub connections: Vec<String>,
    /// Event inputs, with their execution times in microseconds.
    pub times: Vec<(String, u32)>,
    /// The files of the types that were drawn for it.
    pub types: Vec<(String, String)>,
    pub buttons: Vec<Button>,
    /// The shapes that it holds.
    pub shapes: Vec<&'static str>,
}

/// The types that are the same in all systems.
fn fixed_types() -> [Type; 6] {
    let toss = "extern bool toss(unsigned coin); Q = toss(ID);";
    [
        Type::block("IN", "| IND | |"),
        Type::block("IN_DATA", "| IND(X) | | X: INT"),
        timed_algorithm("WORK", "REQ | CNF", "", "i := 1 - i;", "1us"),
        Type::block("COIN", "REQ(ID) | CNF(Q) | ID: UINT | Q: BOOL").inside(&format!(
            "<Algorithm Name='REQ'><Other Language='C' Text='{toss}'/></Algorithm>"
        )),
        Type::block("DRIVER", "INIT, REQ | INITO, CNF").ecc(
            "REST; UP(>INITO); RUN(>CNF)",
            "REST UP INIT; REST RUN REQ; UP REST 1; RUN REST 1",
        ),
        Type::block("EVERY", "REQ(N) | CNF | N: INT")
            .variables("i: INT")
            .algorithm("count", "i := (i + 1) MOD N;")
            .ecc(
                "REST; UP(count>); FULL(>CNF)",
                "REST UP REQ; UP FULL [i = 0]; UP REST 1; FULL REST 1",
            ),
    ]
}

impl System {
    /// Whether a connection touches the block. The project leaves out the others.
    fn uses(&self, block: &str) -> bool {
        let mut pins = self.connections.iter().flat_map(|connection| connection.split(' '));
        pins.any(|pin| pin.split_once('.').is_some_and(|(name, _)| name == block))
    }

    pub fn used_buttons(&self) -> Vec<&Button> {
        self.buttons.iter().filter(|button| self.uses(&button.name)).collect()
    }

    /// The application, in the notation of [`network`].
    pub fn text(&self) -> String {
        let blocks = self.blocks.iter().filter(|(name, _)| self.uses(name));
        let blocks = blocks.map(|(name, ty)| format!("{name}: {ty}"));
        blocks.chain(self.connections.iter().cloned()).collect::<Vec<_>>().join("\n")
    }

    pub fn project(&self) -> Project {
        let mut settings =
            "sources = ['search.c', 'trial.c']\n[wcet]\ndefault = '30us'\n".to_owned();
        for (input, time) in &self.times {
            if self.uses(input.split_once('.').unwrap().0) {
                settings += &format!("'App.{input}' = '{time}us'\n");
            }
        }
        let types = fixed_types().map(|ty| ty.file()).into_iter().chain(self.types.iter().cloned());
        types
            .fold(Project::of(&self.text()), |project, (name, text)| project.file(&name, text))
            .file("fun4.toml", settings)
            .file("system.txt", self.text())
            .file("search.c", include_str!("search.c"))
            .file("trial.c", include_str!("trial.c"))
            .file("trial.h", include_str!("trial.h"))
    }
}
