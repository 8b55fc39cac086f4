"""WCET-aware transformations of the HIR: of calls, loops and branches on the worst-case path."""
