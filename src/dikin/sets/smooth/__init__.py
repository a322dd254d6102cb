"""Epigraphs of smooth convex functions, which need no self-concordant barrier."""
