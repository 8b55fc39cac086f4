"""Everything that knows TriCore."""
