"""What a result can be asked later: conflicts, likely causes and strict feasibility."""
