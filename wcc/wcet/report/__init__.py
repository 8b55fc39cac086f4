"""Turns a solution into what the user is told: cycles by block and call, loops, stack, and faults."""
