import json
import multiprocessing
import os
import runpy
from pathlib import Path

import pytest
import torch
import yaml

from experiments.config import layered
from experiments.folders import RunFolder, write_csv
from experiments.run import main

PAPERS = ["nmp", "hcn", "vocano", "melody", "attention", "patch_cnn", "beats"]
SMALLER = {
    "nmp": ["--model.network.harmonic_stacking=false", "--data.crop_samples=33024"],
    "hcn": ["--data.frames=20"],
    "vocano": ["--data.frames=20"],
    "melody": ["--data.segment_frames=32"],
    "patch_cnn": [],
    "beats": ["--data.crop_s=2", "--model.network.width=8", "--model.network.blocks=2"],
    "attention": ["--data.bars=[1, 1]", "--model.network.dropout=0.2"],
}


@pytest.fixture(autouse=True)
def one_thread_and_no_leaks(monkeypatch):
    """Child processes have one thread, and weights agree to the bit only at equal thread counts."""
    threads, environment = torch.get_num_threads(), dict(os.environ)
    torch.set_num_threads(1)
    yield
    torch.set_num_threads(threads)
    os.environ.clear()
    os.environ.update(environment)


@pytest.fixture(params=PAPERS)
def paper(request):
    return request.param


@pytest.fixture(scope="session")
def tiny():
    """A shipped config's arguments, cut down to two epochs of three steps."""

    def arguments(root, name=None, paper="nmp"):
        data = layered([f"{paper}.yaml"])["data"]["init_args"]
        duration_s = 5 if paper == "attention" else 2
        counts = {"train": 2, "unlabelled": 1, "val": 1, "test": 3}
        return [
            f"--config={paper}.yaml",
            *(
                f"--data.{key}={json.dumps([data[key][0] | {'count': count, 'duration_s': duration_s}])}"
                for key, count in counts.items()
                if data.get(key)
            ),
            *SMALLER[paper],
            "--data.batch_size=1",
            "--data.steps_per_epoch=3",
            "--model.tune=null",
            "--trainer.max_epochs=2",
            "--trainer.accelerator=cpu",
            "--trainer.log_every_n_steps=1",
            "--trainer.enable_progress_bar=false",
            f"--trainer.default_root_dir={root}",
            "--run.wandb=false",
            *([f"--run.name={name}"] if name else []),
        ]

    return arguments


@pytest.fixture(scope="session")
def fitted(tiny, tmp_path_factory):
    """One unbroken fit of each paper, for tests to read."""
    root = tmp_path_factory.mktemp("fitted")

    def folder(paper="nmp"):
        if not (root / paper).exists():
            assert main(["fit", *tiny(root, paper, paper)]) == 0
        return RunFolder(root / paper)

    return folder


@pytest.fixture
def start():
    """Starts child.py. Children are forked from one server, which pays for the imports once."""
    context = multiprocessing.get_context("forkserver")
    modules = ["experiments.cli", "torch._dynamo", *(f"lightning_modules.{paper}" for paper in PAPERS)]
    context.set_forkserver_preload([*modules, "datamodules.nmp", "datamodules.generated.synthetic"])
    started = []

    def process(argv, **job):
        job |= {"argv": [str(word) for word in argv], "environment": dict(os.environ)}
        script = str(Path(__file__).with_name("child.py"))
        started.append(context.Process(target=runpy.run_path, args=(script, {"job": job})))
        started[-1].start()
        return started[-1]

    yield process
    for each in started:
        each.kill()


@pytest.fixture
def in_child(start):
    def exit_status(argv, **job):
        process = start(argv, **job)
        process.join(600)
        return process.exitcode

    return exit_status


@pytest.fixture
def on_two_ranks(start, tmp_path_factory):
    def exit_statuses(argv, **first_ranks_job):
        argv = [*argv, "--trainer.devices=2", "--trainer.strategy=ddp"]
        store = tmp_path_factory.mktemp("ranks") / "store"
        ranks = [start(argv, rank=0, store=store, **first_ranks_job), start(argv, rank=1, store=store)]
        for rank in ranks:
            rank.join(300)
        return [rank.exitcode for rank in ranks]

    return exit_statuses


@pytest.fixture
def assert_same_weights():
    def check(first, second):
        first, second = (torch.load(path, weights_only=True) for path in (first, second))
        assert first["global_step"] == second["global_step"]
        assert first["lr_schedulers"] == second["lr_schedulers"]
        torch.testing.assert_close(first["state_dict"], second["state_dict"], rtol=0, atol=0)

    return check


@pytest.fixture
def written_run(tmp_path):
    """A run's folder as a fit and a test leave it, with the given score for each recording."""

    def write(name, scores, group=None, seed=0, lr=0.1, published=None, corpus="choir", names=("f1",)):
        folder = RunFolder(tmp_path / "runs" / name)
        write_csv(
            folder.recordings("test"),
            [
                {"corpus": corpus, "recording": f"take{n}"} | dict.fromkeys(names, x)
                for n, x in enumerate(scores)
            ],
        )
        write_csv(folder.metrics, [{"step": step, "train/loss": 1 / (step + 1)} for step in range(5)])
        folder.summary("test").write_text(
            json.dumps({corpus: dict.fromkeys(names, sum(scores) / len(scores))})
        )
        config = {
            "seed_everything": seed,
            "model": {"class_path": "a.B", "init_args": {"lr": lr, "width": 8}},
            "run": {"name": name, "group": group, "published": published or {}},
        }
        folder.config.write_text(yaml.safe_dump(config))
        return folder

    return write
