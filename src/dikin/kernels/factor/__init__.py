"""The sparse LDLᵀ factorization: ordering, symbolic analysis, numeric factor and solves."""
