"""WCET-aware optimisations, written on the plugin API."""
