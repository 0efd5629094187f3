"""Douglas-Rachford splitting with Anderson acceleration: fast wherever whitening works."""

import numpy as np
from scipy.linalg.blas import dtrsv
from scipy.linalg.lapack import dposv, dpotrf, dsyevd

from coco._numerics import Array
from coco._solvers.program import Program

_MEMORY = 12
_STEP = 1.0
_RELAXATION = 2.0


def split(program: Program, tolerance: float, limit: int) -> tuple[Array, Array, int]:
    """Alternate a quadratic step, which holds the corner, with a projection on the cone.

    Returns the primal and dual matrices and the number of iterations.
    """
    entries, corner = program.entries, program.corner
    system = program.hessian()
    system[np.diag_indices_from(system)] += 1 / _STEP
    upper, _ = dpotrf(system.T, overwrite_a=True, clean=False)

    def step(state: Array) -> tuple[Array, Array, Array]:
        """The state is the free entries followed by the corner."""
        x = program.linear + state[:-1] / _STEP
        x = dtrsv(upper, dtrsv(upper, x, trans=1, overwrite_x=True), overwrite_x=True)
        reflected = entries.matrix(2 * x - state[:-1], 2 * corner - state[-1])
        values, vectors, _ = dsyevd(reflected)
        primal = (vectors * np.maximum(values, 0)) @ vectors.T
        move = np.append(entries.vector(primal) - x, primal[0, 0] - corner)
        return move, primal, (vectors * np.maximum(-values / _STEP, 0)) @ vectors.T

    state = np.append(np.zeros_like(program.linear), corner)
    move, primal, dual = step(state)
    accelerator = _Anderson(len(state))
    iterations = 1
    while (length := np.linalg.norm(move)) > tolerance and iterations < limit:
        trial = accelerator.extrapolate(state + _RELAXATION * move, move)
        result = step(trial)
        iterations += 1
        if np.linalg.norm(result[0]) > 2 * length:
            # A plain step never lengthens the move, so it is the safe way on.
            accelerator = _Anderson(len(state))
            trial = state + move
            result = step(trial)
            iterations += 1
        state, (move, primal, dual) = trial, result
    return program.feasible(primal), dual, iterations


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
