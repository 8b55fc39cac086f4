"""What every stage needs: diagnostics, graph algorithms, the fixpoint engine."""
