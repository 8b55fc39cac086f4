"""The pointer analysis. docs/analysis.md says what it assumes."""
