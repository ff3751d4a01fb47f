"""One-dimensional minimizers that solve a problem for each of many columns at once.

A column's steps never depend on its neighbours', so its result is the same in any block.
"""

from collections.abc import Callable

import numpy as np

from centralnorm.common.types import Floats, Integers

#: The tolerance of the paper's implementation.
BRENT_TOLERANCE = 1e-4
#: Halley's method converges cubically: after a step this short the error is near 1e-6 or less.
HALLEY_LAST_STEP = 1e-2
#: Only a guard: golden sections alone cross the widest interval in 30 steps.
_MOST_STEPS = 100
_GOLDEN = (3 - np.sqrt(5)) / 2
_ROOT_EPSILON = np.sqrt(np.finfo(float).eps)


def brent(objective: Callable[[Floats, Integers], Floats], low: Floats, high: Floats) -> Floats:
    """Minimize without derivatives, by golden sections and parabolas (Brent, 1973, chapter 5).

    `objective` takes the points to try and the indices of the problems that they belong to.
    """
    active: Integers = np.arange(len(low))
    solution = np.empty(len(low))
    # The three best points so far. Each has the points in row 0 and their objectives in row 1.
    start = low + _GOLDEN * (high - low)
    best = second = third = np.array([start, objective(start, active)])
    step: Floats = np.zeros(len(low))
    earlier_step = step

    for _ in range(_MOST_STEPS):
        solution[active] = best[0]
        tolerance = _ROOT_EPSILON * np.abs(best[0]) + BRENT_TOLERANCE / 3
        going = np.maximum(best[0] - low, high - best[0]) > 2 * tolerance
        if not (n_going := np.count_nonzero(going)):
            break
        if n_going < len(going):
            active, low, high, tolerance = active[going], low[going], high[going], tolerance[going]
            best, second, third = best[:, going], second[:, going], third[:, going]
            step, earlier_step = step[going], earlier_step[going]

        x = best[0]
        larger_side = np.where(x < (low + high) / 2, high, low) - x
        jump = _parabola_step(best, second, third)
        room = np.minimum(x + jump - low, high - x - jump)
        earlier_size = np.abs(earlier_step)
        parabolic = (earlier_size > tolerance) & (np.abs(jump) < earlier_size / 2) & (room > 0)
        jump = np.where(room < 2 * tolerance, np.copysign(tolerance, larger_side), jump)
        earlier_step = np.where(parabolic, step, larger_side)
        step = np.where(parabolic, jump, _GOLDEN * larger_side)
        point = x + np.copysign(np.maximum(np.abs(step), tolerance), step)
        new = np.array([point, objective(point, active)])

        is_best = new[1] <= best[1]
        is_second = is_best | (new[1] <= second[1]) | (second[0] == x)
        is_third = (new[1] <= third[1]) | (third[0] == x) | (third[0] == second[0])
        new_end, raises_low = np.where(is_best, x, point), is_best == (point >= x)
        low, high = np.where(raises_low, new_end, low), np.where(raises_low, high, new_end)
        third = np.where(is_second, second, np.where(is_third, new, third))
        second = np.where(is_best, best, np.where(is_second, new, second))
        best = np.where(is_best, new, best)
    return solution


def _parabola_step(best: Floats, second: Floats, third: Floats) -> Floats:
    """Return the step from the best point to the vertex of the parabola through all three."""
    (run_2, rise_2), (run_3, rise_3) = best - second, best - third
    # Points that coincide or lie on a line give no finite step, and a golden section is taken.
    with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
        cross_2, cross_3 = run_2 * rise_3, run_3 * rise_2
        return (run_2 * cross_2 - run_3 * cross_3) / (2 * (cross_3 - cross_2))


def halley(
    derivatives: Callable[[Floats, Integers], tuple[Floats, Floats, Floats]],
    start: Floats,
    low: Floats,
    high: Floats,
) -> Floats:
    """Minimize convex functions from their first three derivatives, bisecting if a step strays."""
    solution = start.clip(low, high)
    active = np.arange(len(start))
    # Until a slope has been seen on a side, a step may go all the way to that side's bound.
    below, above = np.full(len(start), -np.inf), np.full(len(start), np.inf)
    for _ in range(_MOST_STEPS):
        x = solution[active]
        slope, curvature, third = derivatives(x, active)
        below, above = np.where(slope < 0, x, below), np.where(slope > 0, x, above)
        target = (x + _halley_step(slope, curvature, third)).clip(low[active], high[active])
        inside = (below < target) & (target < above) | (target == x)
        midpoint = (np.maximum(below, low[active]) + np.minimum(above, high[active])) / 2
        solution[active] = np.where(inside, target, midpoint)
        last_step = np.where(inside, HALLEY_LAST_STEP, HALLEY_LAST_STEP**3)
        going = np.abs(solution[active] - x) > last_step
        if not going.any():
            break
        active, below, above = active[going], below[going], above[going]
    return solution


def _halley_step(slope: Floats, curvature: Floats, third: Floats) -> Floats:
    """Return Newton's step, with Halley's correction where that is small, as near the minimum."""
    # Without curvature the step is infinite, and goes to the bound.
    with np.errstate(divide="ignore", invalid="ignore"):
        step = -slope / np.maximum(curvature, 0)
        step[np.isnan(step)] = 0
        correction = step * third / (2 * curvature)
    return step / np.where(np.abs(correction) < 1 / 2, 1 + correction, 1)
