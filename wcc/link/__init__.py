"""Addresses, ELF and DWARF."""
