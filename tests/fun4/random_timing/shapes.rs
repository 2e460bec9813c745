//! The system of each seed.

use fastrand::Rng;

use super::drawing::Drawing;
use super::system::System;
use super::{flows, timers};

type Shape = (&'static str, fn(&mut Drawing));

pub const SHAPES: [Shape; 15] = [
    ("mesh", flows::mesh),
    ("watchdog", timers::watchdog),
    ("late starts", timers::late_starts),
    ("ring of delays", timers::ring_of_delays),
    ("loop with branches", timers::loop_with_branches),
    ("state machine", timers::state_machine),
    ("computed time", timers::computed_time),
    ("INIT chain", timers::init_chain),
    ("handshake", flows::handshake),
    ("rationed loop", flows::rationed_loop),
    ("exclusive branches", flows::exclusive_branches),
    ("divider", flows::divider),
    ("spaced bursts", flows::spaced_bursts),
    ("less urgent sender", flows::less_urgent_sender),
    ("local channel", flows::local_channel),
];

/// The shapes take turns. The first system of each holds it alone with little load, so that it can
/// be proven. All later ones mix it with up to three others, and some of those are overloaded.
pub fn system(seed: u64) -> System {
    let (mut random, count) = (Rng::with_seed(seed), SHAPES.len() as u64);
    let (mut shapes, mut load) = (vec![SHAPES[(seed % count) as usize]], 0);
    if seed >= count {
        load = random.choice([0, 0, 1, 1, 2, 3, 5, 8, 12, 50]).unwrap();
        shapes.extend((0..random.u8(..3)).map(|_| random.choice(SHAPES).unwrap()));
        shapes.extend((random.u8(..4) == 0).then_some(SHAPES[0]));
        random.shuffle(&mut shapes);
    }
    let mut drawing = Drawing::new(random, load);
    for (name, draw) in shapes {
        draw(&mut drawing);
        drawing.finished = drawing.outputs.len();
        drawing.system.shapes.push(name);
    }
    drawing.system
}
