import pytest

from wcc import UsageError
from wcc.driver.arguments import parse
from wcc.driver.flags import GROUPS


def test_values_may_be_joined_or_apart():
    joined = parse(["-Iinc", "-DA=1", "-oout", "--entry=f", "--deadline=1,000", "-j2", "-MFdeps", "a.c"])
    words = ["-I", "inc", "-D", "A=1", "-o", "out", "--entry", "f", "--deadline", "1000", "-j", "2"]
    assert parse([*words, "-MF", "deps", "a.c"]) == joined
    assert (joined.options.deadline, joined.output, joined.options.defines) == (1000, "out", ["A=1"])


def test_the_last_flag_wins():
    options = parse(["-O3", "-O", "-fno-inline", "-finline", "-funsigned-char", "-fsigned-char"]).options
    assert (options.level, options.passes, options.unsigned_char) == ("1", {"inline": True}, False)


def test_flags_of_an_ordinary_gcc_build_are_accepted():
    flags = "-Wall -Wno-unused -pipe -ffunction-sections -fno-common -fno-pic -ggdb3 -Wl,--gc-sections"
    command = parse([*flags.split(), "-fno-builtin-printf", "-Wp,-MD,x.d", "a.c"])
    assert (command.options.debug, command.options.passes, command.dependency_file) == (True, {}, "x.d")


def test_sizes_take_units():
    options = parse(["--code-scratchpad", "2K", "--data-scratchpad", "0", "--code-limit", "0x100"]).options
    assert (options.code_scratchpad, options.data_scratchpad, options.code_limit) == (2048, 0, 256)


@pytest.mark.parametrize(
    "flag", [["--view"], ["--html", "x"], ["--deadline", "5"], ["--wcet-aware"], ["--emit", "lp"]]
)
def test_some_flags_imply_analysis(flag):
    assert parse(flag).options.analyses
    assert not parse(["--run", "--report", "x"]).options.analyses


def test_response_files_nest_and_quote(tmp_path):
    (tmp_path / "inner").write_text('"a b.c"\n-DX="1 2"')
    (tmp_path / "outer").write_text(f"-O2 '@{tmp_path / 'inner'}'")
    command = parse([f"@{tmp_path / 'outer'}"])
    assert (command.inputs, command.options.defines, command.options.level) == (["a b.c"], ["X=1 2"], "2")
    (tmp_path / "inner").write_text(f"'@{tmp_path / 'outer'}'")
    with pytest.raises(UsageError, match="includes itself"):
        parse([f"@{tmp_path / 'outer'}"])


@pytest.mark.parametrize(
    ("words", "complaint"),
    [
        ("--wcet-awar", "did you mean '--wcet-aware'"),
        ("--deadline soon", "whole number"),
        ("--deadline 0", "whole number from 1"),
        ("--entry", "needs a value"),
        ("--wcet=yes", "takes no value"),
        ("--refine much", "none, pruning, two-stage"),
        ("-O7", "level is '7'"),
        ("-std=c++11", "std is"),
        ("--effort 9", "effort is"),
        ("-Wl,-Map", "needs a value"),
        ("--param x", "PASS.OPTION=VALUE"),
        ("--facts a --facts b", "one file"),
    ],
)
def test_bad_usage_is_explained(words, complaint):
    with pytest.raises(UsageError, match=complaint):
        parse(words.split())


def test_help_shows_every_flag_in_80_columns(wccpy):
    text = wccpy("--help").out
    assert all(flag.spelling in text for group in GROUPS.values() for flag in group)
    assert max(map(len, text.splitlines())) <= 80
