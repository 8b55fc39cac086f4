"""Random programs with an initialisation phase, later writers and an endless task, checked against runs."""
