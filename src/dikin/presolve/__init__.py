"""Presolve: changes that make a problem smaller or easier, each with its own postsolve."""
