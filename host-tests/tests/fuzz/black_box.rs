use std::task::Poll;

use paretune::{BlackBox, Goal};
use paretune_host_tests::fuzz::{cases, mostly, wild};
use paretune_host_tests::random::Random;

#[test]
fn arbitrary_bounds_goals_and_scores_give_no_panic_hang_or_stray_run() {
    let mut finished = 0;
    for seed in 0..cases(10_000) / 50 {
        let random = &mut Random::new(seed);
        let [lower, upper, start] = [[-1.0, 0.01][seed as usize % 2], 2.0, 0.5]
            .map(|usual| [(); 2].map(|()| mostly(random, 8, usual)));
        let Ok(mut search) = BlackBox::<f32, 2, 2, 4>::new(lower, upper, start) else { continue };
        _ = search.set_goals([
            Goal::Minimize,
            [Goal::Minimize, Goal::Ignore, Goal::AtMost(wild(random))][random.below(3)],
        ]);
        _ = search.set_max_step(mostly(random, 3, 0.25));
        _ = search.set_logarithmic([(); 2].map(|()| random.below(2) == 0));
        search.set_max_runs(60);
        let (odds, mut slices) = (1 + random.below(30), 0);
        loop {
            slices += 1;
            assert!(slices < 100_000, "seed {seed} hangs");
            let Poll::Ready(next) = search.poll() else { continue };
            let Some(x) = next else { break };
            assert!((0..2).all(|i| (lower[i]..=upper[i]).contains(&x[i])), "seed {seed}: {x:?}");
            if search
                .tell(
                    [x[0].abs() + x[1].abs(), x[0] - x[1]].map(|score| mostly(random, odds, score)),
                )
                .is_err()
            {
                search.tell([1.0; 2]).unwrap();
            }
            slices = 0;
        }
        assert!(
            search.report().runs <= 60 && search.best().x.iter().all(|x| x.is_finite()),
            "seed {seed}"
        );
        finished += 1;
    }
    assert!(finished > 50);
}
