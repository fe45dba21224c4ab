"""Adaptive importance sampling of a posterior.

A proposal is fitted again and again to its own draws. Their weights are raised to the highest
power that leaves enough of them counting (Korba and Portier, 2022), so that it closes in on the
posterior gradually and loses no mode. The last proposal's draws alone make the result.
"""

import math
from typing import NamedTuple

import numpy as np

from .._core.errors import FitError
from .._core.floats import LOG_SUMMABLE
from .._core.types import Array
from .coordinates import Coordinates
from .density import Density
from .gap import Gap
from .proposal import Proposal, effective_size, resampled

# A round's points for each axis: a tenth of the draws, within these. A poor fit doubles them.
_ROUND_POINTS = (250, 1000)
_MOST_DOUBLINGS = 4
_FEWEST_POINTS = 10  # for each axis, that a proposal is fitted to
_COUNTING = 0.2  # the share of a round that its tempered weights must be worth
_MOST_ROUNDS = 80
_MOST_NEAR_ROUNDS = 9
_NEAR_POWER = 0.4
_GOOD_EFFICIENCY = 0.5
_USUAL_EFFICIENCY = 0.85
_POOR_EFFICIENCY = 0.5
_WANTED_SIZE = 1.1  # effective points for each draw, so that few draws repeat
_MOST_POINTS, _MOST_REFITS = 40, 3  # for each draw
_FEWEST_FINAL = 1100  # effective points, without which a small mode could go unseen
_MOST_CORRECTIONS = 8
_FEWEST_CHECKED = 12
NEGLIGIBLE = 0.02  # in the log of a weight
_NO_MASS = (
    "no posterior: the data has no likelihood anywhere that the priors reach; check them, and any "
    "fixed values, against the data's unit"
)

Adapted = tuple[Proposal, float]  # with the efficiency of the one that it was fitted to


class Weighted(NamedTuple):
    """Draws of one proposal."""

    positions: Array
    params: Array
    log_weights: Array

    def weights(self, power: float = 1.0) -> Array:
        """Return the weights to a power, relative to the largest."""
        top = self.log_weights.max()
        return np.exp(power * (self.log_weights - (top if top > -np.inf else 0)))

    @property
    def efficiency(self) -> float:
        """The share of the points that they are worth."""
        return effective_size(self.weights()) / len(self.params)

    @property
    def log_evidence(self) -> tuple[float, float]:
        """The log of the mean weight, and its error."""
        size = len(self.params)
        error = math.sqrt(max(1 / self.efficiency - 1, 0) / size) if self.efficiency else math.inf
        return float(self.log_weights.max() + np.log(self.weights().mean())), error

    def tempering(self) -> float:
        """Return about the highest power at which enough of the points count."""
        inside = np.count_nonzero(self.log_weights > -np.inf)
        wanted = min(_COUNTING * len(self.params), 0.6 * inside)
        low, high = 0.0, 0.0  # in the log of the power
        while low > -LOG_SUMMABLE and effective_size(self.weights(math.exp(low))) < wanted:
            low, high = max(2 * low - 1, -LOG_SUMMABLE), low
        while high - low > 0.2:
            middle = (low + high) / 2
            is_enough = effective_size(self.weights(math.exp(middle))) >= wanted
            low, high = (middle, high) if is_enough else (low, middle)
        return math.exp(low)

    def plus(self, other: "Weighted") -> "Weighted":
        """Return both."""
        return Weighted(*map(np.concatenate, zip(self, other, strict=True)))


class _Run:
    """The sampling of a density in one set of coordinates."""

    def __init__(
        self, density: Density, coordinates: Coordinates, generator: np.random.Generator
    ) -> None:
        self.density = density
        self.coordinates = coordinates
        self.generator = generator
        self.gap: Gap | None = None

    def draw(self, proposal: Proposal, size: int) -> Weighted:
        positions, logs = proposal.draw(size, self.generator)
        params, log_jacobians = self.coordinates.to_params(positions)
        logs -= self.gap.at(positions) if self.gap else 0
        return Weighted(positions, params, self.density(params, log_jacobians - logs))

    def refit(self, drawn: Weighted, power: float) -> Proposal:
        weights = drawn.weights(power)
        fewest = _FEWEST_POINTS * drawn.positions.shape[1]
        if effective_size(weights) < fewest / 2:  # No power tames weights near the doubles' end.
            weights = 1.0 * (drawn.log_weights >= np.sort(drawn.log_weights)[-fewest])
        return Proposal.fitted(drawn.positions, weights, self.generator)

    def adapt(self, proposal: Proposal, draws: int) -> Adapted | None:
        """Return the last proposal, unless it finds no mass."""
        size = int(np.clip(draws / 10, *_ROUND_POINTS)) * max(proposal.axes, 2)
        near = 0
        misses = 0
        for _ in range(_MOST_ROUNDS):
            doublings = min(max(near - 1, misses, 0), _MOST_DOUBLINGS)
            drawn = self.draw(proposal, size << doublings)
            if np.count_nonzero(drawn.log_weights > -np.inf) < _FEWEST_POINTS * proposal.axes:
                if (misses := misses + 1) > _MOST_DOUBLINGS + 1:
                    return None
                continue
            power = drawn.tempering()
            efficiency = drawn.efficiency
            misses = 0
            proposal = self.refit(drawn, power)
            near = near + (power > _NEAR_POWER)
            if near >= _MOST_NEAR_ROUNDS or efficiency > _GOOD_EFFICIENCY - 0.03 * near:
                break
        return proposal, efficiency

    def adapt_each(self, starts: list[Proposal], draws: int) -> Adapted | None:
        """Adapt each alone, so that none outbids a narrower mode; then mix them by their mass."""
        found = list(
            filter(
                None, (self.adapt(start, draws if start is starts[0] else 0) for start in starts)
            )
        )
        if len(found) < 2:
            return found[0] if found else None
        tried = [self.draw(proposal, _ROUND_POINTS[1]) for proposal, _ in found]
        masses = np.array([drawn.log_evidence[0] for drawn in tried])
        if not masses.max() > -np.inf:
            return None
        masses = np.exp(masses - masses.max()) * [drawn.efficiency for drawn in tried]
        mixed = Proposal.mixed([proposal for proposal, _ in found], masses)
        return mixed, self.draw(mixed, _ROUND_POINTS[1]).efficiency

    def corrected(self, exact: Density, adapted: Adapted, draws: int) -> Adapted:
        """Add the gap to a finer density, and adapt to that; sum the rows if no quadratic fits."""
        for _ in range(_MOST_CORRECTIONS):
            drawn = self.draw(adapted[0], _ROUND_POINTS[1])
            count = Gap.points_needed(adapted[0].axes) if self.gap else _FEWEST_CHECKED
            some = resampled(drawn.weights(), count, self.generator)
            positions = drawn.positions[some]
            params = drawn.params[some]
            gaps = exact(params) - self.density(params)
            if not np.isfinite(gaps).all():
                break
            left = gaps - self.gap.at(positions) if self.gap else gaps - gaps.mean()
            is_first = self.gap is None
            self.gap = Gap.fitted(positions, np.full(count, gaps.mean()) if is_first else gaps)
            if np.abs(left).mean() < NEGLIGIBLE:
                return adapted
            if not is_first:
                adapted = self.adapt(adapted[0], draws) or adapted
        self.density = exact
        self.gap = None
        return self.adapt(adapted[0], 0) or adapted

    def finish(self, proposal: Proposal, expected: float, draws: int) -> Weighted:
        """Draw until the points are worth enough. A surprising weight is mass that was missed."""
        wanted = max(_WANTED_SIZE * draws, _FEWEST_FINAL)
        for refits in range(_MOST_REFITS + 1):
            drawn = self.draw(proposal, int(wanted / _USUAL_EFFICIENCY))
            while (found := drawn.efficiency) > expected / 2 or refits == _MOST_REFITS:
                size = len(drawn.params)
                if found * size >= wanted or size >= _MOST_POINTS * wanted or not found:
                    return drawn
                drawn = drawn.plus(self.draw(proposal, min(int(1.1 * wanted / found) - size, size)))
            if not found:
                break
            proposal = self.refit(drawn, drawn.tempering())
            expected = 0.8 * expected
        return drawn


def weighted_draws(
    density: Density, draws: int, generator: np.random.Generator, exact: Density | None = None
) -> Weighted:
    """Sample in the search's coordinates, and if that goes poorly, in plain ones as well.

    Given `exact`, the density is that of a summary of its data.
    """
    given = density.spec, density.priors, density.objective
    best: Weighted | None = None
    peaks = density.peaks()
    for coordinates in filter(None, [Coordinates.of_search(*given), Coordinates(*given)]):
        run = _Run(density, coordinates, generator)
        seen = None if best is None else best.params[resampled(best.weights(), 200, generator)]
        guesses = [coordinates.guesses(seen), *coordinates.around(peaks)]
        if (adapted := run.adapt_each([Proposal.around(*each) for each in guesses], draws)) is None:
            continue
        if exact is not None:
            adapted = run.corrected(exact, adapted, draws)
        drawn = run.finish(*adapted, draws)
        if drawn.efficiency and (best is None or _is_better(drawn, best)):
            best = drawn
            some = drawn.positions[resampled(drawn.weights(), 500, generator)]
            if drawn.efficiency > _POOR_EFFICIENCY and not coordinates.is_beyond_walls(some):
                break
    if best is None:
        raise FitError(_NO_MASS)
    return best


def _is_better(one: Weighted, other: Weighted) -> bool:
    """Missing some mass can only lower the evidence. If neither has, the smaller error wins."""
    first, error = one.log_evidence
    second, other_error = other.log_evidence
    if abs(first - second) > 4 * math.hypot(error, other_error):
        return first > second
    return error < other_error
