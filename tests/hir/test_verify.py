import pytest

from tests.support.sources import read
from wcc.hir import nodes as hir
from wcc.hir.types import LLONG
from wcc.hir.verify import verify
from wcc.hir.walk import find

SOURCE = """
int total, *place = &total;
int f(int n) { switch (n) { case 1: goto out; case 2: total = n + 1; } out: return f(n); }
"""


def first(program, kind):
    return find(program.functions[0].body, kind)[0]


DAMAGE = {
    "used twice": lambda p: setattr(first(p, hir.Binary), "right", first(p, hir.Binary).left),
    "must be promoted": lambda p: setattr(first(p, hir.IntConst), "type", LLONG),
    "must lie in": lambda p: setattr(first(p, hir.IntConst), "value", 1 << 31),
    "label 'out' is not": lambda p: p.functions[0].body.remove(first(p, hir.Label)),
    "nowhere to go": lambda p: p.functions[0].body.append(hir.Break(p.functions[0].span)),
    "overlap": lambda p: setattr(first(p, hir.Case), "values", (0, 2)),
    "match the signature": lambda p: first(p, hir.Call).args.clear(),
    "not in the program": lambda p: p.variables.pop(0),
    "where Stmt belongs": lambda p: p.functions[0].body.append(hir.IntConst(0, LLONG, p.functions[0].span)),
    "another size": lambda p: setattr(p.variables[1], "data", b"\0"),
}


@pytest.mark.parametrize("words", DAMAGE)
def test_damage_is_found(tmp_path, words):
    program, _ = read(tmp_path, SOURCE)
    DAMAGE[words](program)
    assert any(words in fault for fault in verify(program))
