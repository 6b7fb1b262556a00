import numpy as np
import pytest
from scipy import sparse

from dlba.solvers.direct import DirectSolver
from dlba.solvers.reanalysis.affine import AffineSystem, Coefficients, DenseOperator, FullOperator
from dlba.solvers.reanalysis.basis import Basis, sketch
from dlba.solvers.reanalysis.shared_factor import snapshot, solve_together


def random_system(rng, terms, n=60, bars=200):
    rows = sparse.vstack([sparse.eye_array(n), sparse.random(bars - n, n, 0.1, random_state=rng)])
    patterns = sparse.csr_array(rng.normal(size=(n, 3)) * [1, 1e6, 1e-6])
    base = rng.uniform(0.1, 10, bars)
    return AffineSystem(sparse.csr_array(rows), base, np.arange(bars) % terms, patterns)


def random_coefficients(rng, terms, spread, samples=9):
    theta = rng.uniform(1, 20, terms) * np.exp(spread * rng.normal(size=(samples, terms)))
    phi = rng.normal(1, 0.2, (samples, 2, 3)) * [1, 1e-6, 1e6]
    return Coefficients(theta, phi)


def energy_errors(system, coefficients, solutions):
    """Each column's relative error in the energy norm, against NumPy's dense solve."""
    b, errors = system.compatibility.toarray(), []
    columns = zip(
        coefficients.theta_columns.T, coefficients.phi_columns.T, solutions.T, strict=True
    )
    for theta, phi, found in columns:
        matrix = b.T @ np.diag(system.base * theta[system.terms]) @ b
        exact = np.linalg.solve(matrix, system.patterns @ phi)
        errors.append(
            np.sqrt((found - exact) @ matrix @ (found - exact) / (exact @ matrix @ exact))
        )
    return np.array(errors)


@pytest.mark.parametrize("terms", [1, 4, 30])
@pytest.mark.parametrize("spread", [0, 0.03, 0.5])
@pytest.mark.parametrize("tolerance", [1e-3, 1e-8])
def test_a_shared_factor_keeps_its_tolerance(terms, spread, tolerance):
    rng = np.random.default_rng(terms)
    system, coefficients = random_system(rng, terms), random_coefficients(rng, terms, spread)
    full = FullOperator(system, DirectSolver(system.compatibility))
    for operator in (full, DenseOperator.of(system)):
        solutions = solve_together(operator, coefficients, tolerance)
        assert energy_errors(system, coefficients, solutions).max() <= tolerance


@pytest.mark.parametrize("samples", [2, 12])
def test_designs_that_are_solved_at_once_do_not_depend_on_each_other(samples):
    """They differ in their steps and in the rank of their loads, and one has no load at all."""
    rng = np.random.default_rng(samples)
    rows = sparse.csr_array(rng.normal(size=(60, 25)))
    patterns = sparse.csr_array(rng.normal(size=(25, 2)))
    system = AffineSystem(rows, rng.uniform(1, 2, 60), np.arange(60) % 4, patterns)
    spread = np.repeat([0.0, 0.01, 0.1, 0.6, 0.1], samples)[:, None]
    theta = rng.uniform(1, 9, (5, 4)).repeat(samples, axis=0)
    theta *= np.exp(spread * rng.normal(size=theta.shape))
    phi = rng.normal(size=(5 * samples, 1, 2))
    phi[samples : 2 * samples, :, 1] = phi[-samples:] = 0
    each, operator = Coefficients(theta, phi), DenseOperator.of(system)
    together = solve_together(operator, each, 1e-3, designs=5)
    alone = [solve_together(operator, each[n * samples :][:samples], 1e-3) for n in range(5)]
    assert together == pytest.approx(np.hstack(alone), abs=1e-12)
    for own, weights, found in zip(theta, phi, together.T, strict=True):
        stiffness = rows.T @ (system.stiffness(own)[:, None] * rows.toarray())
        exact = np.linalg.solve(stiffness, patterns @ weights[0])
        assert (found - exact) @ stiffness @ (found - exact) <= 1e-6 * exact @ stiffness @ exact


def test_a_combination_without_load_does_not_move():
    rng = np.random.default_rng(1)
    system, coefficients = random_system(rng, 4), random_coefficients(rng, 4, 0.05)
    coefficients.phi[:, 1] = 0
    solutions = solve_together(DenseOperator.of(system), coefficients, 1e-8)
    assert np.abs(solutions[:, 1::2]).max() < 1e-12 * np.abs(solutions).max()


def test_the_error_estimate_follows_the_true_error_as_the_basis_grows():
    rng = np.random.default_rng(2)
    system, unseen = random_system(rng, 3, 300, 900), random_coefficients(rng, 3, 0.05)
    operator, reference = DenseOperator.of(system), np.full(3, 10.0)
    basis, worst = Basis(system, reference, sketch(system, operator, reference), 100), []
    for _ in range(5):
        basis.extend(snapshot(operator, random_coefficients(rng, 3, 0.05), 0), 1e-7)
        projection = basis.projection
        solutions = DenseOperator(projection.terms, projection.patterns).solve_each(unseen)
        worst.append(energy_errors(system, unseen, basis.vectors @ solutions).max())
        assert 1 / 3 < projection.errors(unseen, solutions).max() / worst[-1] < 3
    assert worst[-1] < worst[0] / 5
