from random import Random

import pytest

from tests.frontend.test_flow_pragmas import SOURCE
from tests.support.sources import DEFAULTS, write
from tools.mutate import damaged_document
from wcc.frontend.unit import read_unit
from wcc.hir import store
from wcc.hir.merge import merge
from wcc.hir.printer import print_c
from wcc.support.diagnostics import CompileError, Diagnostics
from wcc.targets.tricore.dialect import dialect


@pytest.fixture
def unit(tmp_path):
    return read_unit(write(tmp_path, SOURCE), DEFAULTS, dialect("tc1797", DEFAULTS), Diagnostics())


def test_facts_survive(unit):
    loaded = store.load(store.dump(unit), "a.o")
    text = print_c(merge([loaded], Diagnostics()))
    assert text == print_c(merge([unit], Diagnostics()))
    assert all(
        word in text for word in ("loopbound min 1 max 6", "entrypoint", "marker each", "flowrestriction")
    )


@pytest.mark.parametrize(
    ("damage", "words"),
    [
        (lambda data: data[:-9], "cut short"),
        (lambda data: data[3:], "header is missing"),
        (lambda data: data.replace(b" 1\n", b" 2\n", 1), "has format 2"),
        (lambda data: data[:-1] + bytes([data[-1] ^ 1]), "cannot be decoded"),
        (lambda data: store.pack([]), "wrong shape"),
    ],
)
def test_damaged_bytes_are_refused(unit, damage, words):
    with pytest.raises(CompileError, match=f"a.o: error: .*{words}"):
        store.load(damage(store.dump(unit)), "a.o")


def test_damaged_tables_are_refused_or_still_a_program(unit):
    data, refused = store.dump(unit), 0
    for seed in range(300):
        document = store.unpack(data, "a.o")
        damaged_document(document, Random(seed))
        try:
            print_c(merge([store.load(store.pack(document), "a.o")], Diagnostics()))
        except CompileError:
            refused += 1
    assert 100 < refused < 300
