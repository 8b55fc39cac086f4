"""From generic LIR to TriCore instructions over registers."""
