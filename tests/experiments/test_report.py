import re

import numpy as np
import pytest
from scipy.stats import ttest_rel

from experiments.report import main
from experiments.reporting.differences import paired_difference

AWKWARD = '<img src=x onerror="document.title=1"> | *b*'
NMP = ["onset", "onset_pitch", "onset_pitch_offset", "frame_accuracy"]
MELODY = [
    "voicing_recall",
    "voicing_false_alarm",
    "raw_pitch_accuracy",
    "overall_accuracy",
    "bursts_per_minute",
]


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
    assert "| base | 2 | 60.0 ± 14.1 | 3 |" in lines
    assert "| base (published) | - | 55 | - |" in lines
    assert "| base | 90 |" in lines
    assert f"| {escaped} | +20.0 (-4.8, +44.8) p=0.074 | 3 |" in lines
    assert lines[-1] == "Unfinished, and left out: d."


def test_the_page_shows_only_the_settings_that_differ(report):
    page = report.with_suffix(".html").read_text().replace("<wbr>", "")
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


def test_the_page_sorts_the_scores_draws_the_curves_and_keeps_names_as_text(report, open_page):
    tab = open_page(report.with_suffix(".html"))
    table, orders = tab.locator("table").first, []
    for _ in range(3):
        orders.append(table.locator("tbody th").all_inner_texts())
        table.get_by_text("f1").click()
    falling = [AWKWARD, "base", "base (published)", "c"]
    assert orders == [["base", AWKWARD, "c", "base (published)"], falling, falling[::-1]]
    assert not tab.is_visible("img")
    tab.click("text=Learning curves")
    assert tab.is_visible("img") and tab.evaluate(
        "[...document.images].map(each => each.naturalWidth > 0)"
    ) == [True]
    assert tab.title() == "Notewright report"


def test_the_picture_puts_each_difference_and_interval_on_its_axis(report, open_page):
    tab = open_page(report.with_suffix(".html"))
    assert tab.inner_text("h2") == "Difference from base in f1"
    ticks = tab.locator(".axis small").all()
    values, places = [float(tick.inner_text()) for tick in ticks], [edges(tick).mean() for tick in ticks]
    assert np.interp(edges(tab.locator(".unclear .interval")), places, values) == pytest.approx(
        [-4.8, 44.8], abs=0.4
    )
    assert np.interp(edges(tab.locator(".worse .dot")).mean(), places, values) == pytest.approx(-50, abs=0.4)


def edges(element):
    box = element.bounding_box()
    return box["x"] + np.array([0, box["width"]])


@pytest.mark.parametrize("width", [360, 1000])
def test_many_scores_and_long_names_stay_on_the_page(written_run, tmp_path, open_page, width):
    names = [*MELODY, *(f"pooled_{name}" for name in MELODY), *NMP]
    for number in range(3):
        written_run(f"run{number}", [0.1, 0.3 * number], "long" * 20 * number, lr=number, names=names)
    assert main([str(tmp_path / "runs"), "-o", str(tmp_path / "report")]) == 0
    tab = open_page(tmp_path / "report.html", width, color_scheme="dark")
    tab.evaluate("document.querySelectorAll('details').forEach(each => each.open = true)")
    overflowing = "all => all.filter(each => each.scrollWidth > each.clientWidth).length"
    assert tab.locator("html, .intervals b" + ", .scroll" * (width > 360)).evaluate_all(overflowing) == 0


@pytest.mark.parametrize(
    ("names", "leading"),
    [
        (NMP, "onset_pitch onset_pitch_offset frame_accuracy"),
        ([*NMP, "offset"], "onset_pitch_offset onset offset"),
        (
            [*MELODY, "pooled_overall_accuracy"],
            "overall_accuracy raw_pitch_accuracy voicing_false_alarm pooled_overall_accuracy",
        ),
        (["note_accuracy", "ner", "per", "ver"], "ner per ver"),
        (list("abcd"), "a b c"),
    ],
)
def test_a_papers_main_scores_lead_and_the_file_has_them_all(written_run, tmp_path, capsys, names, leading):
    run = written_run("a", [0.5, 0.7], names=names, published={"choir/pooled_overall_accuracy": 0.8})
    assert main([str(run.path), "-o", str(tmp_path / "report")]) == 0
    (heading,) = (line for line in capsys.readouterr().out.splitlines() if line.startswith("| run"))
    assert re.findall(r"choir (\w+)", heading) == [*leading.split(), "recordings"]
    assert all(f"choir {name} |" in (tmp_path / "report.md").read_text() for name in names)


def test_a_rate_is_no_percentage_and_fewer_errors_are_better(written_run, tmp_path):
    written_run("a", [8, 9, 10], names=["bursts_per_minute"])
    written_run("b", [4, 5, 6], names=["bursts_per_minute"], lr=1)
    assert main([str(tmp_path / "runs"), "-o", str(tmp_path / "report"), "--baseline", "a"]) == 0
    assert "| b | 1 | 5.0 |" in (tmp_path / "report.md").read_text()
    assert 'class="axis better"' in (tmp_path / "report.html").read_text()


def test_the_recordings_that_differ_most_are_listed_in_either_direction(written_run, tmp_path):
    written_run("a", [0.5] * 8)
    written_run("b", [0.5, 0.51, 0.1, 0.8, 0.48, 0.6, 0.3, 0.55], lr=1)
    assert main([str(tmp_path / "runs"), "-o", str(tmp_path / "report"), "--baseline", "a"]) == 0
    text = (tmp_path / "report.md").read_text()
    assert re.findall(r"choir/take(\d)", text) == list("23657")
    assert "| choir/take2 | 50.0 | 10.0 | -40.0 |" in text


def test_scores_that_are_not_numbers_or_do_not_differ_still_give_a_report(written_run, tmp_path):
    for number, scores in enumerate([[0.5, 0.6], [0.5, 0.6], [0.5, float("nan")]]):
        written_run(f"run{number}", scores, lr=number)
    assert main([str(tmp_path / "runs"), "-o", str(tmp_path / "report"), "--baseline", "run0"]) == 0
    assert re.findall(r'class="dot" style="left: (.*)%', (tmp_path / "report.html").read_text()) == ["0.0"]
