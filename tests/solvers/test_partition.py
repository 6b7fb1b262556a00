import numpy as np
import pytest
from scipy import sparse

from dlba.errors import InputError
from dlba.solvers.partition import metis_parts
from tests.solvers.models import Hangar, cantilever


@pytest.mark.parametrize("parts", range(1, 13))
def test_no_part_of_a_small_structure_is_empty(parts):
    assert set(metis_parts(cantilever(3), parts)) == set(range(parts))


def test_elements_that_do_not_touch_are_shared_evenly():
    assert np.bincount(metis_parts(sparse.eye_array(9, format="csr"), 3)).tolist() == [3, 3, 3]


def test_a_grid_is_halved_across_its_length():
    model = Hangar(40, 10)
    parts = metis_parts(model.compatibility, 2)
    shared = np.intersect1d(*(model.compatibility[parts == part].indices for part in (0, 1)))
    assert abs(parts.mean() - 0.5) < 0.02
    assert len(shared) <= 1.3 * 3 * (11 + 10)  # a straight cut passes a row of each layer


@pytest.mark.parametrize("parts", [0, 13])
def test_an_impossible_number_of_parts_is_refused(parts):
    with pytest.raises(InputError, match="ask for 1 to 12"):
        metis_parts(cantilever(3), parts)
