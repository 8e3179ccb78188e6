"""A thin builder for mixed-integer linear programs on HiGHS."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np

from runway_rl.core.arrays import Floats


@dataclass(frozen=True)
class Outcome:
    """`feasible` means stopped at the limit with a solution, `unknown` stopped without one."""

    status: Literal["optimal", "feasible", "infeasible", "unknown"]
    values: Floats
    objective: float
    bound: float
    row_duals: Floats


class Program:
    """A minimisation. Variables are numbered from 0, and a constraint lists (variable, coefficient) pairs."""

    def __init__(self) -> None:
        self.offset = 0.0
        self._columns: list[tuple[float, float, float, bool]] = []
        self._row_limits: list[tuple[float, float]] = []
        self._starts = [0]
        self._indices: list[int] = []
        self._coefficients: list[float] = []

    @property
    def variables(self) -> int:
        return len(self._columns)

    @property
    def constraints(self) -> int:
        return len(self._row_limits)

    def variable(
        self, low: float = 0.0, high: float = math.inf, cost: float = 0.0, whole: bool = False
    ) -> int:
        self._columns.append((low, high, cost, whole))
        return len(self._columns) - 1

    def binary(self, cost: float = 0.0) -> int:
        return self.variable(0.0, 1.0, cost, whole=True)

    def constrain(
        self, terms: Iterable[tuple[int, float]], low: float = -math.inf, high: float = math.inf
    ) -> int:
        row: dict[int, float] = {}
        for variable, coefficient in terms:
            row[variable] = row.get(variable, 0.0) + coefficient
        self._indices += row
        self._coefficients += row.values()
        self._starts.append(len(self._indices))
        self._row_limits.append((low, high))
        return len(self._row_limits) - 1

    def solve(
        self,
        time_limit: float = math.inf,
        start: Mapping[int, float] | None = None,
        **options: bool | float | str,
    ) -> Outcome:
        """Solve on one thread with no relative gap, so that `optimal` is a proof. `options` go to HiGHS."""
        import highspy

        solver = highspy.Highs()
        defaults = {"output_flag": False, "threads": 1, "mip_rel_gap": 0.0, "time_limit": float(time_limit)}
        for name, value in (defaults | options).items():
            if solver.setOptionValue(name, value) == highspy.HighsStatus.kError:
                raise ValueError(f"HiGHS refuses {name} = {value!r}")
        low, high, cost, whole = np.array(self._columns, dtype=float).reshape(-1, 4).T
        model = highspy.HighsLp()
        model.num_col_, model.num_row_, model.offset_ = self.variables, self.constraints, self.offset
        model.col_lower_, model.col_upper_, model.col_cost_ = low.copy(), high.copy(), cost.copy()
        model.row_lower_ = [limits[0] for limits in self._row_limits]
        model.row_upper_ = [limits[1] for limits in self._row_limits]
        model.a_matrix_.format_ = highspy.MatrixFormat.kRowwise
        model.a_matrix_.start_, model.a_matrix_.index_ = self._starts, self._indices
        model.a_matrix_.value_ = self._coefficients
        if whole.any():
            kinds = highspy.HighsVarType
            model.integrality_ = [kinds.kInteger if flag else kinds.kContinuous for flag in whole]
        if solver.passModel(model) == highspy.HighsStatus.kError:
            raise ValueError("HiGHS refuses the model")
        if start:
            solver.setSolution(
                len(start), np.array(list(start), np.int32), np.array(list(start.values()), float)
            )
        solver.run()

        state, info, solution = solver.getModelStatus(), solver.getInfo(), solver.getSolution()
        states, none = highspy.HighsModelStatus, np.empty(0)
        if state == states.kModelEmpty:
            if all(low <= 0 <= high for low, high in self._row_limits):
                return Outcome("optimal", none, self.offset, self.offset, none)
            state = states.kInfeasible
        if state == states.kInfeasible:
            return Outcome("infeasible", none, math.inf, math.inf, none)
        if state not in (states.kOptimal, states.kTimeLimit, states.kSolutionLimit, states.kIterationLimit):
            raise RuntimeError(f"HiGHS stopped: {solver.modelStatusToString(state)}")
        proved, objective = state == states.kOptimal, info.objective_function_value
        bound = info.mip_dual_bound if whole.any() else (objective if proved else -math.inf)
        if info.primal_solution_status != highspy.SolutionStatus.kSolutionStatusFeasible:
            return Outcome("unknown", none, math.inf, bound, none)
        values, duals = np.array(solution.col_value), np.array(solution.row_dual)
        return Outcome("optimal" if proved else "feasible", values, objective, bound, duals)
