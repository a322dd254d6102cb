"""The natural units of a problem, and how they are fitted."""
