"""How symbols relate to the names in the source."""


def source_name(symbol: str) -> str:
    """Symbols of statics and clones have a suffix after a dot."""
    return symbol.partition(".")[0]
