"""The engines. Each solves one reduced problem, and hands its answers to a monitor."""
