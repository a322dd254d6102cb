"""The compiled scalings of the common cones, and their rows in the KKT system."""
