import json

import pytest

import wcc
from tests.support.command import EXAMPLES
from wcc.views.html import html_page

# Markup of rich, HTML and DOT, and a terminal escape, in a file's name and in its text.
HOSTILE_NAME = '[bold]<i id=x>&"a b.c'
HOSTILE_LINE = 'v += 1; /* [red]</script><img src=x onerror="document.title=1">\x1b[2J\u202e \\" */'
HOSTILE = f"""volatile int v;
int main(void) {{
  for (int i = 0; i < 90; i++)
    {HOSTILE_LINE}
  return 0;
}}
"""


def page_data(result):
    page = html_page(result)
    return json.JSONDecoder().raw_decode(page, page.index('{"board"'))[0]


@pytest.fixture(scope="session")
def cruise():
    folder = EXAMPLES / "cruise"
    settings = {"facts": folder / "cruise.toml", "entries": ["cruise_task", "bus_receive"]}
    passes = {"inline": False, "wcet-inline": False}
    files = sorted(folder.glob("*.c"))
    return wcc.compile(files, level=2, wcet_aware=True, criticality=True, passes=passes, **settings)


@pytest.fixture(scope="session")
def hostile(tmp_path_factory):
    path = tmp_path_factory.mktemp("hostile") / HOSTILE_NAME
    path.write_text(HOSTILE, encoding="utf-8")
    return path
