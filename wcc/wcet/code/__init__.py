"""A placed function as the analyser sees it: its loops, its values as terms, and its facts as limits."""
