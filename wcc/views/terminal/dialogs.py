"""The windows that open over the source: a list to choose from, the search box and the key help."""

from __future__ import annotations

from typing import ClassVar

from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Vertical, VerticalScroll
from textual.screen import ModalScreen
from textual.widgets import Input, OptionList, Static


class Chooser(ModalScreen[int]):
    """Answers with the position of the chosen row."""

    BINDINGS: ClassVar[list[BindingType]] = [Binding("escape,q", "dismiss", show=False)]

    def __init__(self, title: str, table: list[str]) -> None:
        """`table` starts with its heading."""
        super().__init__()
        self._title, self._table = title, table

    def compose(self) -> ComposeResult:
        with Vertical(classes="dialog") as dialog:
            dialog.border_title, dialog.border_subtitle = self._title, "Enter chooses, Esc closes"
            yield Static(Text(self._table[0], "bold"))
            yield OptionList(*(Text(row, no_wrap=True, overflow="ellipsis") for row in self._table[1:]))

    def on_option_list_option_selected(self, event: OptionList.OptionSelected) -> None:
        self.dismiss(event.option_index)


class Search(ModalScreen[str]):
    BINDINGS: ClassVar[list[BindingType]] = [Binding("escape", "dismiss", show=False)]

    def compose(self) -> ComposeResult:
        yield Input(placeholder="Text to find in all files, or a line number")

    def on_input_submitted(self, event: Input.Submitted) -> None:
        self.dismiss(event.value)


class Help(ModalScreen[None]):
    HEADING = "Keys and columns"
    BINDINGS: ClassVar[list[BindingType]] = [Binding("escape,q,question_mark", "dismiss", show=False)]

    def __init__(self, lines: list[str]) -> None:
        super().__init__()
        self._lines = lines

    def compose(self) -> ComposeResult:
        with VerticalScroll(classes="dialog") as dialog:
            dialog.border_title, dialog.border_subtitle = self.HEADING, "Esc closes"
            yield Static(Text("\n".join(self._lines)))


class Tasks(Help):
    HEADING = "Tasks"
