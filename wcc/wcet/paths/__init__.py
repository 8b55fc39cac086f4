"""Longest and shortest paths through the unfolded program."""
