"""The masses that maximise the likelihood of doubly truncated times (Efron and Petrosian 1999)."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from truncstats.arrays import Floats
from truncstats.double.window_sums import conjugate_gradients, covering, within
from truncstats.errors import DataError
from truncstats.inference.line_search import halve_until
from truncstats.inference.progress import checkpoint
from truncstats.samples.doubly import Windows

_MOST_STEPS, _LONGEST_STEP = 200, 4.0
_MOST_ITERATIONS, _ROWS_BETWEEN_CHECKPOINTS = 20_000, 5_000_000
_TOO_WEAK = (
    "The windows overlap so little that the masses of the times could not be computed. Analyse a "
    "narrower range of times with sample.subset(), or fit a parametric model."
)


@dataclass(frozen=True, eq=False)
class Masses:
    """A distribution on the observed times. The log-likelihood is concave in the log masses."""

    windows: Windows
    counts: Floats  # (m,)
    mass: Floats  # (m,) sums to one
    held: Floats  # (n,) the mass in each window
    expected: Floats  # (m,) the counts that these masses predict; at the maximum, the counts

    @classmethod
    def at(cls, windows: Windows, counts: Floats, mass: Floats) -> Self:
        mass = mass / mass.sum()
        held = within(mass, windows.first, windows.stop)
        expected = mass * covering(windows.weight / held, windows.first, windows.stop, mass.size)
        return cls(windows, counts, mass, held, expected)

    @property
    def stands_for(self) -> Floats:
        """How many people of the population, seen or not, each row's window stands for."""
        return self.windows.weight / self.held

    @property
    def chance_seen(self) -> Floats:
        """G at each time."""
        return self.expected / self.mass / self.stands_for.sum()

    def gain_over(self, other: Self) -> float:
        return float(
            self.counts @ np.log(self.mass / other.mass)
            - self.windows.weight @ np.log(self.held / other.held)
        )

    def solve(self, target: Floats, tolerance: float) -> Floats:
        """The inverse information in the log masses times ``target``, up to a constant."""
        windows, expected = self.windows, self.expected
        target = target - expected * target.sum() / expected.sum()
        state = np.array([np.zeros_like(target), target, target / expected])
        goal = tolerance**2 * (target @ state[2]) + 1e-30 * expected.sum()
        steps = min(1 + _ROWS_BETWEEN_CHECKPOINTS // self.held.size, _MOST_ITERATIONS)
        pull = self.stands_for / self.held
        for _ in range(_MOST_ITERATIONS // steps):
            checkpoint()
            left = conjugate_gradients(
                state, self.mass, expected, pull, windows.first, windows.stop, goal, steps
            )
            if left <= goal:
                return state[0]
            if np.isnan(left):
                break
        raise DataError(_TOO_WEAK)

    def influence(self, slopes: Floats) -> Floats:
        """(n, p): the derivative in each row's weight, through G, of p statistics that do not
        depend on G's scale. ``slopes`` (m, p) holds their derivatives in log G."""
        windows, columns = self.windows, []
        for slope in slopes.T:
            # log G is the log count less the log mass, and one solve serves for all the rows.
            moved = self.solve(slope, 1e-9)
            in_window = within(self.mass * moved, windows.first, windows.stop) / self.held
            columns.append((slope / self.counts - moved)[windows.rank] + in_window)
        return np.column_stack(columns)


def _climb(point: Masses, step: Floats) -> Masses | None:
    rounding, downward = 1e-13 * point.counts.sum(), step - step.max()
    return halve_until(
        lambda trial: trial.gain_over(point) > -rounding and trial.expected.min() > 0,
        lambda share: Masses.at(point.windows, point.counts, point.mass * np.exp(share * downward)),
        _LONGEST_STEP / max(float(np.ptp(step)), _LONGEST_STEP),
    )


@np.errstate(all="ignore")
def maximise(windows: Windows, start: Floats | None = None, precision: float = 1e-9) -> Masses:
    """Newton's method. The windows must form one component.

    It ends when the gradient, relative to the counts, and Newton's step are both small. The steps
    of the usual fixed-point iteration can be small far from the maximum.
    """
    counts = windows.counts
    point = Masses.at(windows, counts, counts if start is None else start)
    for _ in range(_MOST_STEPS):
        gradient = counts - point.expected
        gap = float(np.abs(gradient / counts).max())
        if gap < 1e-13:
            return point
        step = point.solve(gradient, float(np.clip(gap, 1e-3, 0.1)))
        longest = float(np.ptp(step))
        if (higher := _climb(point, step)) is None:
            break
        point = higher
        # The step just taken leaves about a thousandth of the error that it found.
        if max(gap, longest) < 1e3 * precision:
            return point
    raise DataError(_TOO_WEAK)
