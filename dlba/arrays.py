"""Names for the array types that signatures use."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]
Bools: TypeAlias = NDArray[np.bool_]
Texts: TypeAlias = NDArray[np.str_]
Sparse: TypeAlias = Any
"""A SciPy sparse array in CSR format; SciPy ships no types."""
State: TypeAlias = dict[str, NDArray[Any]]
"""What is saved to resume from: named numeric arrays, which HDF5 stores without pickling."""
