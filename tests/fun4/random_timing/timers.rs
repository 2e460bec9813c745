//! The shapes whose rates come from timers. Times are in microseconds.

use super::drawing::Drawing;
use crate::support::Type;

fn any_delay(drawing: &mut Drawing, time: u32) -> String {
    let ty = drawing.pick(&["E_DELAY", "E_DELAY", "E_RDELAY"]);
    drawing.block("d", &format!("{ty}(DT=T#{time}us)"))
}

/// A delay with several starters, which can be faster or slower than it is.
pub fn watchdog(drawing: &mut Drawing) {
    let time = drawing.time(500..9000);
    let delay = any_delay(drawing, time);
    for _ in 0..drawing.random.u8(1..4) {
        drawing.feed(&format!("{delay}.START"), 1500..12_000);
    }
    if drawing.one_in(4) {
        drawing.feed(&format!("{delay}.STOP"), 5000..20_000);
    }
    for _ in 0..drawing.random.u8(1..3) {
        drawing.drain(&format!("{delay}.EO"));
    }
}

/// A delay whose starts pile up behind a long job, so that their baselines lie before its last
/// expiry. What it releases is more urgent than both.
pub fn late_starts(drawing: &mut Drawing) {
    let (time, period) = (drawing.time(300..3000), drawing.time(400..3000));
    let (delay, hog, to) = (any_delay(drawing, time), drawing.block("hog", "WORK"), drawing.sink());
    let (starter, [low, middle, high]) =
        (drawing.block("w", "WORK"), [0, 1, 2].map(|rank| drawing.rank(rank)));
    let (length, button) = (drawing.time(1000..3000), drawing.input(20_000, false));
    drawing.system.times.push((format!("{hog}.REQ"), length));
    drawing.connect(&format!("{button} -> {hog}.REQ {{pend min 20ms {middle}}}"));
    let relay = drawing.block("w", "WORK");
    drawing.button(&format!("{relay}.REQ"), period);
    drawing.connect(&format!(
        "{relay}.CNF -> {starter}.REQ {{async {low}}}; {starter}.CNF -> {delay}.START"
    ));
    drawing.connect(&format!("{delay}.EO -> {to} {{async {high}}}"));
}

/// Delays that start each other, with work between them.
pub fn ring_of_delays(drawing: &mut Drawing) {
    let times: Vec<u32> = (0..drawing.random.u8(1..4)).map(|_| drawing.time(800..6000)).collect();
    let delays: Vec<String> = times.into_iter().map(|time| any_delay(drawing, time)).collect();
    for _ in 0..drawing.random.u8(1..3) {
        let to = format!("{}.START", drawing.pick(&delays));
        if drawing.random.bool() { drawing.start(&to) } else { drawing.feed(&to, 3000..30_000) }
    }
    if drawing.one_in(4) {
        drawing.feed(&format!("{}.STOP", delays[0]), 10_000..40_000);
    }
    for (index, delay) in delays.iter().enumerate() {
        let (input, output) = drawing.worker();
        drawing.call_or_release(&format!("{delay}.EO"), &input);
        drawing.call_or_release(&output, &format!("{}.START", delays[(index + 1) % delays.len()]));
        drawing.outputs.push(output);
    }
}

/// A loop that waits with `after`, on one of two ways round. Up to three events go round it.
pub fn loop_with_branches(drawing: &mut Drawing) {
    let ((head, onward), (branch, ways)) = (drawing.worker(), drawing.branch());
    drawing.call_or_release(&onward, &branch);
    for event in 0..drawing.pick(&[1, 1, 2, 3]) {
        let entry = drawing.work();
        drawing.start(&format!("{entry}.REQ"));
        drawing.release(&format!("{entry}.CNF"), if event == 2 { &branch } else { &head });
    }
    for way in &ways {
        let ((input, output), after) = (drawing.worker(), drawing.time(1500..12_000));
        let urgency = drawing.urgency();
        drawing.call_or_release(way, &input);
        drawing.connect(&format!("{output} -> {head} {{async after {after}us {urgency}}}"));
        drawing.outputs.push(output);
    }
}

/// A step sequence whose states have time-outs of their own. It ends, or goes round for ever.
pub fn state_machine(drawing: &mut Drawing) {
    let (adapter, server) = drawing.pick(&[("ATimeOut", "E_TimeOut"), ("ARTimeOut", "E_RTimeOut")]);
    let times: Vec<u32> = (0..drawing.random.u8(1..4)).map(|_| drawing.time(700..9000)).collect();
    let last = drawing.pick(&["S0", "HALT"]);
    let machine = drawing.block_of("steps", |name| {
        let mut ty = Type::block(name, &format!("GO, DONE | STEP | | | | t: {adapter}"));
        let mut states = "IDLE; HALT(>t.STOP)".to_owned();
        let mut transitions = "IDLE S0 GO; HALT IDLE 1".to_owned();
        for (step, time) in times.iter().enumerate() {
            let next = if step + 1 < times.len() { &format!("S{}", step + 1) } else { last };
            ty = ty.algorithm(&format!("arm{step}"), &format!("t.DT := T#{time}us;"));
            states += &format!("; S{step}(arm{step}>t.START, >STEP)");
            transitions += &format!("; S{step} {next} t.TimeOut; S{step} HALT DONE");
        }
        ty.ecc(&states, &transitions)
    });
    let server = drawing.block("timeout", server);
    drawing.connect(&format!("{machine}.t <=> {server}.TimeOutSocket"));
    drawing.feed(&format!("{machine}.GO"), 3000..20_000);
    if drawing.random.bool() {
        drawing.feed(&format!("{machine}.DONE"), 5000..30_000);
    }
    drawing.drain(&format!("{machine}.STEP"));
}

/// A timer whose `DT` is one of two times, which `F_SEL` or an algorithm chooses.
pub fn computed_time(drawing: &mut Drawing) {
    let ([first, second], coin) = ([(); 2].map(|()| drawing.time(800..12_000)), drawing.coin());
    let (shorter, longer) = (first.min(second), first.max(second));
    let texts = [
        format!("IF G THEN OUT := T#{first}us; ELSE OUT := T#{second}us; END_IF;"),
        format!("OUT := T#{longer}us; IF G THEN OUT := OUT - T#{}us; END_IF;", longer - shorter),
        format!("OUT := T#{shorter}us * SEL(G, INT#1, INT#3);"),
    ];
    let chooser = if drawing.random.bool() {
        drawing.block("select", &format!("F_SEL(IN0=T#{first}us, IN1=T#{second}us)"))
    } else {
        let (text, pins) = (drawing.pick(&texts), "REQ(G) | CNF(OUT) | G: BOOL | OUT: TIME");
        drawing.block_of("choose", |name| Type::block(name, pins).algorithm("REQ", &text))
    };
    let ty = drawing.pick(&["E_DELAY", "E_DELAY", "E_RDELAY", "E_CYCLE"]);
    let (timer, (input, output)) = (drawing.block("d", ty), drawing.worker());
    drawing.connect(&format!(
        "{coin}.CNF -> {chooser}.REQ; {coin}.Q => {chooser}.G; {chooser}.OUT => {timer}.DT"
    ));
    drawing.connect(&format!("{chooser}.CNF -> {timer}.START"));
    drawing.feed(&format!("{coin}.REQ"), 2000..15_000);
    drawing.release(&format!("{timer}.EO"), &input);
    match drawing.random.u8(..4) {
        _ if ty == "E_CYCLE" => drawing.feed(&format!("{timer}.STOP"), 10_000..30_000),
        0 | 1 => drawing.call_or_release(&output, &format!("{coin}.REQ")),
        // This starter can come first, and find the wire at 0.
        2 => drawing.feed(&format!("{timer}.START"), 2000..15_000),
        _ => {}
    }
    drawing.outputs.push(output);
}

/// A long chain of `INIT`s, which starts cycles on its way. Those use the blocks of the chain.
pub fn init_chain(drawing: &mut Drawing) {
    let (is_sync, factor) = (drawing.random.bool(), drawing.pick(&[1, 4, 16]));
    let (mut drivers, mut steps) = (Vec::new(), vec![drawing.pick(&drawing.starts.clone())]);
    for index in 0..drawing.random.usize(2..8) {
        let driver = drawing.block("driver", "DRIVER");
        let input = format!("{driver}.INIT");
        drawing.weigh(&input, factor);
        drawing.weigh(&format!("{driver}.REQ"), 1);
        if is_sync {
            drawing.connect(&format!("{} -> {input}", steps[index]));
        } else {
            drawing.call_or_release(&steps[index], &input);
        }
        steps.push(format!("{driver}.INITO"));
        drivers.push(driver);
    }
    for _ in 0..drawing.random.u8(1..4) {
        let (driver, period) = (drawing.pick(&drivers), drawing.time(1500..10_000));
        let cycle = drawing.idle_cycle(&format!("{driver}.REQ"), period);
        let step =
            if drawing.one_in(3) { steps[drivers.len()].clone() } else { drawing.pick(&steps) };
        drawing.call_or_release(&step, &format!("{cycle}.START"));
        // The order of an output's connections decides whether the rest of the chain comes first.
        if drawing.random.bool() {
            drawing.system.connections.rotate_right(1);
        }
        drawing.outputs.push(format!("{driver}.CNF"));
    }
    if drawing.one_in(3) {
        let driver = drawing.pick(&drivers);
        drawing.feed(&format!("{driver}.REQ"), 4000..15_000);
    }
    drawing.starts.extend(steps);
}
