from pathlib import Path

from experiments import example_command
from experiments.folders import RunFolder
from notewright.engines.loading import load_torch_model


def test_the_printed_command_is_quoted_for_the_platforms_shell(monkeypatch):
    monkeypatch.setattr(example_command, "_program", lambda: ["notewright"])
    arguments = RunFolder(Path(r"runs\R&D")), Path(r"runs\best.ckpt"), load_torch_model("nmp"), None

    def printed(platform):
        with monkeypatch.context() as patch:
            patch.setattr("sys.platform", platform)
            return example_command.transcribe_command(*arguments)

    assert printed("win32").endswith(r' -o "runs\R&D" --overwrite --model runs\best.ckpt')
    assert printed("linux").endswith(r" -o 'runs\R&D' --overwrite --model 'runs\best.ckpt'")
