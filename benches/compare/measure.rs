//! Timing two contenders in pairs.

use std::fmt;
use std::time::{Duration, Instant};

pub(crate) const PAIRS: usize = 9;

/// Medians over the pairs.
#[derive(Clone, Copy)]
pub(crate) struct Comparison {
    pub(crate) ratio: f64,
    pub(crate) ours: f64,
    baseline: f64,
    unit: &'static str,
}

impl fmt::Display for Comparison {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { ratio, ours, baseline, unit } = self;
        write!(f, "ratio={ratio:.2} ours={ours:.0}{unit} baseline={baseline:.0}{unit}")
    }
}

/// How long some work took, and the evidence that it was done.
pub(crate) type Timed<T> = anyhow::Result<(Duration, T)>;

pub(crate) fn time<T>(work: impl FnOnce() -> anyhow::Result<T>) -> Timed<T> {
    let started = Instant::now();
    let evidence = work()?;
    Ok((started.elapsed(), evidence))
}

/// Compares rates, so a higher ratio is better.
pub(crate) fn compare<T: fmt::Debug>(
    workload: &str,
    messages: usize,
    ours: impl FnMut() -> Timed<T>,
    baseline: impl FnMut() -> Timed<T>,
    agree: impl Fn(&T, &T) -> bool,
) -> anyhow::Result<Comparison> {
    let pairs = run_pairs(workload, messages, ours, baseline, agree)?;
    let comparison = medians(&pairs, "/s", |time| messages as f64 / time.as_secs_f64());
    println!(
        "    {:.2} times the baseline: {:.0} against {:.0} a second",
        comparison.ratio, comparison.ours, comparison.baseline
    );
    Ok(comparison)
}

/// Of one pair alone, for work that takes minutes. Each is a count of messages and their time.
pub(crate) fn compare_once(pair: [(usize, Duration); 2]) -> Comparison {
    let [ours, baseline] = pair.map(|(messages, time)| messages as f64 / time.as_secs_f64());
    Comparison { ratio: ours / baseline, ours, baseline, unit: "/s" }
}

/// Compares the times themselves, so a lower ratio is better.
pub(crate) fn compare_times<T: fmt::Debug + PartialEq>(
    workload: &str,
    messages: usize,
    ours: impl FnMut() -> Timed<T>,
    baseline: impl FnMut() -> Timed<T>,
) -> anyhow::Result<Comparison> {
    Ok(medians(&run_pairs(workload, messages, ours, baseline, T::eq)?, "us", |time| time.as_secs_f64() * 1e6))
}

/// Runs one pair to warm up, then the measured pairs. Each pair's evidence must `agree`.
fn run_pairs<T: fmt::Debug>(
    workload: &str,
    messages: usize,
    mut ours: impl FnMut() -> Timed<T>,
    mut baseline: impl FnMut() -> Timed<T>,
    agree: impl Fn(&T, &T) -> bool,
) -> anyhow::Result<Vec<[Duration; 2]>> {
    let mut pairs = Vec::new();
    for pair in 0..=PAIRS {
        let ((our_time, our_work), (their_time, their_work)) = (ours()?, baseline()?);
        anyhow::ensure!(
            agree(&our_work, &their_work),
            "{workload}: ours did {our_work:?}, the baseline {their_work:?}"
        );
        if pair == 0 {
            println!("  {workload}: {messages} messages\n    ours     {our_work:?}\n    baseline {their_work:?}");
        } else {
            pairs.push([our_time, their_time]);
        }
    }
    Ok(pairs)
}

fn medians(pairs: &[[Duration; 2]], unit: &'static str, figure: impl Fn(Duration) -> f64) -> Comparison {
    let figures = || pairs.iter().map(|pair| pair.map(&figure));
    Comparison {
        ratio: median(figures().map(|[ours, baseline]| ours / baseline)),
        ours: median(figures().map(|[ours, _]| ours)),
        baseline: median(figures().map(|[_, baseline]| baseline)),
        unit,
    }
}

pub(crate) fn median(figures: impl IntoIterator<Item = f64>) -> f64 {
    let mut figures = Vec::from_iter(figures);
    figures.sort_by(f64::total_cmp);
    figures[figures.len() / 2]
}
