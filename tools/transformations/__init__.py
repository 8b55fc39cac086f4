"""Applies random transformations to random loop nests, and checks results and flow facts."""
