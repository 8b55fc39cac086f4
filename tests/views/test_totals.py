"""Every view gives a loop or function the figure that the library's `Timing` has."""

import io
import re
from collections import Counter

import pytest

import wcc
from tests.support.command import EXAMPLES
from tests.views.conftest import page_data
from wcc.views.dot import dot_text
from wcc.views.html.flames import Flames
from wcc.views.listing import print_listing
from wcc.views.model import entry_views
from wcc.views.places import Places
from wcc.views.plain import Painter
from wcc.views.report import report
from wcc.views.sources import Sources
from wcc.views.summary import summary

CALLS = """volatile int in, out;
static int scale(int x) { return x * in + in; }
static int left(int x) { return scale(x) + in; }
static int right(int x) { return scale(x) - scale(in); }
__attribute__((noinline)) int sum(int n) { int s = 0; for (int k = 0; k < n; k++) s += scale(k); return s; }
int main(void)
{
    for (int i = 0; i < 1000; i++) {
        out = left(i);
        out = right(i);
    }
    for (int j = 0; j < 100; j++)
        out = in + sum(3 + (in & 1));
    for (int k = 0; k < 3; k++)
        out = left(k);
    return sum(40);
}
"""
ENTRIES = """volatile int v;
__attribute__((noinline)) void wait(int n) { for (int i = 0; i < n; i++) v = v * 3; }
void fast(void) { wait(3 + (v & 1)); }
void slow(void)
{
    for (int i = 0; i < 77; i++)
        wait(90 + (v & 1));
    fast();
}
"""


def compiled(folder, text, **settings):
    (folder / "a.c").write_text(text)
    return wcc.compile(folder / "a.c", wcet=True, **settings)


def text_of(result):
    return "\n".join(summary(result, None, Painter(io.StringIO()), 200))


def listing_of(result):
    print_listing(result, stream := io.StringIO())
    return stream.getvalue()


def flames(flame):
    assert sum(child.cycles for child in flame.children) <= flame.cycles + len(flame.children)
    return [flame, *(each for child in flame.children for each in flames(child))]


@pytest.mark.parametrize(
    "settings", [*({"level": level} for level in "0123s"), {"level": 2, "wcet_aware": True}]
)
def test_totals_are_the_library_s(tmp_path, settings):
    result = compiled(tmp_path, CALLS, **settings)
    (view,), (timing,) = entry_views(result), result.entries
    loops = Counter()
    for row in timing.loops:
        loops[row.function.symbol, row.span.line] += row.total
    functions = {row.name: row.total for row in timing.functions}
    rows = report(result, None)["entries"][0]["hotspots"]
    assert {(row["host"], row["line"]): row["total"] for row in rows if row["kind"] == "loop"} == loops
    assert {row["name"]: row["total"] for row in rows if row["kind"] == "function"} == functions
    assert [spot.total for spot in view.hotspots] == [row["total"] for row in rows]
    assert [row[1] for row in page_data(result)["entries"][0]["hotspots"]] == [
        timing.share(row["total"]) for row in rows
    ]
    assert re.search(
        rf"{100 * timing.share(loops['main', 8]):.1f}% .* a.c:8 +loop in main", listing_of(result)
    )
    root = Flames(view).of(timing.analyses[0].call_tree)
    assert (root.children[0].label, root.children[0].cycles) == ("loop at a.c:8", loops["main", 8])
    for flame in flames(root):
        assert flame.cycles == functions.get(flame.label, flame.cycles)


def test_inlined_code_stays_with_the_call_that_it_replaced(tmp_path):
    result = compiled(tmp_path, CALLS, level=2)
    (view,) = entry_views(result)
    loop = Flames(view).of(view.timing.analyses[0].call_tree).children[0]
    right, left = loop.children
    assert (right.label, left.label) == ("right (inlined)", "left (inlined)")
    assert (
        [each.label for each in right.children]
        == [each.label for each in left.children]
        == ["scale (inlined)"]
    )
    assert right.children[0].cycles > left.children[0].cycles
    assert view.notes(str(tmp_path / "a.c"), 10) == [f"right inlined: {int(right.cycles):,} cycles more"]
    labels = [spot.label for spot in view.hotspots]
    assert len(labels) == len(set(zip(labels, (spot.span for spot in view.hotspots), strict=True)))
    assert {"scale() inlined in main", "scale() inlined in sum", "flattened loop in main"} <= set(labels)


def test_a_part_of_a_function_s_calls_says_so(tmp_path):
    (view,) = entry_views(compiled(tmp_path, CALLS, level=0))
    parts = [
        each for each in flames(Flames(view).of(view.timing.analyses[0].call_tree)) if "sum" in each.label
    ]
    whole = next(row.total for row in view.timing.functions if row.name == "sum")
    assert [each.label for each in parts] == ["sum (some calls)"] * 2
    assert sum(each.cycles for each in parts) == whole and f"take {whole:,}" in parts[0].detail


@pytest.mark.parametrize("level", "023")
def test_the_flames_of_a_recursion_fit_in_each_other(tmp_path, level):
    text = """volatile int v;
    static void work(int n) { for (int i = 0; i < 40; i++) v += n; }
    void split(int n) { if (n > 1) { split(n / 2); work(n); split(n / 2); v++; } }
    int main(void) { split(16); }
    """
    (view,) = entry_views(compiled(tmp_path, text, level=level))
    found = flames(Flames(view).of(view.timing.analyses[0].call_tree))
    assert max(each.cycles for each in found) == max(spot.total for spot in view.hotspots) == view.timing.wcet


def test_an_entry_point_has_only_its_own_loop_bounds_and_calls(tmp_path):
    result = compiled(tmp_path, ENTRIES, level=2, entries=["fast", "slow"])
    (fast, slow), file = entry_views(result), str(tmp_path / "a.c")
    assert fast.notes(file, 2) == ["at most 4 passes, inferred"]
    assert slow.notes(file, 2) == ["at most 91 passes, inferred"]
    assert slow.notes(file, 6) == ["77 passes, inferred"]
    assert fast.notes(file, 6) == fast.notes(file, 7) == fast.notes(file, 8) == []


def test_an_entry_point_has_only_its_own_savings():
    result = wcc.compile(EXAMPLES / "attitude.c", level=2, wcet_aware=True)
    pages, texts = page_data(result)["entries"], re.split(r"^(?=\w+: WCET)", text_of(result), flags=re.M)[1:]
    for index, (entry, before) in enumerate(zip(result.entries, result.before, strict=True)):
        other = result.entries[1 - index].name
        saved = [int(row[2].replace(",", "")) for row in pages[index]["changes"]]
        listed = re.findall(r"^ +(-?[\d,]+) +[+-][\d,]+ ", texts[index], re.M)
        assert sum(saved) == sum(int(each.replace(",", "")) for each in listed) == before.wcet - entry.wcet
        assert not any(re.search(rf"\b{other}\b", row[1]) for row in pages[index]["changes"])
    assert all(sum(each.savings) == each.cycles_saved for each in result.changes)


def test_files_of_the_same_name_are_told_apart(tmp_path):
    for name in ("can", "spi"):
        (tmp_path / name).mkdir()
        loop = '_Pragma("loopbound max 9")\nwhile (v) v--;'
        (tmp_path / name / "io.c").write_text(f"static volatile int v;\nvoid {name}(void) {{\n{loop}\n}}\n")
    (tmp_path / "main.c").write_text("void can(void), spi(void);\nint main(void) { can(); spi(); }\n")
    result = wcc.compile([*tmp_path.glob("*/io.c"), tmp_path / "main.c"], wcet=True)
    assert {each["short"] for each in page_data(result)["files"]} == {"can/io.c", "spi/io.c", "main.c"}
    for text in (text_of(result), listing_of(result), dot_text(result.program, (), Sources({}))):
        assert set(re.findall(r"\S*io\.c(?=:\d)", text)) == {"can/io.c", "spi/io.c"}


@pytest.mark.parametrize(
    ("file", "name"), [("a/x/io.c", "a/x/io.c"), ("io.c", "io.c"), ("./b/y/io.c", "y/io.c"), ("a/m.c", "m.c")]
)
def test_a_name_has_no_more_folders_than_it_needs(file, name):
    assert Places(["a/x/io.c", "b/x/io.c", "b/y/io.c", "io.c", "a/m.c", "a/../a/m.c"]).file(file) == name
