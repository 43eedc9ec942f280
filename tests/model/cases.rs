//! Runs seeded cases, and shrinks the first that fails.
//!
//! proptest makes and shrinks the cases. The loop around it is ours, because its own cannot await.

use std::env;
use std::fmt::Debug;
use std::panic::AssertUnwindSafe;
use std::time::{Duration, Instant};

use futures_util::FutureExt;
use proptest::strategy::{Strategy, ValueTree};
use proptest::test_runner::{Config, RngSeed, TestRunner};

use super::trial::{Checked, Trial};

const FIXED_SEED: u64 = 1;
const SHRINKING_TIME: Duration = Duration::from_secs(180);
const REPORT_EVERY: Duration = Duration::from_secs(300);

/// Something that must hold for every case.
pub trait Property {
    type Case: Debug;

    /// How many cases run unless `SCHEMAGATE_MODEL_SECONDS` is set.
    const QUICK_CASES: u64;

    fn cases() -> impl Strategy<Value = Self::Case>;

    /// Drops all but the first steps.
    fn truncate(case: &mut Self::Case, steps: usize);

    /// Counts the steps in `Trial::reached` as it begins them.
    async fn check(trial: &mut Trial, case: &Self::Case) -> Checked;
}

struct Failure {
    /// Without the steps that it did not reach.
    case: String,
    reached: usize,
    log: Vec<String>,
    reason: String,
}

/// Each case has a seed of its own, one more than the last. So the seed that a failure prints runs that case first.
pub async fn run<P: Property>(mut trial: Trial) {
    let duration = variable("SCHEMAGATE_MODEL_SECONDS").map(Duration::from_secs);
    let default_seed = if duration.is_some() { rand::random::<u32>().into() } else { FIXED_SEED };
    let first_seed = variable("SCHEMAGATE_MODEL_SEED").unwrap_or(default_seed);
    let test = std::thread::current().name().unwrap_or_default().to_owned();
    let started = Instant::now();
    let mut next_report = REPORT_EVERY;
    for count in 1.. {
        run_case::<P>(&mut trial, first_seed.wrapping_add(count - 1)).await;
        let elapsed = started.elapsed();
        let is_done = duration.map_or(count == P::QUICK_CASES, |duration| elapsed >= duration);
        if is_done || elapsed >= next_report {
            let seconds = elapsed.as_secs();
            eprintln!("{test}: {count} cases and {} steps passed in {seconds} s, from seed {first_seed}", trial.steps);
            next_report += REPORT_EVERY;
        }
        if is_done {
            return;
        }
    }
}

async fn run_case<P: Property>(trial: &mut Trial, seed: u64) {
    trial.use_small_cache(seed % 2 == 1).await;
    let mut runner = TestRunner::new(Config { rng_seed: RngSeed::Fixed(seed), ..Config::default() });
    let mut tree = P::cases().new_tree(&mut runner).unwrap();
    let Err(failure) = attempt::<P>(trial, tree.current()).await else { return };
    eprintln!("SCHEMAGATE_MODEL_SEED={seed} fails, and is being shrunk:\n{}", failure.reason);
    let Failure { case, log, reason, .. } = shrink::<P>(trial, &mut tree, failure).await;
    panic!("SCHEMAGATE_MODEL_SEED={seed} fails.\n\nShrunk to: {case}\n\nWhich does:\n{}\n\n{reason}", log.join("\n"));
}

async fn shrink<P: Property>(
    trial: &mut Trial,
    tree: &mut impl ValueTree<Value = P::Case>,
    mut smallest: Failure,
) -> Failure {
    let deadline = Instant::now() + SHRINKING_TIME;
    // proptest drops one step at a time. Dropping most of them at once often works, and saves minutes.
    for steps in [0, smallest.reached / 4, smallest.reached / 2] {
        let mut candidate = tree.current();
        P::truncate(&mut candidate, steps);
        if let Err(failure) = attempt::<P>(trial, candidate).await {
            smallest = failure;
            break;
        }
    }
    let mut has_candidate = tree.simplify();
    while has_candidate && Instant::now() < deadline {
        // Each attempt takes seconds, so none is spent on steps that come after the failure.
        let mut candidate = tree.current();
        P::truncate(&mut candidate, smallest.reached);
        if format!("{candidate:?}") == smallest.case {
            has_candidate = tree.simplify();
            continue;
        }
        has_candidate = match attempt::<P>(trial, candidate).await {
            Ok(()) => tree.complicate(),
            Err(failure) => {
                smallest = failure;
                tree.simplify()
            }
        };
    }
    smallest
}

/// The helpers in `support` panic, and that is a failure to be shrunk like any other.
async fn attempt<P: Property>(trial: &mut Trial, mut case: P::Case) -> Result<(), Failure> {
    trial.reached = 0;
    let outcome = AssertUnwindSafe(Box::pin(P::check(trial, &case))).catch_unwind().await;
    let outcome = outcome.unwrap_or_else(|panic| Err(panic.downcast_ref().cloned().unwrap_or("a panic".to_owned())));
    let log = trial.end_case().await;
    P::truncate(&mut case, trial.reached);
    outcome.map_err(|reason| Failure { case: format!("{case:?}"), reached: trial.reached, log, reason })
}

fn variable(name: &str) -> Option<u64> {
    let text = env::var(name).ok()?;
    Some(text.parse().unwrap_or_else(|_| panic!("{name} must be a whole number, and is {text:?}")))
}
