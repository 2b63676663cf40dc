"""What `notewright-run` does in the light install."""


def refuse() -> str:
    return "error: notewright-run needs the full install: run `pip install .` in a clone of Notewright"
