"""The cycles of each arc of the unfolded program: pipeline, fetch, data accesses and caches."""
