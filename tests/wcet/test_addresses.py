"""No access is silently free: peripherals, addresses in no memory, and other views of a memory."""

import pytest

import wcc
from tests.support.running import SUMMED

READS = "#define R (*(volatile int *){address})\nint f(void) {{ return R + R + R + R; }}\n"
MAIN = "int main(void) { return f(); }"


@pytest.fixture
def build(tmp_path):
    def build(text, board="testboard", **options):
        (tmp_path / "a.c").write_text(text)
        if "=" in board:
            (tmp_path / "b.toml").write_text(f"format = 1\n{board}")
            board = str(tmp_path / "b.toml")
        return wcc.compile([tmp_path / "a.c"], level=1, wcet=True, entries=["f"], board=board, **options)

    return build


@pytest.mark.parametrize("board", ["tc1796", "tc1797", "tc275", "tc397"])
def test_a_register_takes_the_time_of_its_bus(build, board):
    near, far = (build(READS.format(address=each) + MAIN, board) for each in (0xD000_2000, 0xF000_3000))
    stall = far.board.memory("peripheral_space").read - 1
    run = far.run()
    assert not far.warnings and not run.violations
    assert far.entries[0].wcet >= run.observed["f"].max >= near.run().observed["f"].max + 3 * stall


def test_an_address_in_no_memory_costs_as_the_slowest(build):
    nowhere, slowest = (build(READS.format(address=each) + MAIN) for each in (0xE100_0000, 0xA100_0000))
    assert nowhere.entries[0].wcet == slowest.entries[0].wcet
    assert [(each.span.line, "0xe1000000" in each.message) for each in nowhere.warnings] == [(2, True)]
    assert not slowest.warnings


def test_a_store_to_flash_is_not_free(build):
    result = build("int f(void) { *(volatile int *)0x80005554 = 0xF0; return 0; }" + MAIN, SUMMED)
    assert result.entries[0].causes["data"] == 8
    assert "no writable memory" in result.warnings[0].message


def test_an_unknown_address_may_be_a_peripheral(build):
    board = 'base = "tc1797"\nmemory.peripheral_space.read = 100'
    result = build("int f(volatile int *p) { return *p; } int main(void) { return 0; }", board)
    assert result.entries[0].wcet > 100


def test_a_variable_is_the_same_through_its_local_view(build):
    text = """volatile int v = 5;
    int f(void) { return *(volatile int *)((unsigned)&v & 0xFFFFF | 0xD0000000) - 5; }"""
    run = build(text + MAIN, "tc275", core=1).run()
    assert (run.return_value, run.violations) == (0, ())


@pytest.mark.parametrize(("stores", "warns"), [("through", True), ("back", False)])
def test_cached_ram_that_stores_bypass_gets_a_warning(build, stores, warns):
    board = f'base = "testboard"\nmemory.external.cached = true\ncache.data.stores = "{stores}"'
    result = build("int f(void) { return 0; }" + MAIN, board)
    assert any("cached RAM" in each.message for each in result.warnings) == warns
