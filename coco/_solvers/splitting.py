"""Operator splitting with Anderson acceleration: fast wherever whitening works."""

from collections.abc import Callable

import numpy as np
from scipy.linalg.blas import dtrsv
from scipy.linalg.lapack import dposv, dpotrf, dsyevd

from coco._numerics import Array
from coco._solvers.program import Program

_MEMORY = 12

# Takes the reflected point v and the current primal point, and returns argmin f(x) + |x - v|² / 2.
QuadraticStep = Callable[[Array, Array], Array]


def split(program: Program, tolerance: float, limit: int) -> tuple[Array, Array, int]:
    """Alternate a projection on the cone with a quadratic step that holds the corner.

    The exact quadratic step (Douglas-Rachford) needs a factorisation of H + I. If H is close to I,
    it is cheaper to solve for I and treat H - I explicitly (Davis-Yin). The two have the same fixed
    points, so we start with the second and switch once its progress no longer pays.

    Returns the primal and dual matrices and the number of iterations.
    """
    entries, corner = program.entries, program.corner

    def explicit(reflected: Array, x: Array) -> Array:
        return (program.linear + reflected + x - program.apply(x)) / 2

    def step(state: Array) -> tuple[Array, Array, Array]:
        """The state is the free entries followed by the corner."""
        values, vectors, _ = dsyevd(entries.matrix(state[:-1], state[-1]))
        primal = (vectors * np.maximum(values, 0)) @ vectors.T
        x = entries.vector(primal)
        move = np.append(quadratic(2 * x - state[:-1], x) - x, corner - primal[0, 0])
        return move, primal, (vectors * np.maximum(-values, 0)) @ vectors.T

    worth = program.products_per_factorisation()
    quadratic: QuadraticStep = explicit if worth > 20 else _factorised(program)
    state = np.append(program.linear, corner)
    move, primal, dual = step(state)
    accelerator, lengths = _Anderson(len(state)), [np.linalg.norm(move)]
    while lengths[-1] > tolerance and len(lengths) < limit:
        if quadratic is explicit and _steps_to_go(lengths, tolerance) > worth:
            quadratic, accelerator = _factorised(program), _Anderson(len(state))
            trial = state
        else:
            trial = accelerator.extrapolate(state + 2 * move, move)
        result = step(trial)
        if trial is not state and np.linalg.norm(result[0]) > 2 * lengths[-1]:
            # A plain Douglas-Rachford step never lengthens the move, so it is the safe way on.
            accelerator, trial = _Anderson(len(state)), state + move
            result = step(trial)
        state, (move, primal, dual) = trial, result
        lengths.append(np.linalg.norm(move))
    return program.feasible(primal), dual, len(lengths)


def _factorised(program: Program) -> QuadraticStep:
    system = program.hessian()
    system[np.diag_indices_from(system)] += 1
    upper, _ = dpotrf(system.T, overwrite_a=True, clean=False)
    return lambda reflected, _: dtrsv(upper, dtrsv(upper, program.linear + reflected, trans=1))


def _steps_to_go(lengths: list[np.floating], tolerance: float) -> float:
    """At the rate of the last four steps."""
    if len(lengths) < 5:
        return 0
    rate = np.log(lengths[-5] / lengths[-1]) / 4
    return np.log(lengths[-1] / tolerance) / rate if rate > 0 else np.inf


class _Anderson:
    """Combine recent iterates so that their moves cancel as far as possible."""

    def __init__(self, size: int) -> None:
        self.targets, self.moves = np.empty((2, _MEMORY, size))
        self.last: tuple[Array, Array] | None = None
        self.count = 0

    def extrapolate(self, target: Array, move: Array) -> Array:
        last, self.last = self.last, (target, move)
        if last is None:
            return target
        slot = self.count % _MEMORY
        length = np.linalg.norm(move - last[1]) or 1.0
        self.targets[slot], self.moves[slot] = (
            (target - last[0]) / length,
            (move - last[1]) / length,
        )
        self.count += 1
        targets, moves = self.targets[: self.count], self.moves[: self.count]
        _, mix, failed = dposv(moves @ moves.T + 1e-10 * np.eye(len(moves)), moves @ move)
        return target if failed else target - mix @ targets
