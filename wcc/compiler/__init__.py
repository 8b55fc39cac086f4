"""Runs the stages in order, and reuses the code of functions that have not changed."""
