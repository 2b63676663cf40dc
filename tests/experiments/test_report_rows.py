"""Which scores share a row of a report, and the report's LaTeX and CSV."""

import json
import shutil
import subprocess

import pytest
import yaml

from experiments.config import merged, read_yaml
from experiments.folders import RunFolder, read_csv
from experiments.report import main
from experiments.run import main as run_command

AWKWARD = r"[50%] a_b & \input{x} $^~#<|> --x ?` 'é\""


@pytest.fixture
def reported(tmp_path):
    def text(ending=".md", *flags):
        assert main([str(tmp_path / "runs"), "-o", str(tmp_path / "report"), *flags]) == 0
        return (tmp_path / f"report{ending}").read_text(encoding="utf-8")

    return text


@pytest.fixture
def tested_again(written_run):
    """Adds a test to a run's `tests` folder, and makes it the run's latest, as the runner does."""

    def test(run, scores, changed=None, seen=None, corpus="choir", entries=None):
        made = written_run("scratch", scores, corpus=corpus)
        kept = RunFolder(run.path / "tests" / str(len(list(run.path.glob("tests/*"))) + 1))
        kept.path.parent.mkdir(exist_ok=True)
        made.path.rename(kept.path)
        kept.config.write_text(yaml.safe_dump(merged(read_yaml(run.config), {"data": {"test": entries}})))
        (kept.path / "test-about.json").write_text(json.dumps({"changed": changed or {}, "seen": seen or {}}))
        for name in "test.json", "test.csv", "test-about.json":
            shutil.copy(kept.path / name, run.path)

    return test


def test_a_test_with_other_settings_has_its_own_row(written_run, tested_again, reported):
    for seed in 0, 1:
        run = written_run(f"a{seed}", [0.0], group="base", seed=seed)
        tested_again(run, [0.5, 0.7])
        tested_again(run, [0.9], corpus="band")
    tested_again(run, [0.1, 0.1], changed={"model.decoder.onset_threshold": 0.9})
    lines = reported().splitlines()
    assert "| run | seeds | choir f1 | band f1 | choir recordings | band recordings |" in lines
    assert "| base | 2 | 60.0 ± 0.0 | 90.0 ± 0.0 | 2 | 1 |" in lines
    assert "| base, model.decoder.onset_threshold=0.9 | 1 | 10.0 | - | 2 | - |" in lines


def test_a_released_folder_tells_of_other_settings_by_its_test_config(written_run, reported):
    for seed, weights in enumerate(["best", "best", "last", "last"]):
        run = written_run(f"a{seed}", [0.2 * seed], group="base", seed=seed)
        again = {"ckpt_path": f"runs/a{seed}/checkpoints/{weights}.ckpt", "trainer": {"devices": 2}}
        again |= {"model": {"decoder": {"onset_threshold": 0.9}}} if seed == 1 else {}
        (run.path / "test-config.yaml").write_text(yaml.safe_dump(merged(read_yaml(run.config), again)))
    lines = reported().splitlines()
    assert "| base | 1 | 0.0 | 1 |" in lines
    assert "| base, model.decoder.onset_threshold=0.9 | 1 | 20.0 | 1 |" in lines
    assert "| base, ckpt_path=checkpoints/last.ckpt | 2 | 50.0 ± 14.1 | 1 |" in lines


def test_scores_of_other_recordings_or_stems_of_a_corpus_are_kept_apart(written_run, tested_again, reported):
    run = written_run("a", [0.0], group="base")
    tested_again(run, [0.5, 0.6, 0.7], entries=["choir"])
    tested_again(run, [0.1, 0.2], entries=[{"corpus": "choir", "limit": 2}])
    tested_again(run, [0.9, 0.9, 0.9], entries=[{"corpus": "mirdata:choir", "stem": "voice"}])
    written_run("b", [0.3], group="base", seed=1)
    lines = reported().splitlines()
    assert "| base | 1 | 60.0 | 3 |" in lines
    assert "| base, choir: limit=2 | 1 | 15.0 | 2 |" in lines
    assert "| base, choir: stem=voice | 1 | 90.0 | 3 |" in lines
    assert "| base, choir: other recordings | 1 | 30.0 | 1 |" in lines
    (paired,) = (line for line in lines if "limit=2" in line and "p" in line)
    assert paired.endswith("| 2 |")


def test_a_score_on_recordings_that_were_trained_on_is_marked(written_run, tested_again, reported):
    tested_again(written_run("a", [0.0]), [0.5, 0.7], seen={"choir": {"take0": "train"}})
    assert "| a | 1 | 60.0† | 2 |" in reported() and "trained or validated on" in reported()
    assert r"60.0\textsuperscript{\dag}" in reported(".tex")
    assert "60.0†" in reported(".html")


def test_the_csv_has_a_line_for_each_run_and_corpus_and_keeps_names_as_text(written_run, reported, tmp_path):
    written_run("a0", [0.4, 0.5], group="=1+1")
    written_run("a1", [0.6, 0.7], group="=1+1", seed=1)
    reported(".csv")
    common = {"row": "'=1+1", "split": "test", "corpus": "choir", "recordings": "2", "seen": "0"}
    assert read_csv(tmp_path / "report.csv") == [
        common | {"run": "a0", "seed": "0", "f1": "0.45"},
        common | {"run": "a1", "seed": "1", "f1": "0.65"},
    ]


def test_the_latex_has_the_scores_with_the_best_in_bold(written_run, reported):
    names = ["ner", "overall_accuracy"]
    written_run("a0", [0.4, 0.5], group="base", names=names)
    written_run("a1", [0.6, 0.7], group="base", seed=1, names=names)
    written_run("b", [0.8, 1.0], lr=1, names=names)
    lines = reported(".tex", "--baseline=base", "--scores", *names).splitlines()
    assert (
        r"{base} & 2 & \textbf{55.0}\,{\scriptsize $\pm$ 14.1} & 55.0\,{\scriptsize $\pm$ 14.1} & 2 \\"
        in lines
    )
    assert r"{b} & 1 & 90.0 & \textbf{90.0} & 2 \\" in lines


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_the_latex_compiles_within_the_page_whatever_the_names(written_run, reported, tmp_path):
    names = ["onset_pitch", "onset_pitch_offset", "frame_accuracy", "a%b"]
    for number in range(6):
        group = [AWKWARD, "*" + "long name " * 8][number % 2]
        written_run(f"r{number}", [0.1 * number, 0.9], group, number, corpus=f"c_{number // 2}&", names=names)
    reported(".tex")
    paper = r"\documentclass{article}\usepackage{booktabs}\begin{document}\input{report}\end{document}"
    (tmp_path / "paper.tex").write_text(paper)
    command = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "paper.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, errors="replace")
    assert done.returncode == 0 and "Overfull" not in done.stdout, done.stdout


def test_a_file_that_no_report_wrote_is_not_replaced(written_run, reported, tmp_path, capsys):
    written_run("a", [0.5])
    (tmp_path / "report.tex").write_text("my paper")
    assert reported(".tex") == "my paper"
    assert "report.tex was left" in capsys.readouterr().out
    first = reported(".csv")
    written_run("b", [0.5], lr=1)
    assert reported(".csv") != first


def test_the_runners_own_tests_are_told_apart(fitted, tiny, reported, tmp_path):
    shutil.copytree(fitted().path, tmp_path / "runs" / "a")
    fewer = "--data.test=[{corpus: synthetic, count: 2, duration_s: 2}]"
    for flags in [], ["--model.decoder={onset_threshold: 0.9}"], [fewer]:
        assert run_command(["test", *tiny(tmp_path / "runs", "a"), *flags]) == 0
    reported()
    rows = [(row["row"], row["split"], row["recordings"]) for row in read_csv(tmp_path / "report.csv")]
    assert rows == [
        ("a", "test", "3"),
        ("a", "val", "1"),
        ("a, model.decoder.onset_threshold=0.9", "test", "3"),
        ("a, synthetic.count=2", "test", "2"),
    ]
