"""All samples of a design from one factorisation.

The factor of the mean stiffness K0 preconditions conjugate gradients on every sample. A sample's
stiffness, once scaled, lies between (1 - rho) K0 and (1 + rho) K0, where rho is the spread of its
coefficients about the mean ones, and that bounds the error.
"""

import numpy as np

from dlba.arrays import Floats
from dlba.errors import SolverError
from dlba.solvers.reanalysis.affine import Coefficients, Operator

SOLVE_TOLERANCE = 1e-9
"""The residual to which FETI takes an analysis."""
_CORRECTION_TOLERANCE = 1e-5
_MAX_ITERATIONS = 200
_DEPENDENT = 1e-12
_MOST_DERIVATIVES = 24
"""A start from the derivatives saves about two iterations, and with more of them costs as much."""


def solve_separately(operator: Operator, coefficients: Coefficients) -> Floats:
    """(unknowns, columns), by one factorisation per sample."""
    solutions = []
    for theta, phi in zip(coefficients.theta, coefficients.phi, strict=True):
        operator.factor(theta)
        solutions.append(operator.solve(operator.patterns @ phi.T, SOLVE_TOLERANCE))
    return np.hstack(solutions)


def solve_together(
    operator: Operator,
    coefficients: Coefficients,
    tolerance: float,
    centre: Floats | None = None,
    designs: int = 1,
) -> Floats:
    """(unknowns, columns), each to a relative error of `tolerance` in its energy norm.

    The operator is left factored at `centre`, which is by default the samples' mean. A
    `DenseOperator` takes several `designs` at once, each with an equal share of the samples.
    """
    if len(coefficients) == designs:
        return solve_separately(operator, coefficients)
    count, terms = coefficients.phi.shape[1], coefficients.theta.shape[1]
    theta = coefficients.theta.reshape(designs, -1, terms)
    centres = theta.mean(axis=1) if centre is None else centre[None]
    ratios = (theta / centres[:, None]).reshape(-1, terms)
    high, low = ratios.max(axis=1), ratios.min(axis=1)
    scale = (high + low) / 2
    scaled = Coefficients(
        coefficients.theta / scale[:, None], coefficients.phi / scale[:, None, None]
    )
    rho = np.repeat((high - low) / (high + low), count)
    operator.factor(centres if designs > 1 else centres[0])
    solved, weights = _load_solutions(operator, _parted(scaled.phi_columns, designs))
    if rho.max() <= _DEPENDENT:
        return _joined(solved @ weights)
    if terms < theta.shape[1] and terms * count <= _MOST_DERIVATIVES:
        mean = weights.reshape(*weights.shape[:2], -1, count).mean(axis=2)
        space = np.dstack([solved, _derivatives(operator, centres, solved @ mean)])
        start, residual, energy = _project(operator, space, centres, scaled)
    else:
        start, loads = _joined(solved @ weights), operator.patterns @ scaled.phi_columns
        residual, energy = loads - operator.apply(scaled.theta_columns, start), _dots(loads, start)
    limit = tolerance**2 * energy * (1 - rho) / np.maximum(rho, tolerance) ** 2
    limits = limit.reshape(designs, -1)
    return _conjugate_gradients(operator, scaled.theta_columns, start, residual, limits)


def snapshot(operator: Operator, coefficients: Coefficients, sample: int) -> Floats:
    """(unknowns, vectors): at one sample's stiffness, the solutions for the loads of all samples
    and their derivatives by ln(theta), each scaled by the energy norm of its solution."""
    theta = coefficients.theta[sample]
    operator.factor(theta)
    (solved,), (weights,) = _load_solutions(operator, coefficients.phi_columns[None])
    own = solved @ weights.reshape(len(weights), len(coefficients), -1)[:, sample]
    both = np.hstack([solved, own])
    energy = _dots(both, operator.apply(np.repeat(theta[:, None], both.shape[1], axis=1), both))
    both *= _reciprocal(np.sqrt(np.maximum(energy, 0)))
    solved, own = np.hsplit(both, [solved.shape[1]])
    return np.hstack([solved, _derivatives(operator, theta[None], own[None])[0]])


def _load_solutions(operator: Operator, phi: Floats) -> tuple[Floats, Floats]:
    """Solve for the few independent loads among the columns of `phi`, (designs, patterns,
    columns). `solved @ weights` gives them all."""
    size = np.abs(phi).max(axis=2, keepdims=True)
    left, values, right = np.linalg.svd(phi * _reciprocal(size), full_matrices=False)
    kept = values > _DEPENDENT * values[:, :1]
    rank = max(1, int(kept.sum(axis=1).max()))
    loads = operator.patterns @ _joined((size * left * kept[:, None])[..., :rank])
    solved = _parted(operator.solve(loads, SOLVE_TOLERANCE), len(phi))
    return solved, values[:, :rank, None] * right[:, :rank]


def _derivatives(operator: Operator, theta: Floats, solutions: Floats) -> Floats:
    # The derivatives of all terms add up to the solution, so the last one is redundant.
    loads = (_split(operator, solutions) * theta[:, None, :, None])[:, :, :-1]
    loads = loads.reshape(*solutions.shape[:2], -1)
    if not loads.size:
        return loads
    return _parted(operator.solve(_joined(loads), SOLVE_TOLERANCE), len(theta))


def _project(
    operator: Operator, space: Floats, centres: Floats, coefficients: Coefficients
) -> tuple[Floats, Floats, Floats]:
    """The Galerkin solutions in each design's `space`, their residuals and their energies."""
    (designs, n, size), count = space.shape, centres.shape[1]
    images, tests = _split(operator, space).reshape(designs, n, -1), space.swapaxes(1, 2)
    terms = (tests @ images).reshape(designs, size, count, size).swapaxes(1, 2)
    gram = np.einsum("dg,dgij->dij", centres, terms)
    unit = _reciprocal(np.sqrt(np.maximum(np.einsum("dii->di", gram), 0)))[..., None]
    values, vectors = np.linalg.eigh(gram * unit * unit.swapaxes(1, 2))
    kept = values > _DEPENDENT * values[:, -1:]
    frame = unit * vectors * _reciprocal(np.sqrt(values * kept))[:, None]
    terms = (frame.swapaxes(1, 2)[:, None] @ terms @ frame[:, None]).reshape(designs, count, -1)
    theta = coefficients.theta.reshape(designs, -1, count)
    matrices = (theta @ terms).reshape(designs, -1, size, size)
    matrices += np.eye(size) * ~kept[:, None, None]
    loads = operator.patterns @ coefficients.phi_columns
    projected = frame.swapaxes(1, 2) @ (tests @ _parted(loads, designs))
    batches = projected.reshape(designs, size, theta.shape[1], -1).swapaxes(1, 2)
    local = np.linalg.solve(matrices, batches).swapaxes(1, 2).reshape(projected.shape)
    weights = frame @ local
    each = _parted(coefficients.theta_columns, designs)[:, :, None] * weights[:, None]
    loads -= _joined(images @ each.reshape(designs, count * size, -1))
    return _joined(space @ weights), loads, (projected * local).sum(axis=1).ravel()


def _conjugate_gradients(
    operator: Operator, theta: Floats, solution: Floats, residual: Floats, limits: Floats
) -> Floats:
    """Iterate until r . K0^-1 r is within `limits`, (designs, columns), and then add that last
    correction. A design that is done rests, so that it does not depend on the others."""
    direction = previous = np.zeros(limits.size)
    for _ in range(_MAX_ITERATIONS):
        correction = operator.solve(residual, _CORRECTION_TOLERANCE)
        product = _dots(residual, correction)
        done = (product.reshape(limits.shape) <= limits).all(axis=1).repeat(limits.shape[1])
        if done.all():
            solution += correction
            return solution
        if done.any():
            solution += correction * done
            residual[:, done] = product[done] = 0
        correction += direction * (product * _reciprocal(previous))
        direction, previous = correction, product
        image = operator.apply(theta, direction)
        step = product * _reciprocal(_dots(direction, image))
        solution += step * direction
        image *= step
        residual -= image
        del image  # the solve is where memory peaks
    raise SolverError(f"the samples did not converge on a shared factor in {_MAX_ITERATIONS} steps")


def _split(operator: Operator, blocks: Floats) -> Floats:
    """(designs, unknowns, terms, columns)."""
    images = operator.split(_joined(blocks))
    return np.moveaxis(images.reshape(*images.shape[:2], len(blocks), -1), 2, 0)


def _joined(blocks: Floats) -> Floats:
    """(rows, designs x columns), from (designs, rows, columns)."""
    return blocks.swapaxes(0, 1).reshape(blocks.shape[1], -1)


def _parted(block: Floats, designs: int) -> Floats:
    return block.reshape(len(block), designs, -1).swapaxes(0, 1)


def _dots(first: Floats, second: Floats) -> Floats:
    return np.asarray(np.einsum("ij,ij->j", first, second))


def _reciprocal(values: Floats) -> Floats:
    """1 / values, with 0 for 0: a load may be empty."""
    return np.asarray(1 / np.where(values == 0, np.inf, values))
