//! The driver on a project that exists only in memory.

use std::path::{Path, PathBuf};
use std::rc::Rc;

use fun4_model::{Files, Reader};
use fun4_network::UsageError;
use fun4_platform::Target;

use crate::{BuiltIn, Goal, Model, Options, load};

const BOARD: &str = r#"
    core = "cortex-m3"
    clock = "25MHz"
    priority-bits = 3
    vectors = 8
    flash = { start = 0, size = "64KiB" }
    ram = { start = 0x20000000, size = "8KiB" }
"#;
const BUILT_IN: BuiltIn =
    BuiltIn { boards: &[("small.toml", BOARD), ("systick.h", "")], types: &[] };

/// One folder with the devices `Panel` and `Drive`, of which `Drive` is a board.
struct Memory;

impl Files for Memory {
    fn read(&self, path: &Path, _: u64) -> Result<Vec<u8>, String> {
        match path.to_str() {
            Some("fun4.toml") => Ok("devices.Drive.target = 'small'".into()),
            Some("system.sys") => Ok(r#"<System Name="Plant">
                <Device Name="Panel"><Resource Name="R"/></Device>
                <Device Name="Drive"><Resource Name="R"/></Device>
            </System>"#
                .into()),
            _ => Err("there is no such file".to_owned()),
        }
    }

    fn exists(&self, path: &Path) -> bool {
        self.is_file(path)
    }

    fn is_file(&self, path: &Path) -> bool {
        self.read(path, 0).is_ok()
    }

    fn is_folder(&self, _: &Path) -> bool {
        false
    }

    fn entries(&self, _: &Path) -> Result<Vec<PathBuf>, String> {
        Err("there is no such folder".to_owned())
    }

    fn files_below(&self, _: &Path, _: &dyn Fn(&Path) -> bool) -> Vec<PathBuf> {
        Vec::new()
    }

    fn ancestors(&self, folder: &Path) -> Vec<PathBuf> {
        vec![folder.to_owned()]
    }
}

fn model(options: &Options) -> Result<Model, UsageError> {
    let reader = Reader::new(Rc::new(Memory), Rc::default());
    let model = load(Path::new("system.sys"), options, &[], &reader, BUILT_IN)?;
    Ok(model.unwrap_or_else(|_| panic!("{:?}", reader.diagnostics.take())))
}

fn with_target(name: &str) -> Options {
    Options { target: Some(name.to_owned()), ..Options::default() }
}

/// The targets of `Panel` and `Drive`, each as its port and its board.
fn targets(options: &Options, goal: Goal) -> [String; 2] {
    let targets = model(options).unwrap().targets_for(goal);
    let shown = |Target { port, board, .. }: &Target| {
        format!("{} {}", port.name, board.as_ref().map_or("-", |board| &board.name))
    };
    ["Panel", "drive"].map(|device| shown(targets.of(device)))
}

#[test]
fn the_command_line_wins_over_the_targets_of_the_settings() {
    assert_eq!(targets(&Options::default(), Goal::Deployment), ["posix -", "cortex-m small"]);
    assert_eq!(targets(&with_target("posix"), Goal::Deployment), ["posix -", "posix -"]);
}

#[test]
fn the_simulator_keeps_a_board_unless_it_is_named_as_the_target() {
    let simulated = with_target("sim");
    assert_eq!(targets(&Options::default(), simulated.goal()), ["sim -", "sim small"]);
    assert_eq!(targets(&simulated, simulated.goal()), ["sim -", "sim -"]);
    assert_eq!(targets(&simulated, Goal::Deployment), ["posix -", "posix -"]);
}

#[test]
fn an_unknown_target_is_answered_with_the_ports_and_the_boards() {
    let Err(UsageError(message)) = model(&with_target("vax")) else { panic!("it was accepted") };
    assert!(message.ends_with("use one of: posix, sim, small"), "{message}");
}
