"""Flow facts: loop bounds and linear constraints, the rules that transform them, and the trace."""
