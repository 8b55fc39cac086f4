"""How a processor and its board are described. Names no particular processor."""
