"""What the debug information of foreign code says, and what its sources say."""
