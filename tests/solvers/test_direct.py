import ctypes
from contextlib import closing

import numpy as np
import pytest
from scipy import sparse

from dlba.solvers import cholmod, petsc
from dlba.solvers.assembly import Assembly
from dlba.solvers.cholesky import cholesky
from dlba.solvers.direct import DirectSolver
from dlba.solvers.ordering import nodes_of
from tests.solvers.models import DEFLECTION, GREATEST_FORCE, LEAST_FORCE, Hangar, random_truss
from tests.support import python


def test_the_hangar_matches_opensees(full_hangar, library):
    with closing(DirectSolver(full_hangar.compatibility)) as solver:
        solver.factor(full_hangar.stiffness)
        found = full_hangar.check_values(solver.solve(full_hangar.load))
    assert solver.name == library
    assert found == pytest.approx((DEFLECTION, LEAST_FORCE, GREATEST_FORCE), rel=1e-7)


def test_a_structure_without_unknowns_does_not_move(library):
    with closing(DirectSolver(sparse.csr_array((3, 0)))) as solver:
        solver.factor(np.ones(3))
        assert solver.solve(np.zeros((0, 2))).shape == (0, 2)


@pytest.mark.parametrize("count", [0, 1, 40, 108])
def test_the_trailing_block_is_that_of_a_dense_factor(library, count):
    compatibility = random_truss(np.random.default_rng(3), 40)
    assembly = Assembly(compatibility)
    with closing(cholesky(assembly.upper)) as factors:
        factors.factor(assembly.values(np.ones(compatibility.shape[0])))
        found = factors.trailing(count)
    dense = np.linalg.cholesky((compatibility.T @ compatibility).toarray())
    np.testing.assert_allclose(found, dense[108 - count :, 108 - count :], atol=1e-10)


def test_the_nodes_of_a_grid_are_told_from_its_pattern():
    model = Hangar(12, 8)
    assert np.array_equal(nodes_of(model.compatibility), np.arange(len(model.load)) // 3)


def test_a_library_without_cholmod_is_not_used():
    assert not cholmod.understood(ctypes.CDLL(np.linalg._umath_linalg.__file__))


@pytest.mark.skipif(not petsc.available(), reason="PETSc is absent")
@pytest.mark.parametrize("before", ["", "ctypes.CDLL(ctypes.util.find_library('gomp'))"])
def test_factoring_starts_no_threads_and_no_mpi(before):
    script = f"""
import ctypes, ctypes.util, os, sys
os.environ.pop("OMP_THREAD_LIMIT", None)
{before}
from dlba.solvers.direct import DirectSolver
from tests.solvers.models import Hangar
model = Hangar(40, 24)
solver = DirectSolver(model.compatibility)
threads = len(os.listdir("/proc/self/task"))
solver.factor(model.stiffness)
print(len(os.listdir("/proc/self/task")) - threads, "mpi4py.MPI" in sys.modules)
print("OMP_THREAD_LIMIT" in os.environ)
"""
    done = python("-c", script)
    assert done.stdout.split() == ["0", "False", "False"], done.stderr


def test_a_petsc4py_that_does_not_load_is_named_with_the_cure(tmp_path):
    (tmp_path / "petsc4py.py").write_text("raise ImportError('libpetsc.so is missing')")
    done = python("-c", "from dlba.solvers.direct import backend; backend()", cwd=tmp_path)
    assert "does not load (libpetsc.so is missing). Uninstall it" in done.stderr
