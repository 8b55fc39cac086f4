"""The source and the assembly, each with a cursor. Only the visible lines are rendered."""

from __future__ import annotations

from typing import ClassVar

from rich.style import Style
from rich.text import Text
from textual import events
from textual.binding import Binding, BindingType
from textual.geometry import Size
from textual.message import Message
from textual.scroll_view import ScrollView
from textual.strip import Strip

from wcc.views.code import Code, Row
from wcc.views.gutter import AnnotatedFile, compact
from wcc.views.plain import printable

_SIDEWAYS_STEP = 16
_MARGIN = 2


class Pane(ScrollView, can_focus=True):
    COMPONENT_CLASSES: ClassVar[set[str]] = {"pane--cursor"}
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("up,k", "step(-1)", show=False),
        Binding("down,j", "step(1)", show=False),
        Binding("pageup", "turn_page(-1)", show=False),
        Binding("pagedown,space", "turn_page(1)", show=False),
        Binding("home,g", "go(0)", show=False),
        Binding("end,G", "go(-1)", show=False),
        Binding("left", "shift(-1)", show=False),
        Binding("right", "shift(1)", show=False),
    ]

    class Moved(Message):
        """The cursor is on another line."""

        def __init__(self, pane: Pane) -> None:
            super().__init__()
            self.pane = pane

    def __init__(self) -> None:
        super().__init__()
        self.cursor = self._count = 1
        self._shift = 0

    def _text(self, number: int, width: int) -> Text:
        raise NotImplementedError

    def _open(self, line_count: int, line: int, lines_above: int) -> None:
        self.virtual_size, self._shift = Size(1, line_count), 0
        self._count = line_count
        self.cursor = max(1, min(line, line_count))
        self.scroll_to(y=max(0, self.cursor - 1 - lines_above), animate=False, force=True)
        self.refresh()

    def _select(self, line: int) -> None:
        self.cursor = max(1, min(line, self._count))
        self.post_message(self.Moved(self))
        self.refresh()

    def action_step(self, distance: int) -> None:
        self._select(self.cursor + distance)
        lowest, highest = self.cursor + _MARGIN - self.size.height, self.cursor - 1 - _MARGIN
        self.scroll_to(y=max(0, lowest, min(self.scroll_offset.y, highest)), animate=False, immediate=True)

    def action_turn_page(self, direction: int) -> None:
        self.action_step(direction * max(1, self.size.height - _MARGIN))

    def action_go(self, position: int) -> None:
        self.action_step(position % self._count + 1 - self.cursor)

    def action_shift(self, direction: int) -> None:
        self._shift = max(0, self._shift + direction * _SIDEWAYS_STEP)
        self.refresh()

    def on_click(self, event: events.Click) -> None:
        self._select(self.scroll_offset.y + event.y + 1)

    def render_line(self, y: int) -> Strip:
        number, width = self.scroll_offset.y + y + 1, self.scrollable_content_region.width
        if number > self._count:
            return Strip.blank(width, self.rich_style)
        is_cursor = number == self.cursor
        text = Text.assemble(">" if is_cursor and self.has_focus else " ", self._text(number, width - 1))
        base: Style = self.get_component_rich_style("pane--cursor") if is_cursor else self.rich_style
        strip = Strip(text.render(self.app.console)).apply_style(base)
        return strip.crop_extend(0, width, base)


class SourcePane(Pane):
    def __init__(self, annotated: AnnotatedFile) -> None:
        super().__init__()
        self.annotated = annotated

    def show(self, annotated: AnnotatedFile, line: int) -> None:
        """With that line in the middle."""
        self.annotated = annotated
        self._open(len(annotated.lines), line, self.size.height // 2)
        self._select(line)

    def _text(self, number: int, width: int) -> Text:
        gutter = self.annotated.gutter(number)
        return gutter + self.annotated.source(number, self._shift, width - gutter.cell_len)


class AssemblyPane(Pane):
    def __init__(self, code: Code) -> None:
        super().__init__()
        self.code = code
        self.marked = ("", 0)
        """The source line whose instructions stand out."""

    @property
    def row(self) -> Row:
        return self.code.rows[self.cursor - 1]

    @property
    def block_heading(self) -> str:
        """Of the block that holds the cursor. Its own row may have scrolled away."""
        return next(row.text for row in self.code.rows[self.cursor - 1 :: -1] if row.kind != "instruction")

    def show(self, index: int) -> None:
        self._open(len(self.code.rows), index + 1, min(_MARGIN, self.size.height // 3))

    def _text(self, number: int, width: int) -> Text:
        row = self.code.rows[number - 1]
        if row.kind != "instruction":
            return Text(printable(row.text), "bold underline" if row.kind == "function" else "bold cyan")
        is_marked = row.span[:2] == self.marked
        cycles = compact(row.cycles, 7) if row.cycles else ""
        lead = f"{row.address:08x} {cycles:>7} {row.span.line:>4}{'*' if is_marked else ' '} "
        text = Text.assemble((printable(row.text), "bold" if is_marked else ""))
        if row.stalls:
            text.append(f"  « {row.reasons}", "italic cyan")
        return Text.assemble((lead, "" if is_marked else "dim"), text[self._shift :])
