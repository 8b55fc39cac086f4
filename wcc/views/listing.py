"""`--view` in a pipe: the annotated source of every function that an entry point runs."""

from __future__ import annotations

from typing import TextIO

from rich.console import Console
from rich.text import Text

from wcc.compiler.result import Compilation, Run
from wcc.views.gutter import LEGEND, AnnotatedFile
from wcc.views.model import EntryView, entry_views, file_label, hotspot_label, is_library
from wcc.views.plain import percent, printable, table

_HOTSPOTS = 15


def print_listing(result: Compilation, stream: TextIO, run: Run | None = None) -> None:
    console = Console(file=stream, soft_wrap=True, highlight=False, markup=False, emoji=False)
    lines = []
    for view in entry_views(result, run):
        lines += [
            Text(printable(view.headline), "bold"),
            *(Text(printable(str(each)), "red") for each in view.errors),
            Text(),
        ]
        for file, cycles in view.files.items():
            if not is_library(file):
                title = (
                    f"{printable(file_label(file))}: {cycles:,} cycles, {percent(view.timing.share(cycles))}"
                )
                lines += [Text(title, "bold underline"), *_file(view, file), Text()]
        lines += [*map(Text, hotspot_table(view)[: _HOTSPOTS + 1]), Text()]
    console.print(Text("\n").join([*lines, Text(LEGEND, "dim"), Text()]))


def _file(view: EntryView, file: str) -> list[Text]:
    annotated = AnnotatedFile(view, file)
    shown = {line for name, line in view.lines if name == file and line > 0}
    for extent in view.reached_functions:
        if extent.span.file == file:
            last = extent.last_line
            while last < len(annotated.lines) and annotated.lines[last].strip() == "}":
                last += 1
            shown.update(range(extent.span.line, min(last, len(annotated.lines)) + 1))
    lines = [annotated.heading()]
    for number in sorted(shown):
        if len(lines) > 1 and number - 1 not in shown:
            lines.append(Text())
        lines.append(annotated.gutter(number) + annotated.source(number))
    return lines


def hotspot_table(view: EntryView) -> list[str]:
    """A heading, then a row for each of `view.hotspots`."""
    rows = [
        (
            percent(view.timing.share(spot.total)),
            f"{spot.own:,}",
            f"{spot.callees:,}" if spot.callees else "",
            view.place(spot.span),
            hotspot_label(spot),
        )
        for spot in view.hotspots
    ]
    return table(("Share", "Own", "In calls", "Where", "Function or loop"), rows, ">>><<")
