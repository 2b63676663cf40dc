import pytest

from notewright.formats.outputs import OutputOptions, write_outputs
from tests.notewright.formats.page.tabs import beeps


@pytest.fixture
def write(tmp_path):
    """Writes a result's page, and any other formats, into the folder `written`."""

    def written(result, audio=None, title="take", formats=(), **options):
        stem = tmp_path / "written" / title
        stem.parent.mkdir(exist_ok=True)
        write_outputs(result, audio or beeps(3), stem, ["html", *formats], OutputOptions(**options))
        return stem.with_name(f"{title}.html")

    return written


@pytest.fixture
def ready(open_page):
    """Opens a page, and waits until it can play."""

    def opened(path, **settings):
        tab = open_page(path, **settings)
        tab.set_default_timeout(10_000)
        tab.evaluate("ready")
        assert tab.is_enabled("#play")
        return tab

    return opened
