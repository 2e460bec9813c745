//! Offline schedules of random systems, against brute force and against their own sequencers.

use std::collections::HashMap;

use fastrand::Rng;
use serde_json::Value;

use crate::support::*;

/// Eight hyperperiods of the periods below, in milliseconds.
const HORIZON: i64 = 8 * 60;

/// A first task, after which the last tasks of one of two branches follow.
#[derive(Debug)]
struct Operation {
    release: i64,
    jitter: i64,
    period: i64,
    delay: i64,
    met: usize,
    of: usize,
    first: i64,
    branches: [Vec<i64>; 2],
}

fn system_of(random: &mut Rng) -> Vec<Operation> {
    let count = random.i64(2..4);
    let operation = |_| {
        let (period, of) = (random.choice([15, 20, 30, 60]).unwrap(), random.usize(1..4));
        let most = period / count / 2 + 2;
        let branches =
            [(); 2].map(|()| (0..random.u8(1..3)).map(|_| random.i64(1..most)).collect());
        let (release, jitter, delay) =
            (random.i64(0..20), random.i64(0..3), period - random.i64(0..period / 3));
        Operation {
            release,
            jitter,
            period,
            delay,
            met: random.usize(1..=of),
            of,
            first: random.i64(1..most),
            branches,
        }
    };
    (0..count).map(operation).collect()
}

/// One device for each system.
fn project(systems: &[Vec<Operation>]) -> Project {
    let (mut devices, mut times, mut sources) =
        (String::new(), "[wcet]\n".to_owned(), String::new());
    for (number, operations) in systems.iter().enumerate() {
        let mut network = String::new();
        for (index, Operation { release, jitter, period, delay, met, of, first, branches }) in
            operations.iter().enumerate()
        {
            network += &format!(
                "c{index}: E_CYCLE(DT=T#{period}ms); f{index}: COIN(SEED={index}); START.COLD -> c{index}.START; c{index}.EO -> f{index}.REQ\n"
            );
            times += &format!("'D{number}.R.f{index}.REQ' = '{first}ms'\n");
            sources += &format!(
                "[schedule.sources.'D{number}.R.c{index}.EO']\nrelease = '{release}ms'\njitter = '{jitter}ms'\ndelay = '{delay}ms'\ntolerance = [{met}, {of}]\n"
            );
            for (branch, last, time) in (0..2).flat_map(|branch| {
                branches[branch].iter().enumerate().map(move |(last, time)| (branch, last, time))
            }) {
                network += &format!(
                    "l{index}{branch}{last}: E_T_FF; f{index}.B{branch} -> l{index}{branch}{last}.CLK\n"
                );
                times += &format!("'D{number}.R.l{index}{branch}{last}.CLK' = '{time}ms'\n");
            }
        }
        devices += &device(&format!("D{number}"), &[("R", &network)]);
    }
    let coin = Type::block("COIN", "REQ(SEED) | B0, B1 | SEED: UDINT")
        .variables("X: UDINT")
        .algorithm("toss", "X := (X + SEED) * 1103515245 + 12345;")
        .ecc(
            "REST; TOSS(toss>); HEADS(>B0); TAILS(>B1)",
            "REST TOSS REQ; TOSS HEADS [X > 2147483647]; TOSS TAILS 1; HEADS REST 1; TAILS REST 1",
        );
    Project::new()
        .with(coin)
        .file("system.sys", system(&devices))
        .file("fun4.toml", times + &sources)
}

/// A job is its deadline, its operation, its place there, and its time.
type Job = (i64, usize, usize, i64);
/// The time, the jobs that are ready, and for each operation its next instance and its last drops.
type Moment = (i64, Vec<Job>, Vec<(i64, Vec<bool>)>);

/// Tries every choice of drops against every branch, in absolute time.
fn survives(operations: &[Operation], moment: Moment, known: &mut HashMap<Moment, bool>) -> bool {
    if let Some(&verdict) = known.get(&moment).or((moment.0 > HORIZON).then_some(&true)) {
        return verdict;
    }
    let (now, mut ready, past) = moment.clone();
    let release =
        |index: usize| operations[index].release + past[index].0 * operations[index].period;
    let (arrival, index) = (0..operations.len())
        .map(|index| (release(index) + operations[index].jitter, index))
        .min()
        .unwrap();
    ready.sort();
    let verdict = if arrival <= now {
        let own = &operations[index];
        [false, true].into_iter().any(|is_dropped| {
            let (mut ready, mut past) = (ready.clone(), past.clone());
            let longest =
                own.branches.iter().map(|branch| branch.iter().sum::<i64>()).max().unwrap();
            ready.extend((!is_dropped).then_some((
                release(index) + own.delay - longest,
                index,
                0,
                own.first,
            )));
            past[index].0 += 1;
            past[index].1.insert(0, is_dropped);
            past[index].1.truncate(own.of);
            past[index].1.iter().filter(|&&dropped| dropped).count() <= own.of - own.met
                && survives(operations, (now, ready, past), known)
        })
    } else if let Some((&(deadline, index, place, time), rest)) = ready.split_first() {
        let own = &operations[index];
        let end =
            deadline + own.branches.iter().map(|branch| branch.iter().sum::<i64>()).max().unwrap();
        now + time <= deadline
            && own.branches.iter().all(|branch| {
                let successors = branch
                    .iter()
                    .zip(1..)
                    .filter(|_| place == 0)
                    .map(|(&time, place)| (end, index, place, time));
                survives(
                    operations,
                    (now + time, rest.iter().copied().chain(successors).collect(), past.clone()),
                    known,
                )
            })
    } else {
        survives(operations, (arrival, ready, past.clone()), known)
    };
    known.insert(moment, verdict);
    verdict
}

fn schedules(project: &Project) -> Vec<Value> {
    project.fun4("schedule system.sys --format json").json()["devices"].as_array().unwrap().clone()
}

fn drops(schedule: &Value) -> bool {
    schedule["feasible"] == true
        && schedule["steps"].as_array().unwrap().iter().any(|step| step["dropped"] == true)
}

#[test]
fn the_search_agrees_with_brute_force() {
    let mut random = Rng::with_seed(9);
    let systems: Vec<Vec<Operation>> = (0..300).map(|_| system_of(&mut random)).collect();
    let found = schedules(&project(&systems));
    assert_eq!(found.len(), systems.len());
    for (operations, schedule) in systems.iter().zip(&found) {
        let start = (0, Vec::new(), vec![(0, Vec::new()); operations.len()]);
        assert_eq!(
            schedule["feasible"],
            survives(operations, start, &mut HashMap::new()),
            "{operations:#?}"
        );
    }
    let [dropping, infeasible] = [drops, |schedule: &Value| schedule["feasible"] == false]
        .map(|kind| found.iter().filter(|each| kind(each)).count());
    assert!(dropping > 30 && infeasible > 30, "{dropping} drop, {infeasible} are infeasible");
}

#[test]
fn the_sequencer_keeps_every_window_whichever_way_the_branches_go() {
    let mut random = Rng::with_seed(10);
    let mut systems: Vec<Vec<Operation>> = (0..60).map(|_| system_of(&mut random)).collect();
    let mut found = schedules(&project(&systems)).into_iter();
    systems.retain(|_| drops(&found.next().unwrap()));
    systems.truncate(5);
    let run = run(project(&systems)
        .command("simulate system.sys --sequencer --spend-wcet --format json --for 6100ms")
        .env("CFLAGS", "-O0 -Werror"))
    .succeeds();
    let (mut dropped, mut taken) = (0, [0, 0]);
    let mut times: HashMap<String, Vec<i64>> = HashMap::new();
    for line in run.lines().iter().filter(|line| line["event"].is_string()) {
        times
            .entry(text(&line["event"]).to_owned())
            .or_default()
            .push(line["t"].as_i64().unwrap() / 1_000_000);
    }
    for (number, operations) in systems.iter().enumerate() {
        for (index, own) in operations.iter().enumerate() {
            let is_met = |instance: i64| {
                let release = own.release + instance * own.period;
                let is_in_time = |event: String| {
                    times.get(&format!("D{number}.R.{event}")).is_some_and(|times| {
                        times
                            .iter()
                            .any(|&time| time > release + own.jitter && time <= release + own.delay)
                    })
                };
                let is_done = |&branch: &usize| {
                    is_in_time(format!("f{index}.B{branch}"))
                        && (0..own.branches[branch].len())
                            .all(|last| is_in_time(format!("l{index}{branch}{last}.EO")))
                };
                (0..2).find(is_done).inspect(|&branch| taken[branch] += 1).is_some()
            };
            let met: Vec<bool> = (0..6000 / own.period).map(is_met).collect();
            assert!(
                met.windows(own.of)
                    .all(|window| window.iter().filter(|&&met| met).count() >= own.met),
                "{own:?}: {met:?}"
            );
            dropped += met.iter().filter(|&&met| !met).count();
        }
    }
    assert!(
        systems.len() == 5 && dropped > 50 && taken.iter().all(|&count| count > 500),
        "{dropped} dropped, branches {taken:?}"
    );
}
