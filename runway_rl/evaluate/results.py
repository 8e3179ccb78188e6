"""What an evaluation found."""

import dataclasses
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import combinations
from pathlib import Path
from typing import Any

import runway_rl
from runway_rl.catalog import Task
from runway_rl.core.arrays import Floats, Ints
from runway_rl.core.files import PathLike, refuse_overwrite, replacing, write_json, write_text
from runway_rl.core.models import Settings
from runway_rl.core.tables import csv_text
from runway_rl.evaluate import presentation
from runway_rl.evaluate.entrants import Entrant
from runway_rl.evaluate.episodes import Played
from runway_rl.evaluate.report import Report
from runway_rl.evaluate.statistics import Estimate, estimate, gap, independent_units

FORMAT_VERSION = 1


@dataclass(frozen=True, eq=False)
class Result:
    """One policy's scores."""

    policy: str
    cost: Estimate
    gap: Estimate | None
    """Its cost over the reference's, minus one."""
    metrics: dict[str, float]
    hindsight: bool
    costs: Floats = field(repr=False)
    """One per episode."""
    _entrant: Entrant = field(repr=False)
    _hourly: Floats = field(repr=False)


@dataclass(frozen=True, eq=False)
class Evaluation:
    """Index it by a policy's name for that policy's `Result`. Printing it shows the table."""

    task: str
    seed: int
    settings: Settings
    reference: str | None
    results: list[Result]
    skipped: dict[str, str]
    """Why each of these policies does not apply to the settings."""
    notes: list[str]
    _groups: Ints | None = field(repr=False)

    @property
    def episodes(self) -> int:
        return len(self.results[0].costs)

    def __getitem__(self, policy: str) -> Result:
        return {result.policy: result for result in self.results}[policy]

    def difference(self, first: str, second: str) -> Estimate:
        """The cost of `first` minus that of `second`, paired by episode."""
        return estimate(independent_units(self[first].costs - self[second].costs, self._groups))

    def to_dict(self) -> dict[str, Any]:
        return self._data(self.results)

    def _data(self, results: Sequence[Result]) -> dict[str, Any]:
        names = [result.policy for result in results]
        return {
            "format_version": FORMAT_VERSION,
            "runway_rl": runway_rl.__version__,
            "task": self.task,
            "episodes": self.episodes,
            "seed": self.seed,
            "settings": self.settings.model_dump(mode="json"),
            "reference": self.reference,
            "results": [result_data(result) for result in results],
            "differences": [
                {"first": first, "second": second, **dataclasses.asdict(self.difference(first, second))}
                for first, second in combinations(names, 2)
            ],
            "skipped": self.skipped,
            "notes": self.notes,
        }

    def report(self) -> Report:
        """Every table and picture."""
        return presentation.full_report(self)

    def __str__(self) -> str:
        return str(presentation.summary(self))

    def save(self, folder: PathLike, overwrite: bool = False) -> None:
        """Write `results.json`, `results.csv`, `episodes.csv` and the report."""
        refuse_overwrite(folder, overwrite)
        data = self.to_dict()
        write_json(Path(folder) / "results.json", data)
        write_text(Path(folder) / "results.csv", results_csv(data["results"]))
        self.save_episodes(Path(folder) / "episodes.csv")
        self.report().save(folder, overwrite=True)

    def save_episodes(self, path: PathLike) -> None:
        """Every episode's cost under every policy, as CSV."""
        columns = ["episode", *(result.policy for result in self.results), "format_version"]
        with replacing(path) as scratch, scratch.open("w", encoding="utf-8", newline="") as file:
            file.write(csv_text(columns, []))
            # Row by row, since the text of ten million episodes would take gigabytes.
            for number, costs in enumerate(zip(*(result.costs for result in self.results), strict=True)):
                file.write(f"{number},{','.join(map(str, costs))},{FORMAT_VERSION}\n")


def results_csv(results: Sequence[Mapping[str, Any]], leading: Sequence[str] = ()) -> str:
    """The `results` of the JSON form, one to a row. `leading` names further keys of theirs, to go first."""
    metrics = list(dict.fromkeys(name for result in results for name in result["metrics"]))
    head = [*leading, "policy", "mean", "low", "high", "gap", "gap_low", "gap_high", "hindsight"]
    rows = [
        [*({**row, **row["cost"]}[key] for key in head), *map(row["metrics"].get, metrics), FORMAT_VERSION]
        for row in results
    ]
    return csv_text([*head, *metrics, "format_version"], rows)


def result_data(result: Result) -> dict[str, Any]:
    gaps = dataclasses.astuple(result.gap) if result.gap else (None, None, None)
    card = result._entrant.card
    return {
        "policy": result.policy,
        "cost": dataclasses.asdict(result.cost),
        **dict(zip(("gap", "gap_low", "gap_high"), gaps, strict=True)),
        "hindsight": result.hindsight,
        "metrics": result.metrics,
        **({"training": card.model_dump(mode="json", exclude={"curve", "format_version"})} if card else {}),
    }


def summarise(
    task: Task,
    settings: Settings,
    seed: int,
    entrants: Sequence[Entrant],
    played: Mapping[str, Played],
    reference: str | None,
    skipped: dict[str, str],
    groups: Ints | None,
    tuned_on: Sequence[str] = (),
) -> Evaluation:
    """`tuned_on` are the recorded days that baselines may tune on."""
    results = []
    for entrant in entrants:
        own = played[entrant.name]
        units = independent_units(own.costs, groups)
        distance = gap(units, independent_units(played[reference].costs, groups)) if reference else None
        scores = estimate(units), distance, _metrics(own, groups)
        results.append(Result(entrant.name, *scores, entrant.hindsight, own.costs, entrant, own.hourly))
    notes = [*settings.notes(), *settings.cautions()]
    if groups is not None:
        days = len(set(groups.tolist()))
        notes.append(
            f"Intervals are over the {days} days played, each counted once."
            if days > 1
            else "Intervals cover the replays of this one day, not the change from day to day."
        )
    for result in results:
        notes += proof_notes(result.policy, result.metrics, result.policy == reference)
        notes += [
            *_agent_notes(result._entrant, settings),
            *_tuning_notes(result._entrant, settings, tuned_on),
        ]
    return Evaluation(task.name, seed, settings, reference, results, skipped, notes, groups)


def _metrics(played: Played, groups: Ints | None) -> dict[str, float]:
    metrics = {
        name: float(independent_units(values, groups).mean()) for name, values in played.metrics.items()
    }
    if played.delays is not None:
        metrics |= {"p95_delay_s": played.delays.percentile(95), "worst_delay_s": played.delays.worst}
    if played.replaced:
        metrics["replaced_share"] = played.replaced / played.decisions
    return metrics | {"seconds_per_decision": played.seconds / max(played.decisions, 1)}


def proof_notes(policy: str, metrics: Mapping[str, float], is_reference: bool = False) -> list[str]:
    """A solver that stopped short of a proof gives neither an optimum nor a bound, and must say so."""
    if metrics.get("proved", 1) >= 1:
        return []
    share = f"{math.floor(100 * metrics['proved'])}%"
    bound = f"; its lower bound averages {metrics['bound']:,.2f}" if "bound" in metrics else ""
    gaps = " Gaps are to the best plans that it found." * is_reference
    return [f"{policy} proved its plan optimal in {share} of its episodes{bound}.{gaps}"]


def _tuning_notes(entrant: Entrant, settings: Settings, tuned_on: Sequence[str]) -> list[str]:
    seen = set(tuned_on) & set(settings.recorded_days())
    if not (seen and entrant.baseline and entrant.baseline.fit):
        return []
    return [f"{entrant.name} was tuned on {len(seen)} of these dates, so its score is not held out."]


def _agent_notes(entrant: Entrant, settings: Settings) -> list[str]:
    card, notes = entrant.card, []
    if card is None:
        return []
    if card.warm_start:
        notes.append(f"{entrant.name} was warm-started by imitating {card.warm_start}.")
    own, trained = ({k: v for k, v in s.items() if k != "split"} for s in (settings.changed(), card.settings))
    if own != trained:
        notes.append(f"{entrant.name} was trained on other settings: {presentation.spell(card.settings)}.")
    seen = set(card.days_seen) & set(settings.recorded_days())
    if seen:
        notes.append(
            f"{entrant.name} saw {len(seen)} of these dates in training, so its score is not held out."
        )
    return notes
