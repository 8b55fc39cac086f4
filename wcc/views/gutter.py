"""A source line with its heat gutter, as rich text."""

from __future__ import annotations

from rich.text import Text

from wcc.views.highlight import highlighted
from wcc.views.model import HEAT_LEVELS, EntryView
from wcc.views.plain import percent, printable

ON_PATH, OFF_PATH = "*", "."
LEGEND = f"{ON_PATH} on the worst-case path, {OFF_PATH} off it. Crit: the longest path through the line."
_BARS = " ▁▂▃▄▅▆▇█"
_HEAT_STYLES = ("", "green", "yellow", "bold yellow", "bold red")
_SYNTAX = {
    "": "",
    "comment": "dim italic",
    "directive": "magenta",
    "function": "bold",
    "keyword": "bold blue",
    "number": "cyan",
    "string": "green",
    "type": "blue",
}
_LEAST_CODE = 16
_SUFFIXES = "kMGTPE"


def compact(number: int, width: int) -> str:
    """With thousands separated if that fits, else rounded to a metric suffix."""
    text = f"{number:,}"
    if len(text) <= width:
        return text
    power = (len(str(abs(number))) - 1) // 3
    if power > len(_SUFFIXES):
        return f"{number:.0e}"
    scaled = number / 1000**power
    return f"{scaled:.{1 if abs(scaled) < 100 else 0}f}{_SUFFIXES[power - 1]}"


class AnnotatedFile:
    def __init__(self, view: EntryView, file: str, narrow: bool = False) -> None:
        self.view, self.file = view, file
        self.lines = view.text(file)
        self.compares = False
        """Whether the gutter shows the cycles before and after `--wcet-aware`."""
        self.is_brief = False
        """Whether the gutter has only the share."""
        self._pieces = highlighted(self.lines)
        timed = [line for line in view.lines.values() if line.file == file]
        self._widths = [
            max(len(title), min(len(f"{largest:,}"), 7 if narrow else 15))
            for title, largest in (
                ("Cycles", (view.before or view.timing).wcet),
                ("Count", max((line.count for line in timed), default=0)),
                ("Miss", max((line.icache_misses for line in timed), default=0)),
            )
        ]
        self._number_width = max(len(str(len(self.lines))), len("Line"))

    def heading(self) -> Text:
        titles = (
            ("Before", "After", "Change") if self.compares else ("Cycles", "Share", "Count", "Crit", "Miss")
        )
        return Text(f"{self._cells(titles)}    {'Line':>{self._number_width}}", "bold")

    def _cells(self, cells: tuple[str, ...]) -> str:
        cycles, count, misses = self._widths
        if self.is_brief and not self.compares:
            return f"{cells[1]:>6}"
        widths = (cycles, cycles, cycles + 1) if self.compares else (cycles, 6, count, 4, misses)
        return " ".join(f"{cell:>{width}}" for cell, width in zip(cells, widths, strict=True))

    def gutter(self, number: int) -> Text:
        view, line = self.view, self.view.line(self.file, number)
        cycles, count, misses = self._widths
        own = line.wcet if line else 0
        cells: tuple[str, ...]
        if self.compares:
            before = view.cycles_before(self.file, number)
            moved = ("+" if own > before else "") + compact(own - before, cycles) if own != before else ""
            cells = (compact(before, cycles), compact(own, cycles), moved) if own or before else ("",) * 3
        elif line is None:
            cells = ("",) * 5
        else:
            cells = (
                compact(own, cycles) if own else "",
                percent(view.timing.share(own)) if own else "",
                compact(line.count, count),
                "" if line.criticality is None else f"{int(100 * line.criticality)}%",
                compact(line.icache_misses, misses) if line.icache_misses else "",
            )
        heat = view.heat(line) if line else 0
        style = _HEAT_STYLES[-(-heat * (len(_HEAT_STYLES) - 1) // HEAT_LEVELS)]
        mark = " " if line is None else ON_PATH if line.on_wcep else OFF_PATH
        return Text.assemble(
            (f"{self._cells(cells)} {_BARS[heat]}", style if line and line.on_wcep else "dim"),
            f"{mark} ",
            (f"{number:>{self._number_width}} ", "dim"),
        )

    def source(self, number: int, shift: int = 0, width: int | None = None) -> Text:
        """With a note on each of its loops and calls. If both exceed `width`, the code gives way."""
        text = Text.assemble(*((piece, _SYNTAX[kind]) for kind, piece in self._pieces[number - 1]))[shift:]
        text.rstrip()
        notes = self._notes(number, brief=False)
        if width is not None and text.cell_len + notes.cell_len > width:
            notes = self._notes(number, brief=True)
            text.truncate(max(width - notes.cell_len, _LEAST_CODE), overflow="ellipsis")
        return text + notes

    def _notes(self, number: int, brief: bool) -> Text:
        notes = self.view.notes(self.file, number, brief)
        return Text("".join(f"  « {printable(note)}" for note in notes), "italic cyan")
