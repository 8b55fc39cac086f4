"""How symbols relate to the names in the source."""

SETJMP = ("setjmp", "_setjmp", "sigsetjmp")
EXIT = ("exit", "_Exit", "_exit")
LONGJMP = ("longjmp", "_longjmp", "siglongjmp")


def source_name(symbol: str) -> str:
    """Symbols of statics and clones have a suffix after a dot."""
    return symbol.partition(".")[0]
