"""`python -m wcc` is the `wccpy` command."""

from wcc.driver.main import main

main()
