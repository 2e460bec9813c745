//! Every timer gets requests of two priorities close to its expiries, while its blocks take time
//! and a third task gets in the way. Each request may come before or after the expiry next to it,
//! and the outputs must be those of the model for one of these orders.

use serde_json::Value;

use super::model::{Kind, LENGTH, Model, Output, PT, Request};
use super::{copy_of_on_delay, copy_of_pulse};
use crate::random_timing::seeds;
use crate::support::*;

/// The longest that a request or an expiry can take to have its effect here, in microseconds.
const LATENCY: u64 = 8_000;
const EPISODES: u64 = 40;
/// Long enough for all requests of an episode, and for the timer to come to rest.
const EPISODE: u64 = 20 * PT;

/// A block `t` with its connections from the driver `d`. Its output is `t.CNF`, or else `seen.EO`.
struct Case {
    kind: Kind,
    block: String,
    wiring: String,
    /// The output event, and the variable that it carries, if any.
    output: (&'static str, &'static str),
}

fn cases(is_async: bool) -> Vec<Case> {
    let case = |kind, block: &str, wiring: &str, output| Case {
        kind,
        block: block.replace("PT#", &format!("T#{PT}us")).replace("N#", &LENGTH.to_string()),
        wiring: wiring.to_owned(),
        output,
    };
    let level = "d.REQ -> t.REQ {async}; d.IN => t.IN";
    let reset = format!("{level}; d.R -> t.R {{async}}");
    let pulse = "d.START -> t.REQ {async}; d.STOP -> t.R {async}";
    let started = "d.START -> t.START {async}; d.STOP -> t.STOP {async}";
    // The trace shows a timer's EO when it is due, so a block behind it shows the delivery.
    let seen = format!("{started}; seen: E_MERGE; t.EO -> seen.EI1");
    let routed = (0..4).fold(format!("{started}; seen: E_MERGE"), |wiring, output| {
        format!("{wiring}; t.EO{output} -> seen.EI1")
    });
    let timeout = |plug: &str| {
        format!("{}; u: {plug}(DT=T#{PT}us); u.timer <=> t.TimeOutSocket", seen.replace("t.", "u."))
    };
    // A stop of the kernel's timers takes effect at once, so a latch beside it must stay reset.
    let latch = "d.START -> t.START {async}; both: E_SPLIT; d.STOP -> both.EI {async}; q: E_SR
        both.EO1 -> t.STOP {sync}; both.EO2 -> q.R {sync}; t.EO -> q.S";
    let flip_flop = "Go.COLD -> t.INIT; d.REQ -> t.CLK {async}; d.IN => t.D";
    let (q, merged) = (("t.CNF", "Q"), ("seen.EO", ""));
    let table = "DT=[PT#, PT#, PT#, PT#], N=N#";
    let mut cases = vec![
        case(Kind::Delay { restarts: false }, "E_DELAY(DT=PT#)", &seen, merged),
        case(Kind::Delay { restarts: true }, "E_RDELAY(DT=PT#)", &seen, merged),
        case(Kind::Cycle, "E_CYCLE(DT=PT#)", &seen, merged),
        case(Kind::OnDelay, "E_DELAY(DT=PT#)", latch, ("q.EO", "Q")),
        case(Kind::OnDelay, "E_CYCLE(DT=PT#)", latch, ("q.EO", "Q")),
        case(Kind::Delay { restarts: false }, "E_TimeOut", &timeout("ONCE"), merged),
        case(Kind::Delay { restarts: true }, "E_RTimeOut", &timeout("ANEW"), merged),
        case(Kind::OnDelay, "E_TON(PT=PT#)", level, q),
        case(Kind::OffDelay, "E_TOF(PT=PT#)", &reset, q),
        case(Kind::OnOffDelay, "E_TONOF(PT_ON=PT#, PT_OFF=PT#)", &reset, q),
        case(Kind::Limit, "E_TLIM(PT=PT#)", level, q),
        case(Kind::Pulse { restarts: false }, "E_PULSE(PT=PT#)", pulse, q),
        case(Kind::Pulse { restarts: true }, "E_PULSE_RETRIG(PT=PT#)", pulse, q),
        case(Kind::EdgePulse { restarts: false }, "E_TP(PT=PT#)", &reset, q),
        case(Kind::EdgePulse { restarts: true }, "E_TP_RETRIG(PT=PT#)", &reset, q),
        case(Kind::Train, "E_TRAIN(DT=PT#, N=N#)", started, ("t.EO", "CV")),
        case(Kind::Train, &format!("E_TABLE({table})"), started, ("t.EO", "CV")),
        case(Kind::Train, &format!("E_N_TABLE({table})"), &routed, merged),
        case(Kind::Train, "RT_E_TRAIN(DT=PT#, N=N#)", started, ("t.EO", "CV")),
        case(Kind::Cycle, "RT_E_CYCLE(DT=PT#)", &seen, merged),
        case(
            Kind::Delay { restarts: false },
            "RT_E_DELAY(QI=TRUE, DT=PT#)",
            &format!("Go.COLD -> t.INIT; {seen}"),
            merged,
        ),
        case(
            Kind::Paced { changes_only: false },
            "E_TMIN(Tmin=PT#)",
            "Go.COLD -> t.INIT; d.REQ -> t.EI {async}",
            ("t.EO", ""),
        ),
        case(Kind::Paced { changes_only: true }, "E_D_FF_TMIN(Tmin=PT#)", flip_flop, ("t.EO", "Q")),
        case(
            Kind::Paced { changes_only: true },
            "E_D_FF_ANY_TMIN(Tmin=PT#)",
            flip_flop,
            ("t.EO", "Q"),
        ),
        case(
            Kind::Pwm,
            &format!("SoftPWM(PeriodeTime=T#{}us, DutyCycle=50)", 2 * PT),
            "d.REQ -> t.REQ {async}; d.IN => t.QI",
            ("t.CNF", "QO"),
        ),
        case(
            Kind::Blink(u64::MAX),
            "E_BLINK(TIMELOW=PT#, TIMEHIGH=PT#)",
            started,
            ("t.CNF", "OUT"),
        ),
        case(
            Kind::Blink(2),
            "E_BLINK_TRAIN(TIMELOW=PT#, TIMEHIGH=PT#, N=2)",
            started,
            ("t.CNF", "OUT"),
        ),
        case(Kind::OnDelay, "MY_TON(PT=PT#)", level, q),
    ];
    // Where each connection is queued, other events can come between the steps of these.
    if !is_async {
        cases.extend([
            case(Kind::OnDelay, "SLOW_TON(PT=PT#)", level, q),
            case(Kind::Pulse { restarts: false }, "MY_PULSE(PT=PT#)", pulse, q),
            case(Kind::OnDelay, "E_TRAIN(DT=PT#, N=N#)", latch, ("q.EO", "Q")),
        ]);
    }
    cases
}

/// The network of one case, with the case's number at the end of each block's name.
fn network(number: usize, case: &Case) -> String {
    let mut text = format!("s: REQUESTS; d: DRIVER; t: {}; {}", case.block, case.wiring);
    for (request, priority) in
        ["On", "Off", "Reset"].into_iter().flat_map(|own| [(own, 1), (own, 3)])
    {
        text += &format!("; s.{request}{priority} -> d.{request} {{pend priority {priority}}}");
    }
    let numbered = text.split(' ').map(|word| match word.find(['.', ':']) {
        Some(end) if word[..end].chars().all(|letter| letter.is_ascii_lowercase()) => {
            format!("{}{number}{}", &word[..end], &word[end..])
        }
        _ => word.to_owned(),
    });
    numbered.collect::<Vec<_>>().join(" ") + "\n"
}

fn project(app: &str, execution_time: u64) -> Project {
    let plug = |name: &str, adapter: &str| {
        Type::block(name, &format!("START(DT), STOP | EO | DT: TIME | | | timer: {adapter}"))
            .network(
                "START -> timer.START; STOP -> timer.STOP; timer.TimeOut -> EO; DT => timer.DT",
            )
    };
    let driver = Type::block("DRIVER", "On, Off, Reset | REQ(IN), START, STOP, R | | IN: BOOL")
        .ecc(
            "IDLE; ON(on>REQ, >START); OFF(off>REQ, >STOP); RESET(>R)",
            "IDLE ON On; IDLE OFF Off; IDLE RESET Reset; ON IDLE 1; OFF IDLE 1; RESET IDLE 1",
        )
        .algorithm("on", "IN := TRUE;")
        .algorithm("off", "IN := FALSE;");
    let times = format!("[wcet]\ndefault = \"{execution_time}us\"\n\"App.hog.EI1\" = \"1500us\"\n");
    Project::of(&format!(
        "Go: E_RESTART; other: SENSOR; hog: E_MERGE; other.IND -> hog.EI1 {{pend priority 2}}\n{app}"
    ))
    .with(Type::block("REQUESTS", " | On1, On3, Off1, Off3, Reset1, Reset3"))
    .with(driver)
    .with(sensor())
    .with(plug("ONCE", "ATimeOut"))
    .with(plug("ANEW", "ARTimeOut"))
    .with(copy_of_on_delay("MY_TON", "Wait.EO -> Level.S"))
    .with(copy_of_on_delay("SLOW_TON", "Step: E_MERGE; Wait.EO -> Step.EI1; Step.EO -> Level.S"))
    .with(copy_of_pulse())
    .file("fun4.toml", times)
}

/// Requests that are about one or two times PT apart. The last one brings the timer to rest.
fn episode(random: &mut fastrand::Rng, case: &Case, mut time: u64) -> Vec<(u64, Request)> {
    let choices = [Request::On, Request::Off, Request::Reset];
    let choices = &choices[..if case.wiring.contains("d.R ") { 3 } else { 2 }];
    let between =
        Vec::from_iter((0..random.usize(..4)).map(|_| choices[random.usize(..choices.len())]));
    let requests = [Request::On].into_iter().chain(between).chain([Request::Off]);
    let timed = requests.map(|request| {
        let spread = [0, 400, 2000][random.usize(..3)];
        time += PT * [1, 1, 2][random.usize(..3)] + random.u64(..=2 * spread) - spread;
        (time, request)
    });
    timed.collect()
}

/// The model after an episode, for each order of its requests and the expiries next to them.
fn outcomes(before: &Model, kind: Kind, requests: &[(u64, Request)]) -> Vec<Model> {
    let outcome = |order: u32| {
        let mut model = before.clone();
        model.outputs.clear();
        for (index, &(time, request)) in requests.iter().enumerate() {
            model.run_until(
                kind,
                if order >> index & 1 == 1 { time + LATENCY } else { time - LATENCY },
            );
            model.request(kind, time, request);
        }
        model.run_until(kind, requests[requests.len() - 1].0 + 5 * PT);
        model
    };
    (0..1 << requests.len()).map(outcome).collect()
}

/// A level that is sampled late shows a later change already, so there only the last must agree.
fn agrees(seen: &[Output], expected: &[Output], compared_values: usize) -> bool {
    let pairs = || seen.iter().zip(expected).rev();
    seen.len() == expected.len()
        && pairs().all(|(seen, expected)| seen.0.abs_diff(expected.0) <= LATENCY)
        && pairs().take(compared_values).all(|(seen, expected)| seen.1 == expected.1)
}

fn outputs(trace: &[Value], number: usize, (event, variable): (&str, &str)) -> Vec<Output> {
    let event = format!("App.{}", event.replace('.', &format!("{number}.")));
    let output = |line: &Value| {
        let value = &line["data"][variable];
        (line["t"].as_u64().unwrap() / 1000, value.as_u64().unwrap_or((value == true).into()))
    };
    trace.iter().filter(|line| line["event"] == event.as_str()).map(output).collect()
}

fn holds(seed: u64, default_event: &str) {
    let (mut random, is_async) = (fastrand::Rng::with_seed(seed), default_event == "async");
    let cases = cases(is_async);
    // The episodes of all cases follow each other, so only the third task disturbs one.
    let start = |number: usize, episode: u64| (number as u64 * EPISODES + episode + 1) * EPISODE;
    let mut options =
        format!("--spend-wcet --default-event {default_event} --for {}us", start(cases.len(), 0));
    let mut scripts = Vec::new();
    for (number, case) in cases.iter().enumerate() {
        let script =
            Vec::from_iter((0..EPISODES).map(|own| episode(&mut random, case, start(number, own))));
        for (time, request) in script.iter().flatten() {
            let priority = if random.bool() { 1 } else { 3 };
            options += &format!(" --trigger App.s{number}.{request:?}{priority}@{time}us");
            if random.u8(..3) == 0 {
                options +=
                    &format!(" --trigger App.other.IND@{}us", time + random.u64(..3000) - 2000);
            }
        }
        scripts.push(script);
    }
    let app: String =
        cases.iter().enumerate().map(|(number, case)| network(number, case)).collect();
    let trace = project(&app, random.u64(100..=400)).simulate(&options).succeeds().lines();

    let mut faults = Vec::new();
    for (number, (case, script)) in cases.iter().zip(scripts).enumerate() {
        let (all, mut model) = (outputs(&trace, number, case.output), Model::default());
        let is_sampled_late =
            is_async && case.kind != Kind::Train || matches!(case.kind, Kind::Paced { .. });
        let compared_values = match case.output.1 {
            "" => 0,
            _ if is_sampled_late => 1,
            _ => usize::MAX,
        };
        for (own, requests) in (0..).zip(script) {
            let window = start(number, own)..start(number, own + 1);
            let seen =
                Vec::from_iter(all.iter().copied().filter(|(time, _)| window.contains(time)));
            let mut outcomes = outcomes(&model, case.kind, &requests).into_iter();
            let Some(found) = outcomes.find(|own| agrees(&seen, &own.outputs, compared_values))
            else {
                faults
                    .push(format!("{} as {:?}: {requests:?} gave {seen:?}", case.block, case.kind));
                break;
            };
            model = found;
        }
    }
    assert!(faults.is_empty(), "seed {seed}:\n{}", faults.join("\n"));
}

#[test]
fn every_timer_agrees_with_its_model_where_events_are_calls() {
    (0..seeds("FUN4_SEEDS", 1)).for_each(|seed| holds(seed, "sync"));
}

#[test]
fn every_timer_agrees_with_its_model_where_events_are_queued() {
    (0..seeds("FUN4_SEEDS", 1)).for_each(|seed| holds(seed, "async"));
}
