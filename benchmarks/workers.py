"""Four seeds on two workers against the same four on one, by the clock, start-up included.

python benchmarks/workers.py [TASK] [STEPS]

It takes about five minutes, and needs two idle cores.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from runway_rl.core.tensors import read_tensors
from runway_rl.train.presets import load_preset

SEEDS = 4


def seconds_to_train(task: str, steps: int, seeds: int, workers: int, folder: Path) -> float:
    options = {"--steps": steps, "--seeds": seeds, "--workers": workers, "--episodes": 0, "--out": folder}
    words = [str(word) for option in options.items() for word in option]
    started = time.perf_counter()
    subprocess.run([sys.executable, "-m", "runway_rl", "train", task, *words], check=True)
    return time.perf_counter() - started


def weights(folder: Path) -> list[dict[str, bytes]]:
    runs = [read_tensors(folder / f"seed-{seed}" / "checkpoint.safetensors", 1)[0] for seed in range(SEEDS)]
    return [{name: array.tobytes() for name, array in run.items()} for run in runs]


if __name__ == "__main__":
    task = sys.argv[1] if sys.argv[1:] else "routing"
    steps = int(sys.argv[2]) if sys.argv[2:] else load_preset(task, "ppo").steps
    if hasattr(os, "getloadavg") and os.getloadavg()[0] > os.cpu_count() - 1.5:
        print(f"The load average is {os.getloadavg()[0]:.1f}, so the ratio may come out low.")
    with tempfile.TemporaryDirectory() as scratch:
        seconds_to_train(task, 1, 1, 1, Path(scratch, "compiling"))
        one, two = (seconds_to_train(task, steps, SEEDS, n, Path(scratch, str(n))) for n in (1, 2))
        same = weights(Path(scratch, "1")) == weights(Path(scratch, "2"))
    print(f"{task}, {SEEDS} seeds of {steps:,} steps: {one:.1f} s on one worker, {two:.1f} s on two")
    print(f"{one / two:.2f} times as fast, with {'the same' if same else 'OTHER'} weights")
    sys.exit(not same)
