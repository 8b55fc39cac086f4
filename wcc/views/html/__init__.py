"""`--html`: one page that needs no other file and no network."""

from wcc.views.html.page import html_page

__all__ = ["html_page"]
