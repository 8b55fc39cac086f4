"""Register allocation: from selected instructions over values to instructions over registers."""
