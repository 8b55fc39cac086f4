import pytest

from wcc.compiler.assembling import assemble_file
from wcc.compiler.options import Options
from wcc.support.diagnostics import Diagnostics


@pytest.fixture
def assemble(tmp_path, monkeypatch):
    """Gives the bytes of the object."""
    monkeypatch.chdir(tmp_path)

    def run(text, **options):
        (tmp_path / "t.s").write_text(text, encoding="utf-8")
        return assemble_file("t.s", Options(**options), Diagnostics()).data

    return run
