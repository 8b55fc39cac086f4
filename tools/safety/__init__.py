"""Holds BCET <= observed <= WCET, and every flow fact, against runs of generated programs."""
