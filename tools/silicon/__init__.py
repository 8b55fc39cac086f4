"""Holds the simulator against public measurements on real chips."""
