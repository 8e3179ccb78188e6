"""How `optimal` settles as its grid is refined and widened, and what each tuner costs and reaches.

python benchmarks/routing_grid.py
"""

import time
from functools import partial

from runway_rl.baselines.routing import solve_optimal, tune_lines, tune_thresholds
from runway_rl.evaluate import evaluate

GRIDS = ((60, 5040), (30, 5040), (15, 5040), (10, 5040), (30, 2520), (30, 10080))

if __name__ == "__main__":
    tuners = {f"step {s}, limit {top}": partial(solve_optimal, step=s, limit=top) for s, top in GRIDS}
    tuners |= {"jll++": tune_lines, "thresholds": tune_thresholds}
    tuners |= {"thresholds-horizon": partial(tune_thresholds, method="horizon")}
    rules, spent = {}, {}
    for name, tune in tuners.items():
        started = time.process_time()
        rules[name] = tune()
        spent[name] = time.process_time() - started
    found = evaluate("routing", rules, episodes=20_000)
    for name, rule in rules.items():
        steady = f", steady state {rule.mean_wait:.1f} s" if hasattr(rule, "mean_wait") else ""
        print(
            f"{name:22} {spent[name]:5.1f} s to build, {found[name].cost} s, {found[name].gap:+.2%}{steady}"
        )
