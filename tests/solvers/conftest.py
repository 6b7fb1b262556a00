import pytest

from dlba.solvers import cholmod
from tests.solvers.models import Hangar


@pytest.fixture(params=["cholmod", "superlu"])
def library(request, monkeypatch):
    """Runs a test on each sparse factorisation."""
    if request.param == "superlu":
        monkeypatch.setattr(cholmod, "library", lambda: None)
    elif cholmod.library() is None:
        pytest.skip("there is no PETSc with CHOLMOD")
    return request.param


@pytest.fixture(scope="session")
def full_hangar():
    return Hangar()
