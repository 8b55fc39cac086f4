"""`--view` on a terminal: an interactive application."""

from wcc.views.terminal.app import TimingApp

__all__ = ["TimingApp"]
