"""Tolerances that more than one module uses. Each name has one meaning in the whole package."""

import numpy as np

# The spacing of doubles at 1.
EPSILON = float(np.finfo(np.float64).eps)
