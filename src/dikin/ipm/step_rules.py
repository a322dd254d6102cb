"""The tuned numbers of the interior-point iteration.

Compiled modules read them through the struct in `step_rules.pxd`. How near a step may go to the
boundary depends on the set, and is the `step_fraction` of each block.
"""

# The length of a step.

# Every block that is not self-scaled keeps θ/(s̃ᵀd̃) above this fraction of ν. A larger fraction
# shortens every step; a smaller one leads to points from which no long step exists.
NEIGHBOURHOOD = 0.05
# A step below SHORT_STEP calls for a safer direction, unless it ends at the boundary and is above
# TINY_STEP. One above LONG_STEP leaves too little for another corrector to gain.
TINY_STEP, SHORT_STEP, LONG_STEP = 1e-3, 0.1, 0.95
# Each trial that leaves the neighbourhood shortens the step by this factor, at the price of a
# scaling; smaller factors waste more of the step. The search fails after BACKTRACKS trials, or
# below LEAST_STEP.
BACKTRACK, BACKTRACKS, LEAST_STEP = 0.85, 20, 1e-8
# The least distance from the boundary, as a fraction of the step: as usual, and while τ collapses.
BOUNDARY_MARGIN, COLLAPSING_MARGIN = 1e-12, 0.002
# With a quadratic objective, a step that takes more than this fraction off τ, and more off it than
# off the residuals, throws x far out. The way back gains only a factor of 2 in each iteration.
TAU_STEP_FRACTION = 0.9
# Squares and quotients of a smaller τ or ν would leave the range of floating point.
VANISHED = 1e-100

# Centring and correctors.

# σ = SIGMA_FACTOR·(1 − α)² for a predictor step α. More slows the end, and less shortens the steps.
SIGMA_FACTOR = 0.3
# A corrector aims at the step AIM_FACTOR·step + AIM_INCREMENT, and is kept if the step grows by
# CORRECTOR_GAIN. Higher aims are seldom reached, and lower ones gain less than their solve costs.
AIM_FACTOR, AIM_INCREMENT, CORRECTOR_GAIN = 1.3, 0.2, 1.01

# A warm start is a blend of the given point with the centre.

# A smaller weight of the centre leaves the point too near the boundary to follow any change of the
# data, and a less central blend would begin with short steps.
LEAST_CENTRE_WEIGHT, LEAST_WARM_CENTRALITY = 1e-4, 0.02

# Regularization and iterative refinement. The error of a direction is what it leaves unsolved of
# the linear equations, relative to the residuals of the point.

# For each level, the static regularization and the padding of pivots. The first is the usual one,
# and the others are to recover with. The last is the QR factorization, which not all systems have.
STATIC_SHIFTS = 1e-12, 1e-8, 1e-17, 1e-5, 1e-16
PIVOT_PADDINGS = 2e-15, 1e-13, 3e-16, 1e-12, 0.0
# Refinement ends at ACCEPTED_ERROR. If it leaves FAILED_ERROR, another level is tried. A direction
# with USELESS_ERROR adds to the residuals, so its step is not taken while there is a choice.
ACCEPTED_ERROR, FAILED_ERROR, USELESS_ERROR = 1e-2, 0.1, 10.0
# If refinement has not converged after this many corrections, the factor is no preconditioner.
# A large system gets fewer, so that those kept for later directions fit in so many numbers.
MOST_CORRECTIONS, CORRECTION_ENTRIES = 20, 20_000_000
# A correction that leaves more than the first fraction of the error has failed. One with less than
# the second fraction of its effect outside the earlier ones' span would only add rounding errors.
STAGNANT_CORRECTION, DEPENDENT_CORRECTION = 0.99, 1e-8
# This many corrections in an iteration show that the Schur complement has lost its accuracy.
CORRECTIONS_BEFORE_QR = 8
# The levels are not searched again until ν has fallen by this factor.
SEARCH_AGAIN = 1e-3
# After this many failed directions in a row, the points no longer follow the central path.
MOST_FAILED_DIRECTIONS = 12
