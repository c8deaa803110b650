"""The Python examples in the manual run as written."""

import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import gpu_lsmc as gl
from gpu_lsmc.backends.native import source
from gpu_lsmc.engines.records import field_specs
from tests.support.marks import slow_unless

ROOT = Path(__file__).parents[2]
EXAMPLES = {
    page.name: "\n".join(blocks)
    for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
    if (blocks := re.findall(r"```python\n(.*?)```", page.read_text("utf-8"), re.DOTALL))
}


@pytest.mark.parametrize(
    "page",
    slow_unless(
        EXAMPLES.keys()
        - {"risk.md", "studies.md", "books.md", "positions.md", "api.md", "local-basis.md"},
        EXAMPLES,
    ),
)
def test_examples_run(page, tmp_path):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    command = [sys.executable, "-c", EXAMPLES[page]]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def test_the_manuals_new_model_agrees_across_backends(monkeypatch):
    (header,) = re.findall(
        r"```cpp\n(.*?)```", (ROOT / "docs/models.md").read_text("utf-8"), re.DOTALL
    )
    read, names = source.read, {"__name__": __name__}
    monkeypatch.setattr(
        source, "read", lambda name: header if name == "models/cev.h" else read(name)
    )
    exec(EXAMPLES["models.md"], names)
    model = names["model"].replace(dividends=[[0.5, 1]])
    ours, judge = (
        gl.price(names["option"], model, gl.LSMC(paths=2000, greeks=True, backend=backend))
        for backend in ("cpu", "numpy")
    )
    assert (ours.price, ours.vega) == pytest.approx((judge.price, judge.vega), rel=1e-8)


def test_every_field_and_export_is_in_the_manual():
    manual = "".join(page.read_text("utf-8") for page in ROOT.glob("docs/*.md"))
    assert [name for name in (*field_specs(), *gl.__all__) if f"`{name}" not in manual] == []


def test_links_between_pages_lead_somewhere():
    for page in [ROOT / "README.md", *ROOT.glob("docs/*.md")]:
        for target, heading in re.findall(
            r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")
        ):
            linked = page.parent / target if target else page
            assert linked.exists(), (page.name, target)
            if heading:
                titles = re.findall(r"(?m)^#+ (.*)", linked.read_text("utf-8"))
                assert heading in [
                    re.sub(r"[^\w -]", "", t).lower().replace(" ", "-") for t in titles
                ]
