"""Data in named sections may be patched after linking, so neither code nor bounds rest on its numbers."""

import pytest

from tests.support.running import compile_c
from wcc.sim.checking import Checker

PROGRAM = """
volatile int sink;
%s int limits[2] __attribute__((section("%s"))) = {7, 3};
int main(void) {
    int i;
    _Pragma("loopbound min 0 max 255") for (i = 0; i < limits[1]; i++) sink++;
    return i;
}
"""


def passes(built):
    return built.loops[0].max


@pytest.mark.parametrize("level", "02s")
@pytest.mark.parametrize("qualifier", ["const", "", "static const"])
def test_a_patched_table_is_read_and_stays_within_the_bound(level, qualifier):
    built = compile_c(PROGRAM % (qualifier, ".calib"), level=level, wcet=True)
    patch = {built.image.symbols["limits"] + 4: bytes([200])}
    checked = Checker(built.image, built.elf, built.claims).run(inputs=patch)
    assert (checked.run.return_value, checked.violations, passes(built)) == (200, (), 255)


@pytest.mark.parametrize("section", [".rodata.tables", ".ldram", ".ldram.tables"])
def test_ordinary_sections_are_trusted(section):
    assert passes(compile_c(PROGRAM % ("const", section), level=2, wcet=True)) == 3


def test_a_fixed_section_lowers_the_bound_and_leaves_the_code(tmp_path):
    facts = tmp_path / "facts.toml"
    facts.write_text('format = 1\n\n[[section]]\nname = ".calib"\nfixed = true\n')
    text = PROGRAM % ("const", ".calib")
    fixed, open_ = (compile_c(text, level=2, wcet=True, facts=each) for each in (facts, None))
    assert passes(fixed) == 3 and fixed.entries[0].wcet < open_.entries[0].wcet
    assert str(facts) in [span.file for span in fixed.claims[0].pragmas]
    patch = {fixed.image.symbols["limits"] + 4: bytes([200])}
    checked = Checker(fixed.image, fixed.elf, fixed.claims).run(inputs=patch)
    assert checked.run.return_value == 200 and checked.violations


def test_a_fact_about_a_section_that_is_not_there_is_pointed_out(tmp_path):
    facts = tmp_path / "facts.toml"
    facts.write_text('format = 1\n[[section]]\nname = ".calibr"\nfixed = true\n')
    (warning,) = compile_c(PROGRAM % ("const", ".calib"), wcet=True, facts=facts).warnings
    assert "no data is in '.calibr'" in warning.message and ".calib" in warning.hint


def test_addresses_in_calibration_data_are_trusted():
    text = """
    volatile int sink;
    void step(void) { sink++; }
    void other(void) { for (;;) sink++; }
    const struct { int gain; void (*run)(void); } entry __attribute__((section(".calib"))) = {3, step};
    void (*unused)(void) = other;
    void _Pragma("entrypoint") task(void) { entry.run(); }
    int main(void) { task(); }
    """
    assert not compile_c(text, level=2, wcet=True).run().violations
