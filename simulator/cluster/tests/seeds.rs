//! A few hundred seeds. `beryl sim` runs more.

use std::thread;

use beryl_sim::{Group, Tally, run};

#[test]
fn three_hundred_seeds_pass_and_every_fault_fires() {
    let half = |first| Vec::from_iter((first..300).step_by(2).map(|seed| (seed, run(seed))));
    let runs = thread::scope(|scope| {
        let odd = scope.spawn(|| half(1));
        [half(0), odd.join().unwrap()].concat()
    });
    let mut tally = Tally::default();
    for (seed, run) in runs {
        assert_eq!(run.failure, None, "seed {seed}");
        tally += &run.tally;
    }
    for (name, count) in [Group::Fault, Group::Operation, Group::Outcome].into_iter().flat_map(|group| tally.of(group))
    {
        assert!(count > 0, "never happened: {name}");
    }
}

/// It first hears of the members from a node that still holds the lost site's longer journal.
#[test]
fn a_node_added_just_after_a_promotion_learns_that_it_votes() {
    assert_eq!(run(2675).failure, None);
}

#[test]
fn a_seed_gives_the_same_run_on_any_thread_and_no_other_seed_does() {
    let runs = Vec::from_iter((0..20).map(run));
    let again = thread::spawn(|| Vec::from_iter((0..20).rev().map(run))).join().unwrap();
    assert!(runs.iter().eq(again.iter().rev()));
    assert!(runs.windows(2).all(|pair| pair[0].trace != pair[1].trace));
}
