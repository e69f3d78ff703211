"""How well a least-squares solution is known: intervals, and each point left out."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from ...errors import InputError
from ...optics.grid import Real
from .search import Problem

# The models are good to about this, so no scatter below it is believed.
_LEAST_SCATTER_DB = 1e-3
# An interval's end is found to this part of its distance from the best value.
_END_TOLERANCE = 0.03
_MOST_TRIALS = 12
# Leaving out a point that moves no coordinate by this much is done to first order.
_LINEAR_STEP = 0.1
_MOST_REFITS = 40


@dataclass(frozen=True)
class Solution:
    problem: Problem
    at: Real
    free: list[int]
    confidence: float

    @cached_property
    def slopes(self) -> Real:
        return self.problem.slopes(self.at, self.free)

    @cached_property
    def inverse(self) -> Real:
        """The covariance of the free coordinates, for a scatter of 1."""
        return np.linalg.inv(self.slopes.T @ self.slopes + 1e-12 * np.eye(len(self.free)))

    @property
    def freedom(self) -> int:
        return int(np.sum(~self.problem.bound)) - len(self.free)

    @cached_property
    def scatter(self) -> float:
        return max((self.problem.misfit(self.at) / self.freedom) ** 0.5, _LEAST_SCATTER_DB)

    @cached_property
    def reach(self) -> float:
        """The scatter times Student's t. Within the intervals the misfit rises by its square."""
        return self.scatter * float(special.stdtrit(self.freedom, (1 + self.confidence) / 2))

    def rise(self, at: Real) -> float:
        """1 at the edge of the confidence region, and linear in the distance for a linear model."""
        return max(self.problem.misfit(at) - self.problem.misfit(self.at), 0) ** 0.5 / self.reach

    def end(self, index: int, side: int, furthest: float = np.inf) -> float:
        """One end of a coordinate's profile-likelihood interval, or else its limit."""
        place = self.free.index(index)
        others = [other for other in self.free if other != index]
        room = min(abs(self.problem.limits[index, int(side > 0)] - self.at[index]), furthest)
        valley = np.zeros(len(self.at))
        valley[self.free] = side * self.inverse[place] / self.inverse[place, place]
        inside, outside, last = 0.0, np.inf, self.at
        distance = min(self.reach * self.inverse[place, place] ** 0.5, room, 10)
        for trial in range(_MOST_TRIALS):
            at = np.clip(last + (distance - inside) * valley, *self.problem.limits.T)
            if trial or abs(self.rise(at) - 1) > _END_TOLERANCE:
                plain = np.where(np.arange(len(at)) == index, at, last)
                at = self.problem.solved(min(at, plain, key=self.rise), others, tolerance=3e-3)
            rise = self.rise(at)
            if abs(rise - 1) <= _END_TOLERANCE:
                distance = min(distance / rise, room)
                break
            if rise < 1 and distance >= room:
                break
            if rise < 1:
                valley, inside, last = (at - last) / (distance - inside), distance, at
            else:
                outside = distance
            distance = min(
                distance / max(rise, 0.2) * (1 if outside < np.inf else 1.02**trial**2), room
            )
            if outside < np.inf:
                margin = (outside - inside) / 5
                distance = float(
                    np.clip(distance, inside + margin * (trial > 1), outside - margin * (trial > 1))
                )
                distance = distance if inside < distance < outside else (inside + outside) / 2
        else:
            distance = min(outside, room)
        return float(self.at[index] + side * distance)

    def left_out(self) -> Real:
        """Each point's prediction by a fit to the others. NaN where they leave it open."""
        problem, slopes = self.problem, self.slopes
        residuals, model = problem.residuals(self.at), problem.model(self.at)
        spare = 1 - np.einsum("pi,ij,pj->p", slopes, self.inverse, slopes)
        is_open = spare < 1e-6
        spare = np.where(is_open, 1, spare)
        steps = -(slopes @ self.inverse) * (residuals / spare)[:, None]
        predicted = model - residuals * (1 / spare - 1) / problem.weights
        sizes = np.abs(steps).max(axis=1, initial=0) * ~is_open
        for point in np.argsort(-sizes)[:_MOST_REFITS]:
            if sizes[point] > _LINEAR_STEP:
                rest, start = problem.without(int(point)), self.at.copy()
                start[self.free] += steps[point]
                start = min(np.clip(start, *problem.limits.T), self.at, key=rest.misfit)
                try:
                    predicted[point] = problem.model(rest.solved(start, self.free, 1e-3))[point]
                except InputError:
                    is_open[point] = True
        return np.where(is_open, np.nan, predicted)
