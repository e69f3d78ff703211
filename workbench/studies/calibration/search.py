"""Least squares in a few coordinates, in each of which 1 is a typical step."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from scipy import optimize

from ...errors import InputError
from ...optics.grid import Real

# Long enough to pass over the small jumps where a solver changes its grid.
_DIFFERENCE = 0.02
# A key whose effect the others can mimic to this part of it cannot be told from them.
_MIMICKED = 1e-3
_NO_EFFECT_DB = 1e-6
_MOST_STEPS = 60

# For a slow method, whose answers are less smooth.
LONG_DIFFERENCE = 0.2

Model = Callable[[Real], Real]


def slopes_of(
    model: Model,
    at: Real,
    free: Sequence[int],
    limits: Real,
    central: bool,
    step: float = _DIFFERENCE,
) -> Real:
    """(point, free coordinate). Where the model refuses one side, the other serves."""
    columns = []
    for index in free:
        ends = []
        for side in (1, -1):
            moved = at.copy()
            moved[index] = np.clip(at[index] + side * step, *limits[index])
            if abs(moved[index] - at[index]) > _DIFFERENCE / 10 and (central or not ends):
                try:
                    ends.append((moved[index], model(moved)))
                except InputError:
                    continue
        if len(ends) < 2:
            ends.append((at[index], model(at)))
        (x0, y0), (x1, y1) = ends[0], ends[-1]
        columns.append((y1 - y0) / ((x1 - x0) or 1))
    return np.array(columns).reshape(len(free), len(model(at))).T


@dataclass(frozen=True)
class Problem:
    """A point that is a `bound` counts only where the model falls below it."""

    model: Model
    measured: Real
    weights: Real
    bound: np.ndarray
    limits: Real

    def residuals(self, at: Real) -> Real:
        missed = np.nan_to_num(self.measured - self.model(at))
        return self.weights * np.where(self.bound, np.maximum(missed, 0), missed)

    def misfit(self, at: Real) -> float:
        try:
            return float(np.sum(self.residuals(at) ** 2))
        except InputError:
            return np.inf

    def slopes(self, at: Real, free: Sequence[int], central: bool = True) -> Real:
        """Of the weighted model, at the points that count."""
        weights = self.weights * (~self.bound | (self.residuals(at) > 0))
        return weights[:, None] * slopes_of(self.model, at, free, self.limits, central)

    def without(self, point: int) -> "Problem":
        return replace(self, weights=self.weights * (np.arange(len(self.weights)) != point))

    def solved(self, start: Real, free: Sequence[int], tolerance: float = 1e-5) -> Real:
        """Gauss-Newton steps, each within the limits and a radius of trust."""
        at, free, radius = np.clip(start, *self.limits.T), list(free), 4.0
        for _ in range(_MOST_STEPS if free and np.isfinite(self.misfit(at)) else 0):
            residuals, slopes = self.residuals(at), self.slopes(at, free, central=False)
            misfit = float(residuals @ residuals)
            while True:
                room = np.clip(self.limits[free].T - at[free], -radius, radius)
                step = optimize.lsq_linear(slopes, residuals, tuple(room), method="bvls").x
                promised = misfit - np.sum((residuals - slopes @ step) ** 2)
                if promised <= tolerance * misfit + 1e-12 or radius < 1e-3:
                    return at
                trial = at.copy()
                trial[free] += step
                kept = (misfit - self.misfit(trial)) / promised
                radius = (
                    np.abs(step).max() / 3 if kept < 0.25 else max(radius, 2 * np.abs(step).max())
                )
                if kept > 0.9 and np.abs(step).max() < _DIFFERENCE:
                    return trial  # the slopes there would be these again
                if kept > 0:
                    at = trial
                    break
        return at

    def has_effect(self, at: Real, index: int) -> bool:
        for step in (_DIFFERENCE, 1, -1):
            moved = at.copy()
            moved[index] = np.clip(at[index] + step, *self.limits[index])
            try:
                if np.abs(self.model(moved) - self.model(at))[~self.bound].max() > _NO_EFFECT_DB:
                    return True
            except InputError:
                continue
        return False


@dataclass(frozen=True)
class Roles:
    """The coordinates that are searched, and those `held` since a mix of the free ones mimics them.

    The mix is by free coordinate, in the units of each.
    """

    free: list[int]
    held: dict[int, Real] = field(default_factory=dict)
    partners: dict[int, list[int]] = field(default_factory=dict)

    @property
    def determined(self) -> list[int]:
        return [i for i in self.free if not any(i in each for each in self.partners.values())]


def roles_at(problem: Problem, at: Real, acting: Sequence[int]) -> Roles:
    """Earlier coordinates are freed first."""
    slopes = dict(zip(acting, problem.slopes(at, acting).T, strict=True))
    sizes = {index: np.linalg.norm(column) for index, column in slopes.items()}
    free: list[int] = []

    def mix_for(index: int) -> tuple[Real, float]:
        basis = np.array([slopes[other] for other in free]).T
        mix = np.linalg.lstsq(basis, slopes[index])[0]
        return mix, float(np.linalg.norm(slopes[index] - basis @ mix))

    for index in acting:
        if not free or mix_for(index)[1] >= _MIMICKED * sizes[index]:
            free.append(index)
    held = {index: mix_for(index)[0] for index in acting if index not in free}
    partners = {
        index: [
            k for k, x in zip(free, mix, strict=True) if abs(x) * sizes[k] > 0.02 * sizes[index]
        ]
        for index, mix in held.items()
    }
    return Roles(free, held, partners)


def minimum_from(problem: Problem, start: Real, acting: Sequence[int]) -> tuple[Real, Roles]:
    roles = roles_at(problem, start, acting)
    at = problem.solved(start, roles.free)
    if not roles.held:
        return at, roles
    # The start may have been an accident. And a key that ran into its limit cannot make up for one
    # that is held, so those two change places.
    stopped = [
        index
        for index in roles.free
        if index not in roles.determined and np.isclose(problem.limits[index], at[index]).any()
    ]
    at[stopped] = start[stopped]
    roles = roles_at(problem, at, sorted(acting, key=lambda index: index in stopped))
    return problem.solved(at, roles.free), roles
