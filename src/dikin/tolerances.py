"""Tolerances that more than one module uses. Each name has one meaning in the whole package."""

import numpy as np

# The spacing of doubles at 1.
EPSILON = float(np.finfo(np.float64).eps)
# The rounding error of a sum of products, relative to the sum of their magnitudes.
ROUNDING = 2 * EPSILON
# Terms that cancel widen a tolerance by this factor at most.
MOST_WIDENING = 1e3
# Sums are formed without rounding errors where their terms are this many times their sizes.
CANCELLING_TERMS = 3e5

# A row of the user's data may be rounding error alone if it is below RELATIVE_NOISE times the
# entries around it, and also below LARGEST_NOISE in absolute terms.
RELATIVE_NOISE, LARGEST_NOISE = 3e-14, 1e-9

# --- Presolve's tests for exact structure. All are relative to the size of the terms. ---

# Two numbers that come from the data by a few operations are equal if they agree this closely.
DATA_ROUNDING = 1e-14
# The same after a longer computation, such as a long sum, a projection or a small factorization.
COMPUTED_ROUNDING = 1e-13
# Two rows are parallel if the ratios of their products with two random vectors agree this closely.
PARALLEL_ROWS = 1e-12

# --- Progress and remedies ---

# Relative errors that divide a solve into phases. Above FAR_ERROR, errors may rise for a long time
# while all is well. Below NEAR_ERROR, a solve that has stopped improving seldom resumes.
FAR_ERROR, NEAR_ERROR = 1e-3, 1e-4
# Within this many tolerances of a solution, only rounding errors can be holding a solve back.
ALMOST_CONVERGED = 100
# A smaller τ suggests that there is a certificate, or a very large solution.
SMALL_TAU = 1e-3
# A conflict of up to this many tolerances is slight: some point may meet the tolerance all the
# same, because that is relative to terms which can cancel.
SLIGHT_CONFLICT = 100
# To get past a slight conflict, the sets grow by at most this fraction of the tolerance.
WIDEST_RELAXATION = 0.7
