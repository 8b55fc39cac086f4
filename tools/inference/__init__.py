"""A campaign that checks inferred flow facts against runs of random programs."""
