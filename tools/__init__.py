"""Benchmarks and long test campaigns. Run each as `python -m tools.NAME`."""
