"""Analyses of the HIR."""
