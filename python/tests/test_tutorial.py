"""The code of the manual prints what its pages show, and the examples draw their figures."""

import re
import runpy
from pathlib import Path

import matplotlib
import numpy as np
import pytest

DOCS = Path(__file__).parents[2] / "docs"
PAGE = (DOCS / "python.md").read_text(encoding="utf-8")


def check_cells(page: str, capsys: pytest.CaptureFixture[str]) -> None:
    notebook = {"__name__": "__main__"}
    for code, shown in re.findall(r"```python\n(.*?)```\n(?:\n```text\n(.*?)```)?", page, re.DOTALL):
        exec(code, notebook)  # noqa: S102
        assert capsys.readouterr().out == shown


def test_the_tutorial_runs(tmp_path: Path, monkeypatch: pytest.MonkeyPatch, capsys: pytest.CaptureFixture[str]) -> None:
    matplotlib.use("agg")
    monkeypatch.chdir(tmp_path)
    check_cells(PAGE, capsys)
    figures = sorted(path.name for path in tmp_path.iterdir())
    assert figures == sorted(re.findall(r"\(figures/(.*?)\)", PAGE))
    assert all((DOCS / "figures" / name).exists() for name in figures)


@pytest.mark.parametrize("name", ["planets", "galaxies"])
def test_the_pages_of_the_models_run(name: str, capsys: pytest.CaptureFixture[str]) -> None:
    check_cells((DOCS / f"{name}.md").read_text(encoding="utf-8"), capsys)


@pytest.mark.parametrize("path", sorted((DOCS.parent / "python/examples").glob("*.py")), ids=lambda path: path.stem)
def test_an_example_draws_its_figure(path: Path, tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> None:
    matplotlib.use("agg")
    monkeypatch.chdir(tmp_path)
    runpy.run_path(str(path))
    (figure,) = tmp_path.iterdir()
    assert (DOCS / "figures" / figure.name).exists()


def test_the_readme_runs(capsys: pytest.CaptureFixture[str]) -> None:
    (code,) = re.findall(r"```python\n(.*?)```", (DOCS.parent / "README.md").read_text(encoding="utf-8"), re.DOTALL)
    exec(code, {"__name__": "__main__"})  # noqa: S102
    assert abs(float(capsys.readouterr().out.split()[-1])) < 1e-14


def test_its_table_is_the_published_one() -> None:
    published = re.findall(r", (\d\.\d\de-\d) \|", (DOCS / "paper.md").read_text(encoding="utf-8").partition("### Table 2")[0])
    shown = [number for row in re.findall(r"^h = 0.02/\d+ (.*)", PAGE, re.MULTILINE) for number in row.split()]
    assert len(shown) == 48
    np.testing.assert_allclose(np.array(shown, float), np.array(published, float), rtol=0.01)
