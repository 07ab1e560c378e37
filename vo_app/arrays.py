"""Names for the kinds of array that cross module borders."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
"""Numbers; the docstring of whoever takes it gives shape and frame."""

Image = NDArray[np.uint8]
"""An 8-bit grey image, (height, width)."""

Mask = NDArray[np.bool_]

F32: Any = np.float32
"""Single precision. Untyped, because inside kernels it mixes freely with `float`."""
