import html
import json
import os
import re
import shutil
import subprocess

import pytest
from scipy.stats import ttest_rel

from experiments.report import main
from experiments.reporting.tables import paired_difference

AWKWARD = '<img src=x onerror="document.title=1"> | *b*'
CLICKS = """<script>
const table = document.querySelector("table");
const button = table.tHead.querySelector("tr:last-child th:last-child button");
const names = () => [...table.tBodies[0].rows].map(row => row.cells[0].textContent);
const orders = [names(), (button.click(), names()), (button.click(), names())];
addEventListener("load", () => {
  const pictures = [...document.images].map(image => image.naturalWidth > 0);
  const fetched = performance.getEntriesByType("resource").length;
  document.body.textContent = JSON.stringify({orders, pictures, fetched, title: document.title});
});
</script>"""


@pytest.fixture
def report(written_run, tmp_path):
    written_run("a0", [0.4, 0.5, 0.6], group="base", published={"choir/f1": 0.55, "band/f1": 0.9})
    written_run("a1", [0.6, 0.7, 0.8], group="base", seed=1)
    written_run("b", [0.6, 0.8, 1.0], group=AWKWARD, lr=0.2)
    written_run("c", [0.1, 0.1, 0.1], lr=0.3)
    written_run("d", [0.0]).summary("test").unlink()
    assert main([str(tmp_path / "runs"), "-o", str(tmp_path / "report")]) == 0
    return tmp_path / "report"


def test_the_markdown_has_means_spreads_differences_and_published_rows(report):
    lines = report.with_suffix(".md").read_text().splitlines()
    escaped = r'\<img src=x onerror="document.title=1"\> \| \*b\*'
    assert "| base | 2 | 0.600 ± 0.141 |" in lines
    assert "| base (published) | - | 0.55 |" in lines
    assert "| base | 0.9 |" in lines
    assert f"| {escaped} | +0.200 (-0.048, +0.448) p=0.074 |" in lines
    assert lines[-1] == "Unfinished, and left out: d."


def test_the_page_shows_only_the_settings_that_differ(report):
    page = report.with_suffix(".html").read_text()
    assert "model.lr" in page and "model.width" not in page and "seed_everything" not in page


def test_the_paired_test_is_scipys_on_the_shared_recordings():
    first, second = [0.3, 0.5, 0.9, 0.4], [0.2, 0.55, 0.7, 0.1]
    found = paired_difference(
        dict(zip("abcde", [*first, 1], strict=True)), dict(zip("abcd", second, strict=True))
    )
    expected = ttest_rel(first, second)
    assert (found.low, found.high, found.p) == pytest.approx(
        (*expected.confidence_interval(), expected.pvalue)
    )
    assert paired_difference({"a": 1, "b": 1}, {"a": 1, "b": 1}).p == 1
    assert paired_difference({"a": 1}, {"a": 0}) is None


@pytest.mark.parametrize(
    ("flags", "message"),
    [(["nowhere"], "no such folder"), (["--baseline", "bas"], "'base'"), (["--scores", "f2"], "f1")],
)
def test_a_mistake_is_one_line(report, capsys, flags, message):
    assert main([str(report.parent / "runs"), *flags, "-o", str(report)]) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line


def test_a_browser_sorts_the_scores_draws_the_curves_and_keeps_names_as_text(report, tmp_path):
    if not (browser := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("Chromium is not installed")
    page = tmp_path / "clicked.html"
    page.write_text(report.with_suffix(".html").read_text().replace("</body>", f"{CLICKS}</body>"))
    flags = ["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"]
    flags += ["--disable-background-networking", "--disable-component-update"]
    flags += ["--host-resolver-rules=MAP * ~NOTFOUND", f"--user-data-dir={tmp_path / 'profile'}"]
    flags += ["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []
    shown = subprocess.run([browser, *flags, "--dump-dom", page.as_uri()], capture_output=True, timeout=180)
    found = json.loads(html.unescape(re.search(r"<body>(.*)</body>", shown.stdout.decode(), re.S)[1]))
    falling = [AWKWARD, "base", "base (published)", "c"]
    assert found["orders"] == [["base", AWKWARD, "c", "base (published)"], falling, falling[::-1]]
    assert (found["pictures"], found["fetched"], found["title"]) == ([True], 0, "Notewright report")
