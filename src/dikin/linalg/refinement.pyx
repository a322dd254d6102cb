"""Iterative refinement of a solution of Kx = b, accelerated by conjugate residuals.

A regularized factorization of K is the preconditioner. Where plain refinement adds each correction
as it is, this takes the combination of all corrections so far that minimizes the misfit Kx − b.
So it converges even if the factorization has lost a few directions to rounding.
"""

from libc.math cimport INFINITY
from libc.stdlib cimport free

from dikin.linalg.raw_vectors cimport add, allocated, dot, norm, scale, view


cdef class Refinement:
    """A subclass sets the sizes of x and of b and the `stopping` rules, and overrides `correct`."""

    def __dealloc__(self):
        for k in range(BASIS_CAPACITY):
            free(self.basis[k])

    cdef int correct(self, const double* misfit, double* change, double* effect) except -1 nogil:
        """Writes an approximate solution of K·change = misfit, and its true effect K·change."""
        return 0

    cdef void forget(self) noexcept nogil:
        """Empties the basis, which otherwise serves further right sides with the same K."""
        self.kept = self.computed = 0
        self.error = 0

    cdef int improve(self, double* solution, double* misfit) except -1 nogil:
        """Updates a solution and its misfit in place. Returns whether they have changed."""
        cdef int used = 0, failures = 0
        cdef double amount
        cdef const double* effect
        cdef bint is_new
        self.error = norm(misfit, self.conditions)
        while self.error > self.stopping.target and failures < max(self.stopping.patience, 1):
            is_new = used == self.kept
            if is_new and not self.extend_basis(misfit):
                break
            effect = self.basis[used] + self.unknowns
            amount = dot(misfit, effect, self.conditions)
            # The effect has unit length, so it takes amount² off the squared error.
            failures += is_new and 1 - (amount / self.error) ** 2 > self.stopping.stagnant ** 2
            if failures > self.stopping.patience:
                break
            add(misfit, -amount, effect, self.conditions)
            add(solution, -amount, self.basis[used], self.unknowns)
            self.error, used = norm(misfit, self.conditions), used + 1
        return used > 0

    cdef int extend_basis(self, const double* misfit) except -1 nogil:
        """Returns whether a correction was added."""
        cdef Py_ssize_t both = self.unknowns + self.conditions, k
        cdef double before, after, overlap
        if self.kept >= min(self.stopping.most, BASIS_CAPACITY):
            return False
        # Most solves need few corrections or none, so the memory is taken on demand.
        if self.basis[self.kept] == NULL:
            self.basis[self.kept] = <double*>allocated(both * sizeof(double))
        cdef double* change = self.basis[self.kept]
        cdef double* effect = change + self.unknowns
        self.correct(misfit, change, effect)
        self.computed += 1
        before = norm(effect, self.conditions)
        for k in range(self.kept):
            overlap = dot(effect, self.basis[k] + self.unknowns, self.conditions)
            add(change, -overlap, self.basis[k], both)
        after = norm(effect, self.conditions)
        if not self.stopping.dependent * before < after < INFINITY:
            return False
        scale(change, 1 / after, both)
        self.kept += 1
        return True


cdef class Interpreted(Refinement):
    cdef object function

    cdef int correct(self, const double* misfit, double* change, double* effect) except -1 nogil:
        with gil:
            found = self.function(view(misfit, self.conditions))
            view(change, self.unknowns)[:], view(effect, self.conditions)[:] = found
        return 0


def refine(double[::1] solution, double[::1] misfit, correct, double target, int most,
           double stagnant=1):
    """Updates a solution and its misfit Kx − b in place, and returns the misfit's norm.

    `correct(misfit)` returns an approximate solution of K·change = misfit, and K·change. Refinement
    ends at the `target`, after `most` corrections, or before one that would leave more than the
    fraction `stagnant` of the error.
    """
    cdef Interpreted refinement = Interpreted()
    refinement.unknowns, refinement.conditions = len(solution), len(misfit)
    refinement.function, refinement.stopping = correct, Stopping(target, most, 0, stagnant, 0)
    refinement.improve(&solution[0], &misfit[0])
    return refinement.error
