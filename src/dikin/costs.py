"""The cost model: estimated times, in nanoseconds, on which choices between algorithms rest.

No choice reads the clock, so that a solve can be repeated exactly.
"""
