"""The driver, its engines, and the evidence from which the status follows."""
