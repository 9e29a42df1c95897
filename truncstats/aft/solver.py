"""Finding a true root of the rank equations.

The scores are step functions, and they vanish wherever no pairs are comparable. So the solver
takes short Newton steps on a coarse Jacobian of the scores per pair, and accepts a point only if
each score rises through zero there.
"""

from dataclasses import dataclass

import numpy as np

from truncstats.aft.equations import Equations
from truncstats.arrays import Floats

_FIRST_MOVE = 0.25  # in standardised units, as are the other lengths
_LONGEST_MOVE = 2.0
_NEWTON_STEPS = 60
_POLISH_STEPS = 80
_PILOT_ROWS = 10_000
_ROUNDING = 1e-11  # a score per pair below this is zero


@dataclass(frozen=True, eq=False)
class Root:
    theta: Floats
    jacobian: Floats
    verified: bool


def _noise(equations: Equations) -> float:
    """The order of a standard error, which every tolerance is a share of."""
    return float(np.clip(equations.n, 16, 1e10)) ** -0.5


def difference_step(equations: Equations) -> float:
    # The floor spans the stairs that rounded times leave in the scores however large n is.
    return max(2 * _noise(equations), 0.05)


def _moved(equations: Equations, theta: Floats, move: Floats) -> Floats:
    """Go at most half the way to gamma = 1."""
    return theta + np.minimum(move, (equations.ceiling - theta) / 2)


def _either_side(equations: Equations, theta: Floats, move: Floats) -> tuple[Floats, Floats, float]:
    above = _moved(equations, theta, move)
    width = float(np.sum(above - theta + move))
    return equations.per_pair(theta - move), equations.per_pair(above), width


def _jacobian(equations: Equations, theta: Floats) -> Floats:
    """Central differences, widened until they slope as they do at a true root."""
    for widening in (1, 3):
        moves = np.eye(theta.size) * widening * difference_step(equations)
        sides = [_either_side(equations, theta, move) for move in moves]
        jacobian = np.column_stack([(above - below) / width for below, above, width in sides])
        if np.linalg.eigvals(jacobian).real.min() > 1e-3:
            return jacobian
    # Newton's method would head for a false root: follow the scores downhill instead.
    return np.diag(np.maximum(jacobian.diagonal(), 0.1))


def _approach(equations: Equations, theta: Floats) -> tuple[Floats, Floats]:
    longest, previous = _FIRST_MOVE, np.zeros_like(theta)
    for _ in range(_NEWTON_STEPS):
        jacobian = _jacobian(equations, theta)
        move = -np.linalg.solve(jacobian, equations.per_pair(theta))
        length = np.abs(move).max()
        if move @ previous < 0:
            longest = min(longest, np.abs(previous).max()) / 2
        elif length > longest and previous.any():
            longest = min(1.5 * longest, _LONGEST_MOVE)
        moved = _moved(equations, theta, move * longest / max(length, longest))
        theta, previous = moved, moved - theta
        if np.abs(previous).max() < difference_step(equations) / 2:
            break
    return theta, jacobian


def _polish(equations: Equations, theta: Floats, jacobian: Floats) -> Floats:
    """Newton steps on a fixed Jacobian, each coordinate's halved whenever it overshoots."""
    inverse, tolerance = -np.linalg.inv(jacobian), 1e-3 * _noise(equations)
    gain, previous = np.ones_like(theta), np.zeros_like(theta)
    for _ in range(_POLISH_STEPS):
        direction = inverse @ equations.per_pair(theta)
        gain *= np.where(direction * previous < 0, 0.5, 1.2)
        move = gain * direction
        length = np.abs(move).max()
        if length < tolerance:
            break
        theta = _moved(equations, theta, move * _FIRST_MOVE / max(length, _FIRST_MOVE))
        previous = direction
    return theta


def _solve_each_in_turn(equations: Equations, theta: Floats) -> Floats:
    """Bisect one score at a time. This gets past jumps so large that they stall Newton steps."""
    tolerance = 1e-3 * _noise(equations)
    for _ in range(12):
        before = theta
        for column, axis in enumerate(np.eye(theta.size)):
            sign = np.sign(equations.per_pair(theta)[column])
            step, bracketed = 32 * tolerance, False
            while sign and tolerance < step < _LONGEST_MOVE:
                trial = _moved(equations, theta, -sign * step * axis)
                if np.sign(equations.per_pair(trial)[column]) == sign:
                    theta = trial
                else:
                    bracketed = True
                step *= 0.5 if bracketed else 2.0
        if np.abs(theta - before).max() < 8 * tolerance:
            break
    return theta


def _is_zero(equations: Equations, theta: Floats, jacobian: Floats) -> bool:
    """Is each score within a small share of its noise of zero, or jumping across zero here?"""
    reach = 0.05 * _noise(equations)
    small = np.abs(equations.per_pair(theta)) <= reach * jacobian.diagonal()
    if small.all():
        return True
    around = np.array(
        [_either_side(equations, theta, move)[:2] for move in reach * np.eye(theta.size)]
    )
    return bool(np.all(small | ((around.min(axis=(0, 1)) <= 0) & (around.max(axis=(0, 1)) >= 0))))


def _rises_through(equations: Equations, theta: Floats) -> bool:
    """False where a score only fades to zero, as it does when pairs run out or data separate."""
    for column, move in enumerate(np.eye(theta.size) * difference_step(equations)):
        sides = (_either_side(equations, theta, widening * move) for widening in (1, 2, 4, 0.25))
        if not any(low[column] < -_ROUNDING and high[column] > _ROUNDING for low, high, _ in sides):
            return False
    return bool(np.all(equations.ceiling - theta > 0.01 * _noise(equations)))


def _finish(equations: Equations, theta: Floats, jacobian: Floats) -> Root:
    theta = _polish(equations, theta, jacobian)
    is_zero = _is_zero(equations, theta, jacobian)
    if not is_zero:
        theta = _solve_each_in_turn(equations, theta)
        is_zero = _is_zero(equations, theta, jacobian)
    return Root(theta, jacobian, is_zero and _rises_through(equations, theta))


def solve_from(equations: Equations, start: Floats) -> Root:
    return _finish(equations, *_approach(equations, start))


def solve_near(equations: Equations, known: Root) -> Root:
    """Solve equations that differ little from those of a known root, as a bootstrap sample's do."""
    root = _finish(equations, known.theta, known.jacobian)
    return root if root.verified else solve_from(equations, known.theta)


def solve(equations: Equations, start: Floats | None) -> dict[str, Root]:
    """The root reached from each start, the preferred start first.

    If every start leads to one root in a part of a large sample, only that root is refined.
    """
    if equations.weight.size > 3 * _PILOT_ROWS:
        pilot = equations.thinned(_PILOT_ROWS)
        roots = _solve_from_each_start(pilot, start)
        first = next(iter(roots.values()))
        gaps = [np.abs(root.theta - first.theta).max() for root in roots.values()]
        if all(root.verified for root in roots.values()) and max(gaps) < _noise(pilot):
            refined = solve_near(equations, first)
            if refined.verified:
                return dict.fromkeys(roots, refined)
    return _solve_from_each_start(equations, start)


def _solve_from_each_start(equations: Equations, start: Floats | None) -> dict[str, Root]:
    zero = np.zeros(equations.size)
    starts = {} if start is None else {"the given start": start}
    if equations.dependent and equations.size > 1:
        independent = solve_from(equations.without_entry(), zero[:-1])
        if independent.verified:
            starts["the Lai-Ying estimate"] = np.append(independent.theta, 0.0)
    starts["zero"] = zero
    roots = {name: solve_from(equations, theta) for name, theta in starts.items()}
    if not any(root.verified for root in roots.values()):
        roots["least squares"] = solve_from(equations, equations.least_squares())
    return roots


def choose(equations: Equations, roots: dict[str, Root]) -> Root:
    """The first true root, passing over any that rests on far fewer pairs than another."""
    candidates = [root for root in roots.values() if root.verified] or list(roots.values())
    pairs = [equations.sums(root.theta)[1] for root in candidates]
    return candidates[int(np.argmax(np.array(pairs) >= max(pairs) / 2))]
