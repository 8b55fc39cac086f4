"""An assembler for GNU syntax. A `Target` tells it what the instructions and relocations are."""
