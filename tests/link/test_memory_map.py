"""What is linked, where it goes, and what start-up code makes of it."""

import struct

import pytest

from tests.link.physical import BOARD, FAST, function, link_all, result_of
from tests.support.running import needs_qemu, run_qemu
from wcc.link.module import POINTER, Chunk, Content, Linkage, Module, Relocation
from wcc.lir.placement import CodeSite, DataSite, Placement, Preference, Reach
from wcc.support.diagnostics import CompileError, Span
from wcc.targets.tricore.boards import load_board
from wcc.targets.tricore.linking import elf_bytes, link
from wcc.targets.tricore.registers import A

RETURN = "mov:rlc d2 0; ret:sys"


def variable(symbol, value=None, size=4, content=Content.DATA, relocations=(), **linkage):
    data = None if value is None else struct.pack("<i", value).ljust(size, b"\0")
    linkage = Linkage(**{"external": True, "align": 4} | linkage)
    return Chunk(symbol, content, size, data, linkage, Span("test.c", 77), relocations)


def reading(*symbols):
    """A `main` that returns the sum of the variables' first words."""
    text = "".join(f"movh.a:rlc a2 hi:{s}; ld.w:bol d0 a2 lo:{s}; add:rr d2 d2 d0;" for s in symbols)
    return function("main", f"mov:rlc d2 0; {text} ret:sys")


def every_kind_of_section():
    main = function(
        "main",
        """ld.w:abs d2 abs:near; ld.w:bol d0 a0 sda:small; add:rr d2 d2 d0
        movh.a:rlc a2 hi:pointer; ld.a:bol a2 a2 lo:pointer; ld.w:bo d0 a2 0; add:rr d2 d2 d0
        movh.a:rlc a2 hi:zeros; ld.w:bol d0 a2 lo:zeros; add:rr d2 d2 d0; ret:sys""",
    )
    sites = {
        "near": DataSite("ldram", Reach.ABSOLUTE, size=4),
        "small": DataSite("external", Reach.SMALL, A[0], 4),
        "constant": DataSite("ldram"),
    }
    return link_all(
        main,
        variable("near", 1),
        variable("small", 2),
        variable("constant", 40, content=Content.CONSTANT),
        variable("pointer", 0, relocations=(Relocation(0, POINTER, "constant", 0),)),
        variable("zeros", size=100_000),
        placement=Placement(sites, {"main": CodeSite("spram")}),
    )


def test_start_up_code_fills_every_memory_from_flash():
    image = every_kind_of_section()
    assert result_of(image) == 43
    assert all(BOARD.memory("flash").holds(each.load) for each in image.sections if each.load is not None)
    assert image.chunks["zeros"].memory.name == "external"


@needs_qemu
def test_qemu_runs_the_executable():
    assert run_qemu(elf_bytes(every_kind_of_section())) == 43


def test_only_what_is_needed_or_marked_is_linked():
    unused = function("unused", "call:b missing; ret:sys")
    image = link_all(reading("a"), unused, variable("a"), variable("b"), variable("c", used=True))
    assert {"a", "c", "main"} <= image.symbols.keys()
    assert not {"b", "unused"} & image.symbols.keys()


def test_data_goes_to_local_ram_while_it_fits():
    sizes = {"small": 10_000, "large": 30_000, "middle": 20_000}
    image = link_all(reading(*sizes), *(variable(symbol, size=size) for symbol, size in sizes.items()))
    assert [image.chunks[symbol].memory.name for symbol in sizes] == ["ldram", "external", "ldram"]


def test_a_program_that_does_not_fit_names_memory_and_excess():
    board = load_board("tc1797")
    used = link_all(reading("big"), variable("big", size=1000), board=board).usage["ldram"]
    size = 1000 + board.memory("ldram").size - used
    assert result_of(link_all(reading("big"), variable("big", size=size), board=board)) == 0
    with pytest.raises(CompileError, match=r"test.c:77:1: .* fit in ldram: .* 40 more than the 126976"):
        link_all(reading("big"), variable("big", size=size + 40), board=board)


def test_every_undefined_symbol_is_reported_at_its_use():
    with pytest.raises(CompileError) as failure:
        link_all(function("main", "call:b helpre\ncall:b other\nret:sys"), function("helper", RETURN))
    first, second = failure.value.diagnostics
    assert (first.span.line, first.hint) == (1, "did you mean 'helper'?")
    assert str(second) == "test.c:2:1: error: undefined reference to 'other'"


def test_weak_symbols_yield_and_may_be_missing():
    main = function("main", "movh.a:rlc a2 hi:absent; mov.d:rr d8 a2; call:b f; add:rr d2 d2 d8; ret:sys")
    weak, strong = function("f", "mov:rlc d2 1; ret:sys", weak=True), function("f", "mov:rlc d2 2; ret:sys")
    for definitions in ((weak, strong), (strong, weak)):
        modules = [Module((main,), frozenset({"absent"})), *(Module((each,)) for each in definitions)]
        assert result_of(link(modules, BOARD, FAST, Placement(), lambda symbol: None)) == 2
    with pytest.raises(CompileError, match="'f' is defined twice"):
        link_all(main, strong, strong)


def test_a_section_keeps_its_order_and_has_symbols_for_its_ends():
    members = [variable(name, value, section="table") for value, name in enumerate("cab", 5)]
    image = link_all(reading("__start_table"), *members)
    assert result_of(image) == 5
    assert [image.symbols[name] - image.symbols["__start_table"] for name in (*"cab", "__stop_table")] == [
        0,
        4,
        8,
        12,
    ]


def test_a_section_may_name_a_memory():
    main = function("main", RETURN, section=".spram.text")
    image = link_all(main, variable("far", section=".external", used=True))
    assert [BOARD.memory_at(image.symbols[name]).name for name in ("main", "far")] == ["spram", "external"]
    with pytest.raises(CompileError, match="'main' cannot run from ldram"):
        link_all(function("main", RETURN, section=".ldram"))


def test_stack_and_contexts_cover_the_deepest_chain_exactly():
    chain = [function(f"f{n}", f"call:b f{n + 1}; ret:sys", frame_bytes=16) for n in range(100)]
    image = link_all(
        function("main", "call:b f0; ret:sys"), *chain, function("f100", "mov:rlc d2 9; ret:sys")
    )
    assert (len(image.stack), len(image.contexts)) == (100 * 16, 102 * 64)
    assert result_of(image) == 9


@pytest.mark.parametrize("again", ["call:b main; ret:sys", "j:b main", "calli:rr a2; ret:sys"])
def test_recursion_gets_the_spare_room(again):
    image = link_all(function("main", f"movh.a:rlc a2 hi:main; {again}", frame_bytes=8))
    assert len(image.stack) > BOARD.layout.stack_size
    assert image.stack.stop <= image.contexts.start


def test_calls_reach_code_beyond_the_first_two_megabytes():
    placement = Placement(code={"main": CodeSite("spram")})
    filler = variable("filler", size=3 << 20, content=Content.CONSTANT, used=True)
    functions = function("main", "call:b f; ret:sys"), function("f", "mov:rlc d2 6; ret:sys")
    assert result_of(link_all(*functions, filler, board=load_board("tc1797"), placement=placement)) == 6


def test_the_preferred_memory_takes_the_best_functions_that_fit():
    body = "addi:rlc d2 d2 999;" * 24 + "ret:sys"
    functions = [
        function("main", "call:b a; call:b b; call:b c; ret:sys"),
        *(function(n, body) for n in "abc"),
    ]
    image = link_all(*functions, placement=Placement(preference=Preference("spram", 210, ("c", "a", "main"))))
    assert {name for name in image.functions if image.routines[name].parts[0].memory == "spram"} == {"b", "c"}
    with pytest.raises(CompileError, match="54 bytes over its limit"):
        link_all(
            *functions, placement=Placement(code={"a": CodeSite("spram")}, preference=Preference("spram", 50))
        )


def test_a_retained_section_is_neither_loaded_nor_cleared():
    image = link_all(reading("count", "zero"), variable("count", 7, section=".noinit.x"), variable("zero"))
    (section,) = (each for each in image.sections if each.name == ".noinit.x")
    table = struct.unpack("<6I", image.initial_bytes("__wcc_start_table"))
    assert section.load is None
    assert table[2:] == (1, image.symbols["zero"], 0, 0)
