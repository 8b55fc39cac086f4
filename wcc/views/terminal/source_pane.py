"""The scrolling source with its gutter and a cursor. Only the visible lines are rendered."""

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

from wcc.views.gutter import AnnotatedFile

_SIDEWAYS_STEP = 16
_MARGIN = 2


class SourcePane(ScrollView, can_focus=True):
    COMPONENT_CLASSES: ClassVar[set[str]] = {"source-pane--cursor"}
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

    def __init__(self, annotated: AnnotatedFile) -> None:
        super().__init__()
        self.annotated = annotated
        self.cursor = 1
        self._shift = 0

    def show(self, annotated: AnnotatedFile, line: int) -> None:
        """With that line in the middle."""
        self.annotated, self._shift = annotated, 0
        self.virtual_size = Size(1, len(annotated.lines))
        self._select(line)
        top = max(0, self.cursor - 1 - self.size.height // 2)
        self.scroll_to(y=top, animate=False, force=True)

    def _select(self, line: int) -> None:
        self.cursor = max(1, min(line, len(self.annotated.lines)))
        self.post_message(self.Moved())
        self.refresh()

    def action_step(self, distance: int) -> None:
        self._select(self.cursor + distance)
        lowest, highest = self.cursor + _MARGIN - self.size.height, self.cursor - 1 - _MARGIN
        self.scroll_to(y=max(0, lowest, min(self.scroll_offset.y, highest)), animate=False, immediate=True)

    def action_turn_page(self, direction: int) -> None:
        self.action_step(direction * max(1, self.size.height - _MARGIN))

    def action_go(self, position: int) -> None:
        self.action_step(position % len(self.annotated.lines) + 1 - self.cursor)

    def action_shift(self, direction: int) -> None:
        self._shift = max(0, self._shift + direction * _SIDEWAYS_STEP)
        self.refresh()

    def on_click(self, event: events.Click) -> None:
        self._select(self.scroll_offset.y + event.y + 1)

    def render_line(self, y: int) -> Strip:
        number, width = self.scroll_offset.y + y + 1, self.size.width
        if number > len(self.annotated.lines):
            return Strip.blank(width, self.rich_style)
        is_cursor = number == self.cursor
        text = Text.assemble(
            ">" if is_cursor else " ",
            self.annotated.gutter(number),
            self.annotated.source(number)[self._shift :],
        )
        base: Style = self.get_component_rich_style("source-pane--cursor") if is_cursor else self.rich_style
        strip = Strip(text.render(self.app.console)).apply_style(base)
        return strip.crop_extend(0, width, base)
