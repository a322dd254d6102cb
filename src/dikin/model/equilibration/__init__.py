"""Equilibration: the scale factors of a problem's rows, variables and objective."""
