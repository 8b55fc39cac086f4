"""The cycle-level simulator."""
