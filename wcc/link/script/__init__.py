"""GNU linker scripts, with HighTec's extensions: reading them, and matching a program's sections to them."""
