"""The `run` section of a config."""

from dataclasses import dataclass, field


@dataclass
class RunSettings:
    """How a run is named, judged and logged.

    Args:
        name: Its folder below trainer.default_root_dir. A fit resumes if that holds a checkpoint, and
            the other commands use its best one. Default: a new folder.
        monitor: The metric that chooses best.ckpt. Higher is better, unless it is a loss.
        patience: Stop after this many validations in a row without a new best.
        score_once: While the monitor is val/loss, transcribe data.val and tune the decoder only after
            the fit, with best.ckpt.
        least_gain: With model.init_from, best.ckpt keeps the starting weights unless a validation beats
            them by this, divided by the square root of the number of validation recordings. Default:
            best.ckpt is always a trained step.
        compile: Train under `torch.compile`. Checkpoints and scoring are the same as without.
        wandb: Log to Weights & Biases: offline, unless you are logged in.
        group: The wandb group, and the run's row in a report.
        tags: The wandb tags.
        published: The paper's figures for this run by `corpus/score`, which a report shows beside its own.
    """

    name: str | None = None
    monitor: str = "val/score"
    patience: int | None = None
    score_once: bool = False
    wandb: bool = True
    group: str | None = None
    tags: list[str] = field(default_factory=list)
    published: dict[str, float] = field(default_factory=dict)
    least_gain: float | None = None
    compile: bool = False
