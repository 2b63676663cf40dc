import shutil
from pathlib import Path

import pytest

from notewright.engines.loading import bundled_names
from tests.notewright.formats.page.tabs import beats_in, figures, save_all

PHRASE = "onset,offset,pitch\n0.5,0.95,57\n1.0,1.45,60\n1.5,1.95,64\n2.0,2.7,62\n"
OTHER = "onset,offset,pitch\n0.1,0.3,40\n"


@pytest.fixture
def put(command, saved_take):
    """Writes labels, or else the sung phrase, in the command's folder."""

    def written(name, labels=None):
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        if labels is None:
            shutil.copy(saved_take("clean"), name)
        else:
            Path(name).write_text(labels)
        return name

    return written


@pytest.fixture
def shown(open_page):
    """The F1 of onset and pitch that a page shows, in percent."""
    return lambda path: float(figures(open_page(Path(path).absolute()))["+ pitch"].removesuffix("%"))


@pytest.mark.parametrize("model", bundled_names())
def test_every_models_page_opens_and_offers_the_midi_file(command, put, open_page, model):
    flags = f"--model={model}", "--tempo=120", "--program=cello", "--multiple-pitch-bends"
    assert command("transcribe", put("take.wav"), "--format=midi,html", *flags).status == 0
    tab = open_page(Path("take.html").absolute())
    tab.click("#play")
    (saved := Path("saved").absolute()).mkdir()
    save_all(tab, saved)
    assert (saved / "take.mid").read_bytes() == Path("take.mid").read_bytes()
    assert [each[:2] for each in beats_in(tab)] == [[0, 0.5], [1, 2]]


def test_one_file_of_any_name_gives_the_scores_of_evaluate(command, put, shown):
    labels = put("truth.csv", PHRASE.replace("64", "65"))
    assert command("transcribe", put("take.wav"), "--format=csv,html", "--reference", labels).status == 0
    scores = command("evaluate", labels, "take.notes.csv", "--json").out
    assert 0 < shown("take.html") < 100 and f'"onset_pitch": {shown("take.html")}' in scores


def test_a_folder_is_paired_by_name_and_a_recording_without_labels_fails_alone(command, put, shown):
    for name in "a/take.wav", "b/take.wav", "b/stray.wav":
        put(f"songs/{name}")
    put("labels/a/take.notes.csv", PHRASE)
    put("labels/b/take.notes.csv", OTHER)
    done = command("transcribe", "songs", "-o", "out", "--format=html", "--reference=labels")
    assert shown("out/a/take.html") > 50 and shown("out/b/take.html") == 0
    (error,) = done.errors
    assert done.status == 1 and "stray.wav: labels has no labels for it" in error
    assert command("transcribe", "songs/a/take.wav", "--format=html", "--reference=labels").status == 0
    assert shown("take.html") > 50


def test_labels_are_never_overwritten(command, put):
    labels = put("take.notes.csv", PHRASE)
    for reference in labels, ".":
        done = command(
            "transcribe", put("take.wav"), "--format=csv,html", "--overwrite", "--reference", reference
        )
        assert done.status == 1 and "is one of the inputs" in done.errors[0]
    assert Path(labels).read_text() == PHRASE


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("--reference a.notes.csv", "give --format html"),
        ("--format html --reference none.csv", "none.csv: not a folder or a file"),
        ("--format html --reference a.notes.csv b.wav", "for 2 recordings; give a folder"),
        ("--format html --reference bad.notes.csv", "bad.notes.csv"),
        ("--format html --reference empty", "empty: no "),
    ],
)
def test_a_mistake_is_one_line_and_writes_nothing(command, put, words, cause):
    put("a.notes.csv", PHRASE), put("bad.notes.csv", "la la\nla"), put("empty/README", ""), put("b.wav")
    done = command("transcribe", put("a.wav"), "-o", "out", *words.split())
    (error,) = done.errors
    assert done.status == 1 and cause in error and not Path("out").exists()
