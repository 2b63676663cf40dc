"""Logs a run to Weights & Biases: its metrics, config, scores, pictures and audio."""

import configparser
import itertools
import netrc
import os
import shlex
import subprocess
import textwrap
import uuid
from contextlib import suppress
from pathlib import Path
from typing import Any
from urllib.parse import urlparse

import numpy as np
from lightning.pytorch import Trainer
from lightning.pytorch.loggers import WandbLogger

from experiments.config import flattened
from experiments.folders import RunFolder, columns_of, write_text
from experiments.provenance import Provenance
from experiments.scores import ScoreFiles, recording_rows
from experiments.settings import RunSettings

# The length and sample rate of the clips that wandb plays.
_EXAMPLE_S = 10.0
_EXAMPLE_RATE = 16000


def wandb_choices() -> tuple[str, str]:
    """Return the mode and the project, from wandb's own settings files and variables."""
    os.environ.setdefault("WANDB_ERROR_REPORTING", "false")
    os.environ.setdefault("WANDB_QUIET", "true")
    import wandb

    settings = wandb.setup().settings
    if wandb.run is None:
        wandb.teardown()  # So that it reads the environment again when the run starts.
    mode: str = settings.mode
    if mode == "online" and not os.environ.get("WANDB_MODE"):
        # `wandb offline` writes below WANDB_DIR, where wandb itself does not look for it.
        written = configparser.ConfigParser(interpolation=None)
        with suppress(configparser.Error, ValueError):
            written.read(settings.settings_workspace)
        mode = written.get("default", "mode", fallback=mode)
        mode = "offline" if mode == "online" and not logged_in(settings) else mode
    return mode, settings.project or "notewright"


def logged_in(settings: Any) -> bool:
    """Look for the credentials that `wandb login` stores. Asking wandb itself would prompt or go online."""
    if settings.api_key or settings.identity_token_file:
        return True
    hosts = {urlparse(settings.base_url).netloc}
    if settings.base_url == type(settings)().base_url:
        hosts.add("api.wandb.ai")  # Its default host has moved, and logins to the former one still count.
    for path in [os.environ["NETRC"]] if "NETRC" in os.environ else ["~/.netrc", "~/_netrc"]:
        with suppress(OSError, ValueError, netrc.NetrcParseError):
            return not hosts.isdisjoint(netrc.netrc(str(Path(path).expanduser())).hosts)
    return False


def wandb_logger(folder: RunFolder, run: RunSettings, paper: str, stage: str) -> WandbLogger | None:
    """Return the folder's logger, or None if wandb is disabled. One folder is always one wandb run."""
    mode, project = wandb_choices()
    if mode == "disabled":
        return None
    if not folder.wandb_id.exists():
        write_text(folder.wandb_id, os.environ.get("WANDB_RUN_ID") or uuid.uuid4().hex[:12])
    logger = WandbLogger(
        name=folder.path.name,
        save_dir=folder.path,
        id=folder.wandb_id.read_text().strip(),
        project=project,
        group=run.group,
        tags=[paper, *run.tags],
        job_type=stage,
        mode=mode,
        settings={"console": "off"},
    )
    logger._wandb_init.pop("anonymous", None)  # wandb warns that it is obsolete.
    return logger


def git_commit() -> str | None:
    """Return the commit of the running code, if that is a checkout."""
    root = Path(__file__).parents[1]
    if (root / ".git").exists():
        with suppress(OSError, subprocess.CalledProcessError):
            command = ["git", "describe", "--always", "--dirty", "--abbrev=40", "--exclude=*"]
            return subprocess.check_output(command, cwd=root, text=True, stderr=subprocess.DEVNULL).strip()
    return None


class Dashboard(ScoreFiles):
    """Writes the score files, and also sends the scores to wandb as a table, with pictures and audio."""

    def __init__(self, logger: WandbLogger, folder: RunFolder, provenance: Provenance) -> None:
        super().__init__(folder, provenance)
        self.logger, self.config = logger, provenance.config

    def start(self) -> None:
        """Open the wandb run. It goes offline if the server refuses or cannot be reached."""
        import wandb

        if self.logger._wandb_init["mode"] not in ("offline", "dryrun"):
            try:
                _ = self.logger.experiment
                return
            except (wandb.Error, TimeoutError) as error:
                cause = textwrap.shorten(str(error), 120, placeholder="...")
                runs = f"{shlex.quote(str(self.folder.path / 'wandb'))}/offline-run-*"
                print(f"wandb failed ({cause}), so this run is offline. Upload it with: wandb sync {runs}")
            with suppress(SystemExit):  # How it reports that its service ended badly.
                wandb.teardown()
        # An artifact waits here for `wandb sync`, so it should live and die with its run.
        os.environ["WANDB_DATA_DIR"] = str(self.folder.path.resolve() / "wandb")
        self.logger._wandb_init |= {"mode": "offline", "resume": None}

    def setup(self, trainer: Trainer, module: Any, stage: str) -> None:
        if not trainer.is_global_zero:
            return
        # A sweep's agent has fixed its own parameters already.
        run = self.logger.experiment
        fixed = set(run.config.keys()) if run.sweep_id else set()
        self.logger.log_hyperparams(
            {key: value for key, value in flattened(self.config).items() if key not in fixed}
            | {"git_commit": git_commit()}
        )

    def write(self, trainer: Trainer, module: Any, split: str) -> None:
        super().write(trainer, module, split)
        if not trainer.is_global_zero:
            return
        import wandb

        rows = recording_rows(module)
        columns: list[Any] = columns_of(rows)
        media: dict[str, Any] = {
            f"{split}/recordings": wandb.Table(columns, [[row.get(name) for name in columns] for row in rows])
        }
        for corpus, (take, activations) in module.examples.items():
            media |= {
                f"{split}/{corpus}/{k}": v for k, v in _example(module.model, take, activations).items()
            }
        if hasattr(module, "figures"):
            media |= {f"{split}/{name}": wandb.Image(figure) for name, figure in module.figures().items()}
        self.logger.log_metrics(media, step=max(trainer.global_step - 1, 0))

    def finish(self, fitted: bool, exit_code: int) -> None:
        """Close the wandb run, with best.ckpt as an artifact after a successful fit."""
        import wandb

        if wandb.run is None:
            return
        if fitted and self.folder.best.exists():
            artifact = wandb.Artifact(f"model-{wandb.run.id}", type="model")
            artifact.add_file(str(self.folder.best), skip_cache=True)
            wandb.run.log_artifact(artifact, aliases=["best"])
        wandb.run.finish(exit_code)
        wandb.teardown()


def _example(model: Any, take: Any, activations: Any) -> dict[str, Any]:
    """Return a picture of a recording's opening, its audio, and its transcription as audio."""
    import wandb

    from notewright.formats.plots import plot_transcription
    from notewright.formats.sonification import sonify

    transcription = model.decode(activations, model.decoder)
    heard = _opening(take.audio.blocks(_EXAMPLE_RATE))
    if not len(heard):
        return {}
    duration_s = len(heard) / _EXAMPLE_RATE
    figure = plot_transcription(transcription, take.audio, take.labels, take.name, (0.0, duration_s))
    played = _opening(sonify(transcription, _EXAMPLE_RATE, duration_s))
    return {
        "picture": wandb.Image(figure, caption=take.name),
        "recording": wandb.Audio(heard, _EXAMPLE_RATE, caption=take.name),
        "transcription": wandb.Audio(played, _EXAMPLE_RATE, caption=take.name),
    }


def _opening(blocks: Any) -> np.ndarray:
    length = int(_EXAMPLE_S * _EXAMPLE_RATE)
    return np.fromiter(itertools.islice(itertools.chain.from_iterable(blocks), length), np.float32).clip(
        -1, 1
    )
