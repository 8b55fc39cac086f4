"""One package per processor family."""
