"""Call and loop transformations on the HIR."""
