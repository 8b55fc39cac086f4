"""Measures a real board: timing probes, and the board file that their results give."""
