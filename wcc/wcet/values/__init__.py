"""Value analysis, which unfolds the program into contexts with feasible edges and loop bounds."""
