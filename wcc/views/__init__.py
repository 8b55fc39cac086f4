"""Terminal, HTML and JSON presentations of the results."""
