"""Source text to typed HIR."""
