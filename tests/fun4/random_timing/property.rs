//! No bound is below what happens, and most are not far above it.
//!
//! | variable | gives |
//! | --- | --- |
//! | `FUN4_SEEDS`, `FUN4_FIRST_SEED` | how many seeds to try, and from which |
//! | `FUN4_EFFORT` | about how many jobs the search simulates for each |
//! | `FUN4_KEEP` | a folder that gets the project of each seed |

use std::path::Path;
use std::sync::atomic::{AtomicU64, Ordering};
use std::thread;

use super::comparison::Comparison;
use super::seeds;
use super::shapes::{SHAPES, system};
use super::system::System;

/// What is kept of one seed.
struct Outcome {
    shapes: Vec<&'static str>,
    comparison: Comparison,
}

/// Takes away all connections that a faulty system does not need to stay faulty.
fn shrunk(mut system: System, effort: u64) -> System {
    let is_faulty = |system: &System| {
        Comparison::of(system, effort).is_ok_and(|comparison| !comparison.faults.is_empty())
    };
    let mut step = system.connections.len();
    while step > 1 {
        step = step.div_ceil(3);
        for start in (0..system.connections.len()).step_by(step).rev() {
            let mut smaller = system.clone();
            smaller.connections.drain(start..(start + step).min(system.connections.len()));
            if is_faulty(&smaller) {
                system = smaller;
            }
        }
    }
    system
}

/// Fails with the faults of all seeds, and with the smallest system that shows those of the first.
fn report(faulty: &[(u64, &Outcome)], effort: u64) -> ! {
    for (seed, outcome) in faulty {
        println!("seed {seed}: {}", outcome.comparison.faults.join("\n    "));
    }
    let seed = faulty[0].0;
    let system = shrunk(system(seed), effort);
    let comparison = Comparison::of(&system, effort).unwrap();
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join(format!("random-timing-{seed}"));
    comparison.save(&folder);
    panic!(
        "seed {seed}, shrunk in {folder:?}:\n{}\n{}",
        system.text(),
        comparison.faults.join("\n")
    );
}

/// Compares the system of each seed on all processors, and fails if any has a fault.
fn explore(usual_seeds: u64, usual_effort: u64) -> Vec<Outcome> {
    let (first, effort) = (seeds("FUN4_FIRST_SEED", 0), seeds("FUN4_EFFORT", usual_effort));
    let (next, end) = (AtomicU64::new(first), first + seeds("FUN4_SEEDS", usual_seeds));
    let compare = |seed: u64| {
        let system = system(seed);
        let comparison = Comparison::of(&system, effort)
            .unwrap_or_else(|messages| panic!("seed {seed}:\n{}\n{messages}", system.text()));
        if let Some(folder) = std::env::var_os("FUN4_KEEP") {
            comparison.save(&Path::new(&folder).join(seed.to_string()));
        }
        (seed, Outcome { shapes: system.shapes, comparison })
    };
    let work = || {
        let seeds = std::iter::repeat_with(|| next.fetch_add(1, Ordering::Relaxed));
        seeds.take_while(|&seed| seed < end).map(compare).collect::<Vec<_>>()
    };
    let mut outcomes: Vec<(u64, Outcome)> = thread::scope(|scope| {
        let count = thread::available_parallelism().map_or(1, usize::from);
        let workers: Vec<_> = (0..count).map(|_| scope.spawn(work)).collect();
        workers.into_iter().flat_map(|worker| worker.join().unwrap()).collect()
    });
    outcomes.sort_by_key(|&(seed, _)| seed);
    let faulty = outcomes.iter().filter(|(_, outcome)| !outcome.comparison.faults.is_empty());
    let faulty: Vec<(u64, &Outcome)> = faulty.map(|(seed, outcome)| (*seed, outcome)).collect();
    if !faulty.is_empty() {
        report(&faulty, effort);
    }
    outcomes.into_iter().map(|(_, outcome)| outcome).collect()
}

/// Prints how far the bounds are above the longest responses, and returns the median.
fn median_ratio(outcomes: &[Outcome]) -> f64 {
    let tasks = outcomes.iter().flat_map(|outcome| &outcome.comparison.ratios);
    let mut ratios: Vec<f64> = tasks.clone().flatten().copied().collect();
    ratios.sort_by(f64::total_cmp);
    let [median, ninetieth] = [50, 90].map(|percent| ratios[ratios.len() * percent / 100]);
    println!(
        "{} systems, {} tasks that ran, {} with a bound; bound over response: median {median:.2}, 90th percentile {ninetieth:.2}",
        outcomes.len(),
        tasks.count(),
        ratios.len()
    );
    median
}

#[test]
fn no_simulated_response_is_above_its_bound_and_no_proven_system_fails() {
    let outcomes = explore(30, 60_000);
    let count = |holds: &dyn Fn(&Outcome) -> bool| outcomes.iter().filter(|it| holds(it)).count();
    for (shape, _) in SHAPES {
        let drawn = count(&|outcome| outcome.shapes.contains(&shape));
        let proven =
            count(&|outcome| outcome.shapes.contains(&shape) && outcome.comparison.is_proven);
        println!("{shape}: in {drawn} systems, {proven} of them proven");
        assert!(proven > 0, "no system with the shape `{shape}` is proven");
    }
    let overloaded = count(&|outcome| outcome.comparison.is_overloaded);
    let warned = count(&|outcome| outcome.comparison.has_warned);
    let chains: usize = outcomes.iter().map(|outcome| outcome.comparison.chains).sum();
    println!("{overloaded} overloaded, {warned} with a warning, {chains} end-to-end times");
    assert!(overloaded > 0 && warned > 0 && chains > 0);
    // A search that stays far below the bounds could not find a wrong one.
    assert!(median_ratio(&outcomes) < 3.0);
}

#[test]
#[ignore = "it searches for some minutes"]
fn a_long_search_comes_close_to_the_bounds() {
    assert!(median_ratio(&explore(100, 1_000_000)) < 1.75);
}
