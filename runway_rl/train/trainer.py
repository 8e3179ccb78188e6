"""The training loop: learn, validate, keep the best, checkpoint."""

import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from stable_baselines3.common.callbacks import BaseCallback
from stable_baselines3.common.logger import Logger

from runway_rl.agents.agent import FILE_NAME, Agent, Card, one_thread, save_agent, set_weights, weights_of
from runway_rl.agents.learning import learning_of
from runway_rl.baselines.players import PolicyPlayer
from runway_rl.catalog import find_task
from runway_rl.core.errors import InputError
from runway_rl.core.files import replacing, write_text
from runway_rl.core.models import Settings
from runway_rl.core.progress import Update, progress
from runway_rl.core.seeds import MAX_SEED, first_seed
from runway_rl.core.tables import csv_text
from runway_rl.evaluate.episodes import play
from runway_rl.train.checkpoint import Standing, restore_checkpoint, save_checkpoint
from runway_rl.train.imitation import imitate
from runway_rl.train.model import make_model
from runway_rl.train.run import CHECKPOINT, FORMAT_VERSION, Run

_SECONDS_BETWEEN_CHECKPOINTS = 60.0


class Trainer(BaseCallback):
    """Builds the model, which checks the preset, and writes nothing until `fit`."""

    def __init__(self, run: Run, settings: Settings, folder: Path) -> None:
        super().__init__()
        self.run, self.settings, self.folder = run, settings, folder
        self.task = find_task(run.task)
        self.teacher = learning_of(self.task).teacher if run.warm_start else None
        if run.warm_start and self.teacher is None:
            raise InputError(f"{run.task} offers no warm start")
        with one_thread():
            self.learner: Any = make_model(
                self.task, settings.for_purpose("train"), run.algo, run.preset, run.seed
            )
        self.learner.set_logger(Logger(None, []))
        self.standing = Standing()
        self.on_validation: Callable[[int, float], None] = lambda steps, cost: None
        self._interrupted = False

    def fit(self, show: bool) -> None:
        """Train to the preset's steps, going on from the folder's checkpoint if there is one."""
        run, learner = self.run, self.learner
        self._clock, self._saved_at = time.thread_time(), time.monotonic()
        with one_thread():
            if (self.folder / CHECKPOINT).exists():
                self.standing = restore_checkpoint(self.folder / CHECKPOINT, learner)
            elif self.teacher:
                imitate(
                    learner.policy.network, self.task, self.settings, self.teacher, run.preset, run.seed, show
                )
                if run.algo == "dqn":
                    learner.q_net_target.load_state_dict(learner.q_net.state_dict())
            learner.set_random_seed((run.seed + 7919 * self.standing.starts) % MAX_SEED)
            learner.env.seed(first_seed("train", run.seed) + self.standing.starts * run.preset.envs)
            self.standing.starts += 1
            with progress("training", run.preset.steps, show) as update, self._catching_interrupts():
                self._update: Update = update
                remaining = run.preset.steps - learner.num_timesteps
                if remaining > 0:
                    learner.learn(remaining, callback=self, reset_num_timesteps=False, log_interval=None)
                if not self.standing.curve or self.standing.curve[-1][0] < learner.num_timesteps:
                    self._validate()
                self._save()
        set_weights(learner.policy.network, self.standing.best_weights)
        with replacing(self.folder / "model.zip") as scratch:
            learner.save(scratch)

    def _on_step(self) -> bool:
        return True

    def _on_rollout_start(self) -> None:
        """The last update is complete here, so a checkpoint never holds half of one."""
        steps, preset, curve = self.learner.num_timesteps, self.run.preset, self.standing.curve
        stretch = preset.steps / preset.validations
        due = not curve or steps // stretch > curve[-1][0] // stretch
        if due:
            self._validate()
        if due or self._interrupted or time.monotonic() - self._saved_at > _SECONDS_BETWEEN_CHECKPOINTS:
            self._save()
        if self._interrupted:
            raise KeyboardInterrupt(f"stopped at {steps:,} steps; go on with --out {self.folder} --resume")
        self._update(steps, f"{steps:,} steps, best validation cost {min(cost for _, cost in curve):,.2f}")

    def _validate(self) -> None:
        network, curve = self.learner.policy.network, self.standing.curve
        player = PolicyPlayer(Agent(network, self.learner.observation_space, self._card()))
        held_out, episodes = self.settings.for_purpose("validation"), self.run.preset.validation_episodes
        cost = float(play(self.task, held_out, player, first_seed("validation", 0), episodes).costs.mean())
        if all(cost < earlier for _, earlier in curve):
            self.standing.best_weights = weights_of(network)
        curve.append((self.learner.num_timesteps, cost))
        self.on_validation(*curve[-1])

    def _card(self) -> Card:
        run, changed = self.run, self.settings.changed()
        seen = [
            day for part in ("train", "validation") for day in self.settings.for_purpose(part).recorded_days()
        ]
        return Card(
            task=run.task,
            algo=run.algo,
            seed=run.seed,
            settings=changed,
            network=run.preset.network,
            steps=self.learner.num_timesteps,
            seconds=round(self.standing.seconds, 1),
            command=run.command(changed),
            warm_start=self.teacher,
            days_seen=tuple(sorted(set(seen))),
            curve=tuple(self.standing.curve),
        )

    def _save(self) -> None:
        now = time.thread_time()
        self.standing.seconds += now - self._clock
        self._clock, self._saved_at = now, time.monotonic()
        save_checkpoint(self.folder / CHECKPOINT, self.learner, self.standing)
        save_agent(self.folder / FILE_NAME, self.standing.best_weights, self._card())
        rows = ([*point, FORMAT_VERSION] for point in self.standing.curve)
        write_text(self.folder / "curve.csv", csv_text(["steps", "validation_cost", "format_version"], rows))

    @contextmanager
    def _catching_interrupts(self) -> Iterator[None]:
        """The first Ctrl-C or termination signal waits for a checkpoint; a second acts at once."""
        if threading.current_thread() is not threading.main_thread():
            yield
            return
        before = {number: signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)}

        def restore() -> None:
            for number, handler in before.items():
                signal.signal(number, handler)

        def note(*_: object) -> None:
            self._interrupted = True
            restore()

        for number in before:
            signal.signal(number, note)
        try:
            yield
        finally:
            restore()
