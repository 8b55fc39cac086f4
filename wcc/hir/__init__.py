"""The source-level IR: typed statement and expression trees with a basic-block view."""
