"""The array type used throughout, and the one measure of misfit."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[Any]


def rms(errors: ArrayLike) -> float:
    return float(np.sqrt(np.mean(np.square(errors))))
