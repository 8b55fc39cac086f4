import inspect

from tools.plugin_reference import PAGE, reference
from wcc import plugin


def test_the_page_is_what_the_code_gives():
    assert PAGE.read_text(encoding="utf-8") == reference(), "run python -m tools.plugin_reference"


def test_the_page_names_all_that_the_modules_define():
    text = reference()
    for module in (plugin.hir, plugin.lir, plugin.generic, plugin.edit, plugin.placement):
        for name, thing in vars(module).items():
            if name[0] != "_" and inspect.getmodule(thing) is module:
                assert f"`{name}" in text
    assert all(f"`{field}:" in text for field in plugin.LirContext._fields)
    assert all(field in text for field in plugin.hir.Loop.__slots__)
