"""Calibrating the landing model to the paper, and comparing it with FAA figures that it was not fitted to."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from runway_rl.baselines.exits.dynamic import best_layouts
from runway_rl.core.arrays import Floats
from runway_rl.core.seeds import first_seed
from runway_rl.problems.exits import FleetInstance, aircraft, paper
from runway_rl.problems.exits.landing import CALIBRATED, Calibration, at_reliability, draw_scatter, simulate
from runway_rl.problems.exits.table import landing_of, tabulate

FOOT = 0.3048
_FIRST_BRAKING = (2.0, 0.85)
_FREE_ROLLS = np.arange(1.0, 7.5, 0.5).tolist()


def primary_locations(seed: int, fit: Calibration = CALIBRATED) -> Floats:
    """Oakland's 20, in rising order and not yet rounded to whole metres."""
    instance = paper.oakland()
    landings = [
        landing_of(instance, e, surface, "high-speed") for e in instance.fleet for surface in ("dry", "wet")
    ]
    samples = (simulate(landing, draw_scatter(seed), fit)[0] for landing in landings)
    return np.sort([at_reliability(metres, instance.reliability) for metres in samples])


def optimum(instance: FleetInstance, fit: Calibration = CALIBRATED) -> tuple[float, list[float]]:
    """The least weighted occupancy of one of the paper's cases, and its new exits."""
    table = tabulate(instance, fit)
    layout = best_layouts(table)[-1]
    assert layout is not None
    return table.score(layout), table.sites.locations[layout].tolist()


def calibrate() -> Calibration:
    """Fit the braking to the 20 locations for each free roll, and keep what also suits the six averages.

    The averages jump when an aircraft just misses an exit, so the free roll is searched on a grid.
    """
    from scipy.optimize import least_squares

    seed = first_seed("tuning", 0)

    def location_errors(braking: Sequence[float], free_roll: float) -> Floats:
        fit = Calibration(braking[0], braking[1], free_roll)
        return primary_locations(seed, fit) / paper.PRIMARY_LOCATIONS - 1

    def fitted(free_roll: float) -> Calibration:
        dry, wet = least_squares(location_errors, _FIRST_BRAKING, args=(free_roll,)).x.round(3).tolist()
        return Calibration(dry, wet, free_roll)

    def misfit(fit: Calibration) -> float:
        """Mean squared relative errors, the two kinds of target counting alike."""
        averages = [optimum(case.instance, fit)[0] / case.occupancy - 1 for case in paper.cases(seed)]
        return float(
            np.square(averages).mean() + np.square(location_errors(fit, fit.free_roll_seconds)).mean()
        )

    return min(map(fitted, _FREE_ROLLS), key=misfit)


class ExitUse(NamedTuple):
    """The percentage of a weight class that can leave by an exit at each of `DISTANCES`."""

    case: str
    weight_class: str
    faa: Floats
    ours: Floats
    faa_median: float
    our_median: float


DISTANCES = np.arange(0, 10_000, 1000) * FOOT
_CLASSES = {"A": aircraft.LIGHT_SINGLES, "B": aircraft.LIGHT_TWINS, "C": aircraft.LARGE, "D": aircraft.HEAVY}
# The table names no geometry for wet runways; a right angle is our reading.
_CASES = {"dry, regular": ("dry", "90"), "dry, high-speed": ("dry", "30"), "wet": ("wet", "90")}
# The FAA's figures as given by Horonjeff and others, Planning and Design of Airports, table 6-25: the first
# distance with any use, in thousands of feet, and the percentages from there on until they reach 100.
_FAA_PERCENT = {
    "dry, regular": {"A": (1, [6, 84]), "B": (2, [1, 39, 98]), "C": (4, [8, 49, 92]), "D": (5, [9, 71, 98])},
    "dry, high-speed": {
        "A": (1, [13, 90]),
        "B": (2, [1, 40, 98]),
        "C": (4, [26, 76, 98]),
        "D": (4, [3, 55, 95]),
    },
    "wet": {"A": (1, [4, 60, 96]), "B": (3, [10, 80]), "C": (4, [1, 12, 48, 88]), "D": (6, [10, 64, 93])},
}


def exit_use(seed: int) -> list[ExitUse]:
    """A class is its built-in types in equal shares. Both medians are interpolated between distances."""
    found = []
    for case, (surface, geometry) in _CASES.items():
        for name, types in _CLASSES.items():
            instance = FleetInstance.model_validate({"fleet": dict.fromkeys(types, 1)})
            landings = [landing_of(instance, entry, surface, geometry) for entry in instance.fleet]
            metres = np.concatenate([simulate(landing, draw_scatter(seed))[0] for landing in landings])
            ours = 100 * (metres <= DISTANCES[:, None]).mean(axis=1)
            start, rising = _FAA_PERCENT[case][name]
            faa = np.array([0] * start + rising + [100] * (len(DISTANCES) - start - len(rising)), float)
            medians = (float(np.interp(50, percent, DISTANCES)) for percent in (faa, ours))
            found.append(ExitUse(case, name, faa, ours, *medians))
    return found
