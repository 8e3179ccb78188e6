"""The papers' heuristics and exact solvers, and the calls that solve, check and generate instances."""

from runway_rl.baselines.fitting import fit
from runway_rl.baselines.players import Baseline, Plan, PlanPlayer, Player, Policy, PolicyPlayer
from runway_rl.baselines.solving import Solution, Solvers, check, generate, plot, solve

__all__ = [
    "Baseline",
    "Plan",
    "PlanPlayer",
    "Player",
    "Policy",
    "PolicyPlayer",
    "Solution",
    "Solvers",
    "check",
    "fit",
    "generate",
    "plot",
    "solve",
]
