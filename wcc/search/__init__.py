"""Looks on the simulator for the inputs that make an entry point run longest."""
