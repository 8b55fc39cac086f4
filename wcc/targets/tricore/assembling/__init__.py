"""TriCore's part of the assembler. Like the assembler itself, it is imported only when there is assembly."""
