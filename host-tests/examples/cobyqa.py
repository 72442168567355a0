"""The gap that SciPy's COBYQA leaves on the noisy suite. Run it from the project's root.

It minimizes the sum of the scores, with each held at or below its start, from the same first
radius as BlackBox.
"""

import functools
import subprocess
import sys
from collections import defaultdict
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import NonlinearConstraint, minimize

Vector = NDArray[np.float64]
BOUND = 2.0
RUNS_PER_VARIABLE = 20
SERVE = "cargo run --quiet --profile test --example black_box serve"
server = subprocess.Popen(SERVE.split(), stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)


def ask(verb: str, numbers: Iterable[float]) -> Vector:
    assert server.stdin and server.stdout
    print(verb, *map(float, numbers), file=server.stdin, flush=True)
    return np.array(server.stdout.readline().split(), dtype=float)


def gap(seed: int) -> tuple[int, float]:
    objectives, *start = ask("problem", [seed])
    run = functools.cache(lambda x: ask("run", x))
    no_worse = NonlinearConstraint(lambda x: run(tuple(x)), -np.inf, 1.0)
    result = minimize(
        lambda x: run(tuple(x)).sum(),
        start,
        method="COBYQA",
        bounds=[(-BOUND, BOUND)] * len(start),
        constraints=[no_worse] if objectives > 1 else [],
        options={"maxfev": RUNS_PER_VARIABLE * len(start), "initial_tr_radius": 0.2 * BOUND},
    )
    return int(objectives), float(ask("gap", result.x)[0])


first = int(sys.argv[1]) if len(sys.argv) > 1 else 3000
gaps: dict[str, list[float]] = defaultdict(list)
for seed in range(first, first + 300):
    count, left = gap(seed)
    gaps[f"{'kinked' if seed % 2 else 'smooth'}, {count} scores"].append(left)
    gaps["all"].append(left)
for name, values in sorted(gaps.items(), reverse=True):
    print(f"{name:<18} gap={np.exp(np.log(values).mean()):.5f} worst={max(values):.3f}")
server.communicate()
