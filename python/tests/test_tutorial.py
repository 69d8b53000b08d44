"""The code of docs/python.md prints what the page shows."""

import re
from pathlib import Path

import matplotlib
import numpy as np
import pytest

DOCS = Path(__file__).parents[2] / "docs"
PAGE = (DOCS / "python.md").read_text(encoding="utf-8")


def test_the_tutorial_runs(tmp_path: Path, monkeypatch: pytest.MonkeyPatch, capsys: pytest.CaptureFixture[str]) -> None:
    matplotlib.use("agg")
    monkeypatch.chdir(tmp_path)
    notebook = {"__name__": "__main__"}
    for code, shown in re.findall(r"```python\n(.*?)```\n(?:\n```text\n(.*?)```)?", PAGE, re.DOTALL):
        exec(code, notebook)  # noqa: S102
        assert capsys.readouterr().out == shown
    figures = sorted(path.name for path in tmp_path.iterdir())
    assert figures == sorted(re.findall(r"\(figures/(.*?)\)", PAGE))
    assert all((DOCS / "figures" / name).exists() for name in figures)


def test_the_readme_runs(capsys: pytest.CaptureFixture[str]) -> None:
    (code,) = re.findall(r"```python\n(.*?)```", (DOCS.parent / "README.md").read_text(encoding="utf-8"), re.DOTALL)
    exec(code, {"__name__": "__main__"})  # noqa: S102
    assert abs(float(capsys.readouterr().out.split()[-1])) < 1e-14


def test_its_table_is_the_published_one() -> None:
    published = re.findall(r", (\d\.\d\de-\d) \|", (DOCS / "paper.md").read_text(encoding="utf-8").partition("### Table 2")[0])
    shown = [number for row in re.findall(r"^h = 0.02/\d+ (.*)", PAGE, re.MULTILINE) for number in row.split()]
    assert len(shown) == 48
    np.testing.assert_allclose(np.array(shown, float), np.array(published, float), rtol=0.01)
