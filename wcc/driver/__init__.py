"""The `wccpy` command."""
