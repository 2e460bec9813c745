//! The I/O blocks. QEMU has no interrupts of pins, so the drivers run on a model of the registers.

use std::process::Command;

use crate::support::*;

/// Two inputs that are bound to one interrupt.
fn inputs(a: &str, b: &str, interrupt: &str) -> Project {
    Project::of(&format!(
        "Go: E_RESTART; a: {a}; b: {b}; n: E_CTU; m: E_CTU
        Go.COLD -> a.INIT; a.INITO -> b.INIT; a.IND -> n.CU; b.IND -> m.CU"
    ))
    .file("fun4.toml", format!("string-capacity = 32\n[interrupts]\nApp.a.IND = '{interrupt}'\nApp.b.IND = '{interrupt}'"))
}

fn input(pin: &str) -> String {
    format!("IX(QI=1, PARAMS='{pin}')")
}

#[test]
fn no_change_of_a_pin_is_lost_whenever_it_comes() {
    for (board, chip, interrupt, [a, b, silent]) in [
        (M0, "NRF51", "GPIOTE", ["BUTTON_A", "BUTTON_B", "P1.0"]),
        ("lpc1769", "LPC17", "EINT3", ["P0.1", "P0.2", "P1.18"]),
        (M3, "MPS2", "GPIO0ALL", ["P0.1", "P0.2", "P1.0"]),
    ] {
        let project = inputs(&input(a), &input(b), interrupt)
            .file("model.cpp", include_str!("pin_model.cpp"));
        project.on(board, "build system.sys").succeeds();
        let app = project.read("fun4-out/Test/app.c");
        let words: Vec<&str> = app
            .split("ST_WATCH_PINS(self->fun4_words, ")
            .skip(1)
            .map(|rest| rest.split(')').next().unwrap())
            .collect();
        let mut compiler = Command::new("c++");
        compiler.args(["-w", "-Ifun4-out/Test", "model.cpp", "-o", "model", &format!("-D{chip}")]);
        compiler.args([
            format!("-DPIN_A={a:?}"),
            format!("-DPIN_B={b:?}"),
            format!("-DSILENT_PIN={silent:?}"),
        ]);
        compiler.args([
            format!("-DWATCH_A=watch_word({})", words[0]),
            format!("-DWATCH_B=watch_word({})", words[1]),
        ]);
        run(compiler.current_dir(project.path(""))).succeeds();
        assert_eq!(
            Vec::from_iter(run(&mut Command::new(project.path("model"))).succeeds().stdout.lines()),
            [
                "rounds with a lost change: 0, with more interrupts than changes: 0",
                "open",
                "a block that is bound to an interrupt cannot move to another pin",
                "this pin cannot raise the interrupt that its block is bound to",
                "the board has no such pin, or too few after it",
            ],
            "{board}"
        );
    }
}

#[test]
fn check_refuses_pins_that_are_absent_or_cannot_raise_their_interrupt() {
    let byte = |pin: &str| format!("IB(QI=1, PARAMS='{pin}')");
    for (board, interrupt, block, words) in [
        ("lpc1769", "EINT3", input("P1.18"), "the pin P1.18 of `App.a` cannot raise `EINT3`"),
        ("lpc1769", "EINT3", input("P3.0"), "lpc1769 has no pin P3.0"),
        ("lpc1769", "EINT3", byte("P0.8"), "lpc1769 has no pin P0.12"),
        ("lpc1769", "EINT3", byte("P0.0"), "`App.b` shares the pin P0.2"),
        ("lpc1769", "EINT0", input("P0.1"), "no pin of lpc1769 raises `EINT0`"),
        (M3, "GPIO0ALL", input("BUTTON0"), "the pin P5.0 of `App.a` cannot raise `GPIO0ALL`"),
        (M3, "GPIO0ALL", input("P1.0"), "the pin P1.0 of `App.a` cannot raise `GPIO0ALL`"),
        (M0, "GPIOTE", input("BUTON_A"), "did you mean `BUTTON_A`?"),
        (M0, "GPIOTE", input(""), "the PARAMS of `App.a` is '', but microbit has no such pin"),
        (M0, "GPIOTE", "IX(QI=1)".to_owned(), "the PARAMS of `App.a` is ''"),
        (M0, "GPIOTE", input("32"), "microbit has no pin P1.0"),
        (M0, "GPIOTE", byte("p0_25"), "8 pins from there go past the end of the port"),
    ] {
        inputs(&block, &input("P0.2"), interrupt).on(board, "check system.sys").refuses(words);
    }
    Project::of("unused: QX(QI=1)").on(M0, "check system.sys").succeeds();
    inputs("IX(QI=0, PARAMS='P9.9')", &input("P2.13"), "EINT3")
        .on("lpc1769", "check system.sys")
        .succeeds();
}

#[test]
fn a_board_file_that_lists_no_pins_leaves_the_fault_to_the_driver() {
    let project = inputs(&input("BUTTON0"), &input("P0.2"), "GPIO0ALL");
    let board = project.fun4("boards mps2-an385").stdout;
    let lines = board.lines().filter(|line| !line.contains("[\"P") && *line != "[pin-interrupts]");
    let project = project.file("own.toml", Vec::from_iter(lines).join("\n"));
    let run = project.run_on("own.toml", "--for 1ms").refuses("in App.a: this pin cannot raise");
    assert_eq!([&run.last("a.INITO")["QO"], &run.last("b.INITO")["QO"]], [false, true]);
}
