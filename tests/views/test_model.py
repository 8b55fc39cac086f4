"""What all views share."""

import pytest

from wcc.views.model import short_label


@pytest.mark.parametrize(
    ("file", "among", "label"),
    [
        ("/src/task/main.c", ["/src/task/main.c"], "main.c"),
        ("/src/task/main.c", ["/src/task/main.c", "/src/tasks/io.c"], "task/main.c"),
        ("main.c", ["main.c", "lib/io.c"], "main.c"),
        ("lib/io.c", ["main.c", "lib/io.c"], "lib/io.c"),
        ("/src/main.c", ["/src/main.c", "io.c"], "/src/main.c"),
    ],
)
def test_a_short_label_drops_only_whole_folders_that_all_files_share(file, among, label):
    assert short_label(file, among) == label
