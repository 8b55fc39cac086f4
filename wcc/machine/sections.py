"""What the name of a section says about the data in it."""

from __future__ import annotations

from collections.abc import Container

SECTION_START, SECTION_STOP = "__start_", "__stop_"
"""Before a section's name, these make the symbols of its ends."""
RETAINED = ".noinit"

_ORDINARY = {
    *(prefix + kind for prefix in ("", "s", "z") for kind in ("data", "rodata", "bss")),
    *("sdata2", "bdata", "bbss", "text", "startup", "start_table"),
}


def stem(section: str) -> str:
    """`rodata` for `.rodata.tables`."""
    return section.lstrip(".").partition(".")[0]


def is_calibration(section: str | None, memories: Container[str]) -> bool:
    """Whether its numbers may be patched after linking. A name that only chooses a memory is ordinary."""
    if section is None or stem(section) in memories:
        return False
    return not section.startswith(".") or stem(section) not in _ORDINARY


def is_retained(section: str | None) -> bool:
    """Whether the section is neither loaded nor cleared, so that it keeps its contents over a reset."""
    return section is not None and f"{section}.".startswith(f"{RETAINED}.")


def section_bounded_by(symbol: str) -> str | None:
    prefix = next((each for each in (SECTION_START, SECTION_STOP) if symbol.startswith(each)), None)
    return prefix and symbol.removeprefix(prefix)
