//! The shapes in which tasks release each other. Times are in microseconds.

use super::drawing::Drawing;
use crate::proofs::timed_algorithm;
use crate::support::Type;

/// Adds one block of a mesh, and returns its input and its outputs.
fn mesh_block(drawing: &mut Drawing) -> (String, Vec<String>) {
    let (ty, input, outputs) = drawing.pick(&[
        ("E_T_FF", "CLK", "EO"),
        ("TIMED", "REQ", "CNF"),
        ("E_SPLIT", "EI", "EO1 EO2"),
        ("E_SWITCH", "EI", "EO0 EO1"),
    ]);
    let block = if ty == "TIMED" {
        let time = format!("{}us", drawing.cost());
        drawing.block_of("timed", |name| {
            timed_algorithm(name, "REQ | CNF", "[i<1000]", "i := 1 - i;", &time)
        })
    } else {
        let block = drawing.block("b", ty);
        drawing.weigh(&format!("{block}.{input}"), 1);
        block
    };
    if ty == "E_SWITCH" {
        let flip = drawing.block("f", "E_T_FF");
        drawing.connect(&format!(
            "{block}.EO0 -> {flip}.CLK; {block}.EO1 -> {flip}.CLK; {flip}.Q => {block}.G"
        ));
    }
    let outputs = outputs.split(' ').map(|output| format!("{block}.{output}"));
    (format!("{block}.{input}"), outputs.collect())
}

/// Two cycles, a sporadic source and a loop with `after`, which feed nine blocks in every way.
pub fn mesh(drawing: &mut Drawing) {
    let (split, after) = (drawing.block("loop", "E_SPLIT"), drawing.time(9000..20_000));
    let urgency = drawing.urgency();
    drawing.connect(&format!("Go.COLD -> {split}.EI {{async {urgency}}}"));
    drawing.connect(&format!("{split}.EO1 -> {split}.EI {{async after {after}us {urgency}}}"));
    let (mut inputs, mut outputs) = (Vec::new(), vec![format!("{split}.EO2")]);
    let (gap, mut sources) = (drawing.time(8000..20_000), Vec::new());
    for index in 0..9 {
        let ((input, further), period) = (mesh_block(drawing), drawing.time(4000..15_000));
        match index {
            0 => sources.push(drawing.button(&input, gap)),
            1 | 2 => sources.push(drawing.cycle(&input, period)),
            _ => {}
        }
        drawing.random.shuffle(&mut outputs);
        for from in outputs.iter().take(drawing.random.usize(0..2) + usize::from(index >= 3)) {
            drawing.link(from, &input);
        }
        inputs.push(input);
        outputs.extend(further);
    }
    let ([stop, start], urgency) = ([(); 2].map(|()| drawing.pick(&outputs)), drawing.urgency());
    let (button, cycle) = (&sources[0], &sources[1]);
    let bounces = drawing.system.buttons.iter().any(|input| input.bounces);
    match drawing.random.u8(..4) {
        0 => drawing.connect(&format!(
            "{stop} -> {cycle}.STOP {{async}}; {start} -> {cycle}.START {{async}}"
        )),
        1 if !bounces => {
            let (after, to) = (drawing.pick(&[0, 900]), &inputs[7]);
            drawing.connect(&format!(
                "{button} -> {to} {{async after {after}us min {gap}us {urgency}}}"
            ));
        }
        2 => {
            let again = drawing.block("again", "E_RDELAY(DT=T#11ms)");
            drawing.connect(&format!(
                "Go.COLD -> {again}.START; {again}.EO -> {again}.START {{async {urgency}}}; {again}.EO -> {}",
                inputs[6]
            ));
        }
        _ => {}
    }
    drawing.outputs.extend(outputs);
}

/// A master that asks two to four times. It can be started again or reset while it does.
pub fn handshake(drawing: &mut Drawing) {
    let (rounds, restarts) = (drawing.random.u8(2..5), drawing.one_in(3));
    let master = drawing.block_of("master", |name| {
        let mut states = "IDLE; END(>FIN)".to_owned();
        let mut transitions = "IDLE R1 GO; END IDLE 1".to_owned();
        for round in 1..=rounds {
            let next = if round < rounds { &format!("R{}", round + 1) } else { "END" };
            states += &format!("; R{round}(>ASK)");
            transitions += &format!("; R{round} {next} ACK; R{round} IDLE RESET");
            if restarts {
                transitions += &format!("; R{round} R1 GO");
            }
        }
        Type::block(name, "GO, ACK, RESET | ASK, FIN").ecc(&states, &transitions)
    });
    for _ in 0..drawing.random.u8(1..3) {
        drawing.feed(&format!("{master}.GO"), 3000..25_000);
    }
    if drawing.one_in(3) {
        drawing.feed(&format!("{master}.RESET"), 4000..25_000);
    }
    let (input, output) = drawing.worker();
    drawing.call_or_release(&format!("{master}.ASK"), &input);
    drawing.release(&output, &format!("{master}.ACK"));
    drawing.drain(&format!("{master}.FIN"));
}

/// A loop that goes on only once for each event from outside: it meets that in an `E_REND`, or
/// resets the `E_SR` that it has set.
pub fn rationed_loop(drawing: &mut Drawing) {
    let (ty, outside, back) = drawing.pick(&[("E_REND", "EI2", "EI1"), ("E_SR", "S", "R")]);
    let (gate, (input, output)) = (drawing.block("gate", ty), drawing.worker());
    for _ in 0..drawing.random.u8(1..3) {
        drawing.feed(&format!("{gate}.{outside}"), 3000..20_000);
    }
    if ty == "E_REND" {
        drawing.start(&format!("{gate}.{back}"));
    }
    drawing.call_or_release(&format!("{gate}.EO"), &input);
    drawing.release(&output, &format!("{gate}.{back}"));
    drawing.drain(&output);
}

/// Adds a switch with up to two more behind it, and returns its input.
fn branches(drawing: &mut Drawing, depth: u8) -> String {
    let (input, ways) = drawing.branch();
    for way in &ways {
        for _ in 0..drawing.pick(&[1, 1, 2]) {
            let (to, output) = drawing.worker();
            if drawing.one_in(4) {
                drawing.link(way, &to)
            } else {
                drawing.release(way, &to)
            }
            match drawing.random.u8(..4) {
                0 if depth == 0 => {
                    let next = branches(drawing, 1);
                    drawing.call_or_release(&output, &next);
                }
                1 => drawing.drain(&output),
                _ => drawing.outputs.push(output),
            }
        }
    }
    input
}

/// Exclusive branches that release tasks.
pub fn exclusive_branches(drawing: &mut Drawing) {
    let input = branches(drawing, 0);
    drawing.feed(&input, 4000..15_000);
}

/// Every nth tick of a quick cycle, with a `min`. One that is too long has to wait, or to warn.
pub fn divider(drawing: &mut Drawing) {
    let (period, count) = (drawing.time(1000..3000), drawing.random.u32(3..9));
    let (every, to) = (drawing.block("every", &format!("EVERY(N={count})")), drawing.sink());
    if drawing.one_in(3) {
        drawing.button(&format!("{every}.REQ"), period);
    } else {
        drawing.cycle(&format!("{every}.REQ"), period);
    }
    let exact = period * count;
    let (kind, min, wait) = drawing.pick(&[
        ("async", exact, ""),
        ("async after 700us", exact, ""),
        ("pend", exact - period, ""),
        ("pend", exact, " wait"),
        ("pend", exact, ""),
    ]);
    let urgency = drawing.urgency_within(min);
    drawing.connect(&format!("{every}.CNF -> {to} {{{kind} min {min}us{wait} {urgency}}}"));
}

/// Bursts from inside the network, which a `min` spaces out. Without `wait` it is false.
pub fn spaced_bursts(drawing: &mut Drawing) {
    let ((input, [passed, _]), to) = (drawing.branch(), drawing.sink());
    for _ in 0..drawing.random.u8(1..4) {
        drawing.feed(&input, 5000..20_000);
    }
    let (min, wait) = (drawing.time(1500..7000), drawing.pick(&[" wait", " wait", " wait", ""]));
    let (kind, urgency) = (drawing.pick(&["pend", "async"]), drawing.urgency_within(min));
    drawing.connect(&format!("{passed} -> {to} {{{kind} min {min}us{wait} {urgency}}}"));
}

/// A task of the lowest priority that releases urgent ones. Half of them have no known rate.
pub fn less_urgent_sender(drawing: &mut Drawing) {
    let ((input, output), gap) = (drawing.worker(), drawing.time(2000..12_000));
    let has_rate = drawing.random.bool();
    let (button, min) = (drawing.input(gap, !has_rate), format!(" min {gap}us"));
    drawing.connect(&format!("{button} -> {input} {{pend{}}}", if has_rate { &min } else { "" }));
    if drawing.random.bool() {
        // The sender then holds a block that urgent tasks need, while it releases others.
        drawing.feed(&input, 5000..15_000);
    }
    for _ in 0..drawing.random.u8(1..4) {
        let ((to, onward), urgency) = (drawing.worker(), drawing.urgency_within(8000));
        let (kind, time) =
            (drawing.pick(&["pend", "pend", "async", "delay"]), drawing.time(1..4000));
        if kind == "delay" {
            let delay = drawing.block("d", &format!("E_DELAY(DT=T#{time}us)"));
            drawing.connect(&format!(
                "{output} -> {delay}.START; {delay}.EO -> {to} {{async {urgency}}}"
            ));
        } else {
            drawing.connect(&format!("{output} -> {to} {{{kind} {urgency}}}"));
        }
        if has_rate {
            drawing.outputs.push(onward);
        }
    }
}

/// A channel within the device, with one or two publishers and subscribers.
pub fn local_channel(drawing: &mut Drawing) {
    let id = format!("QI=1, ID=\"loc[{}]\"", drawing.system.blocks.len());
    for _ in 0..drawing.random.u8(1..3) {
        let publisher = drawing.block("pub", &format!("PUBLISH_1({id}, SD_1=INT#1)"));
        drawing.start(&format!("{publisher}.INIT"));
        drawing.feed(&format!("{publisher}.REQ"), 3000..15_000);
    }
    for _ in 0..drawing.random.u8(1..3) {
        let subscriber = drawing.block("sub", &format!("SUBSCRIBE_1({id})"));
        drawing.start(&format!("{subscriber}.INIT"));
        drawing.drain(&format!("{subscriber}.IND"));
    }
}
