"""The cost model: estimated times, in nanoseconds, on which choices between algorithms rest.

No choice reads the clock, so that a solve can be repeated exactly. The times are those of a typical
core. Only their ratios matter, and they need to be right only to a small factor.
"""

from typing import Any

# Dense rows are processed in batches of this many numbers, which stay in the cache.
CACHED_NUMBERS = 150_000

# --- Sparse LDLᵀ factorization ---

# The time of one factorization, for each multiplication, each entry of L and each column.
FACTOR_MULTIPLICATION_TIME, FACTOR_ENTRY_TIME, FACTOR_COLUMN_TIME = 0.08, 8.0, 30.0
# The time of one solve with the factor, for each entry of L and each column.
SOLVE_ENTRY_TIME, SOLVE_COLUMN_TIME = 1.5, 15.0
# A factorization this quick is not worth a search for a better elimination order.
NEGLIGIBLE_FACTOR_TIME = 3e5
# A numerically more stable elimination order is preferred unless it is this many times slower.
STABLE_ORDER_SLOWDOWN = 1.3
# The order of an earlier solve is reused unless it has become this many times slower.
REUSED_ORDER_SLOWDOWN = 1.05
# Nested dissection is tried if one factorization takes longer than this for each edge of the
# graph. The dissection then costs a few factorizations at most.
DISSECTION_EDGE_TIME = 250
# What METIS takes for each edge of a random graph, which has no good separators.
SLOWEST_DISSECTION_TIME = 10_000
# Dissecting a sample of the graph must reduce the sample's factorization time to this fraction.
DISSECTION_TIME_RATIO = 0.95
# A quicker factorization gains less from threads than it costs to divide its elimination tree.
LEAST_SUBTREE_FACTOR_TIME = 3e6
# Subtrees go to threads, or to a cluster of two workers, only if that reduces the time of a
# factorization to this fraction.
THREADED_TIME_RATIO, CLUSTER_TIME_RATIO = 0.85, 0.8
# The time for each entry of the top of the tree, of which threads clear and add up copies, and
# for each entry that travels over a cluster's network.
THREAD_COPY_TIME, NETWORK_ENTRY_TIME = 2.0, 40.0
# Threads work together on columns of the top that are this long, at this parallel efficiency.
PARALLEL_COLUMN_LENGTH, PARALLEL_EFFICIENCY = 500, 0.75

# With tall data in dense arrays: a factorization's time for each of their entries, which grows
# with the number of features, and a solve's.
TALL_ENTRY_TIME, TALL_FEATURE_TIME, TALL_SOLVE_TIME = 1.0, 0.04, 2.3

# --- Presolve. Times are those of one interior-point iteration. ---

# A problem is replaced by its dual if the dual's Schur complement is this many times cheaper. The
# estimates are too rough for a smaller gain to be trusted.
DUAL_SCHUR_SPEEDUP = 1.5
# Without semidefinite cones, the dual's KKT system must have less than this fraction of the rows.
DUAL_ROWS_RATIO = 0.85
# The fixed time that each shape of matrix-norm set adds, however small it is.
MATRIX_NORM_OVERHEAD = 5e6
# The interpreter's time for each batch of semidefinite blocks of one order.
PSD_BATCH_TIME = 3e5
# The time for one pair of variables in the Schur complement of a semidefinite block.
PSD_PAIR_TIME = 12.0
# Semidefinite blocks that take less time than this are solved before cliques would be found.
LEAST_CHORDAL_TIME = 5e6
# Chordal decomposition must make an iteration this many times faster, since it needs more of them.
CHORDAL_SPEEDUP = 2.0


def psd_block_time(order: Any) -> Any:
    """The dense products, factors and step lengths of a semidefinite block. Takes arrays too."""
    return (0.6 * order + 150) * order**2 + 5000


def matrix_norm_saving(m: int, n: int, variables: float, entries: int) -> float:
    """The time saved when a block [Z U; Uᵀ tI], with U of shape m × n, becomes a matrix-norm set.

    The block's rows of A have `entries` nonzeros in `variables` columns.
    """
    order, head = m + n, m * (m + 1) // 2
    size, cholesky = head + m * n, 0.01 * variables**3
    schur = min(2.0 * entries**2, variables * (0.1 * order**3 + entries))
    by_columns = variables * size * (10 + 0.3 * m + 0.03 * variables) + cholesky
    by_rows = head * (30.0 * size + entries + 0.03 * head * (variables + head))
    if entries > 3 * size:
        by_rows += cholesky + entries * variables
    as_matrix_norm = min(by_columns, by_rows) + size * (1000 + 10 * m)
    return unsplit_block_time(order) + schur + cholesky - as_matrix_norm


def unsplit_block_time(order: int) -> float:
    """The dense work on a semidefinite block, on the scale of `matrix_norm_saving`."""
    return 2.0 * order**3 + 150.0 * order**2


# --- First-order methods ---

# The interpreter's time for one step of Douglas–Rachford or one call of a spectral operator, and
# for one call of a projection on cones.
SPLITTING_OVERHEAD, PROJECTION_OVERHEAD = 1e5, 2e4
# A projection by Newton's method on a barrier takes about this many steps. Each has a fixed time,
# and a time for each entry of each Hessian.
BARRIER_STEPS, BARRIER_STEP_OVERHEAD, BARRIER_ENTRY_TIME = 50, 2e5, 40.0


def eigen_time(order: int, *, hermitian: bool = False) -> float:
    """An eigendecomposition, and the product that rebuilds the matrix from it."""
    return (1 + 1.5 * hermitian) * (0.16 * order**3 + 90.0 * order**2) + 1000


# --- The interior-point method ---

# What an iteration costs besides its KKT system.
ITERATION_OVERHEAD = 2e5
# A usual solve takes this many factorizations with semidefinite blocks, and without.
MATRIX_FACTORIZATIONS, OTHER_FACTORIZATIONS = 12, 20
# The compiled loop runs at most this long between two looks at the clock and at Ctrl-C.
UNWATCHED_TIME = 1e7
# Times of one factorization. Below the first, no product is large enough for a BLAS to start its
# threads. Below the second, threads would only wait for each other.
UNTHREADED_FACTOR_TIME, THREADED_FACTOR_TIME = 1e5, 8e7
# Up to this time of a factorization, a solution is worth a few centring iterations.
CENTRING_FACTOR_TIME = 1e5
# From this time of a factorization on, a small chance of more digits is not worth another solve.
COSTLY_FACTOR_TIME = 1e8

# --- Whether to presolve ---

# Up to this many entries and rows, presolve takes longer than the iterations that it would shorten.
SMALL_PROBLEM = 15_000
# A problem that is solved again does without presolve if its factorization then takes at most
# UNPRESOLVED_RATIO times as long, plus the time of presolve for each entry and row.
UNPRESOLVED_RATIO, PRESOLVE_TIME = 1.3, 30

# --- The choice of engine ---

# An interior-point solve that takes less is worth its reliability, whatever splitting might do.
QUICK_SOLVE = 5e8
# Splitting gets a trial if that solve costs this many of its iterations: those with
# eigendecompositions, or those with products alone.
TRIAL_DECOMPOSITIONS, TRIAL_PRODUCTS = 250, 20_000
# Presolve may shorten the solve a thousandfold, so an estimate from before it justifies this many
# iterations at most. A hopeless trial ends after a tenth of them, the cost of that presolve.
TRIAL_BEFORE_PRESOLVE = 200
# The fraction of the rival's time that a splitting trial may use even without good prospects.
TRIAL_FRACTION = 0.1
# Splitting with a factor needs about this many times fewer iterations than with products alone,
# and takes about this many for each factorization.
GAIN_OF_FACTOR, ITERATIONS_PER_FACTOR = 20, 50
# Eigendecompositions that take less gain nothing from more threads.
THREADED_DECOMPOSITION_TIME = 2e7
# The low-rank method may use this time for each cube of the matrix's order, which is 30% of an
# interior-point solve. Below LOW_RANK_ORDER, that solve takes a fraction of a second anyway.
LOW_RANK_TIME, LOW_RANK_ORDER = 1.2, 300

# --- The KKT system ---

# What NumPy's calls add to each solve, for a block whose form is written in Python.
PYTHON_FORM_TIME = 1e5
# A QR factorization may replace the usual one if it costs at most this many times as much, or less
# than this time.
QR_COST_RATIO, NEGLIGIBLE_QR_TIME = 5, 1e7
# The same for the factorizations of a restart or a projection. More would let a remedy take longer
# than the failure did.
REMEDY_COST_RATIO, NEGLIGIBLE_REMEDY_TIME = 4, 2e7
