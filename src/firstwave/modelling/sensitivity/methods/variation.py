"""Whether a measure varies between runs by more than an engine's own error."""

import numpy as np

from firstwave.arrays import Floats


def varies(values: Floats) -> bool:
    """Infinity stands for "never"."""
    low, high = values.min(), values.max()
    return bool(low < high and (high == np.inf or high - low > 1e-7 * abs(high)))
