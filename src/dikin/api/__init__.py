"""`solve` and `Solver`: from the user's problem and options to the driver, and back to a result."""
