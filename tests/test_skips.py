"""CI must not pass because a tool was missing."""

import shutil

import pytest

from tests.support import ROOT, needs_data, python


@pytest.mark.parametrize(
    ("source", "status"),
    [
        ("def test(): pytest.skip('no PETSc')", 1),
        ("@pytest.mark.skipif(True, reason='no SLURM')\ndef test(): pass", 1),
        ("pytest.importorskip('no_such_package')", 2),
        (f"def test(): pytest.skip({needs_data.kwargs['reason']!r})", 0),
    ],
)
def test_only_the_reference_data_may_be_missing(tmp_path, source, status):
    shutil.copy(ROOT / "tests" / "conftest.py", tmp_path)
    (tmp_path / "test_one.py").write_text(f"import pytest\n{source}")
    assert python("-m", "pytest", "--forbid-skips", cwd=tmp_path).returncode == status
