"""Finds, reads and layers config files. It imports no torch, so that a mistake is reported at once."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import yaml
from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException

from experiments.folders import write_text
from notewright.errors import NotewrightError, unknown

CONFIGS = Path(__file__).parent / "configs"
Config = dict[str, Any]
# A layer that names another class for one of these starts afresh: the earlier settings were another class's.
_PARTS = "network", "front_end", "optimiser", "schedule"


def locate(name: str, shipped: Path = CONFIGS) -> Path:
    """Find a file in the working directory, or else among the shipped ones."""
    for path in Path(name).expanduser(), shipped / name:
        if path.exists() and not path.is_dir():
            return path
    if Path(name).expanduser().is_absolute():
        raise NotewrightError(f"{name}: no such file")
    known = [path.relative_to(shipped).as_posix() for path in shipped.rglob("*.yaml")]
    raise unknown("file", name, known + [path.name for path in Path().glob("*.yaml")])


def read_yaml(path: Path) -> Config:
    """Read a config file. Any fault becomes an error that names the file, and the line if there is one."""
    try:
        content = path.read_bytes()
        # Given bytes, the YAML reader honours a byte-order mark.
        if not isinstance(yaml.compose(content, yaml.SafeLoader), yaml.MappingNode | None):
            raise NotewrightError(f"{path}: expected `key: value` lines")
        text = content.decode(yaml.reader.Reader(content).encoding)
        return OmegaConf.to_container(OmegaConf.create(text))  # type: ignore[return-value]
    except OSError as error:
        raise NotewrightError(f"{path}: {error.strerror}") from error
    except yaml.reader.ReaderError as error:
        raise NotewrightError(
            f"{path}: byte {error.position} is not text in UTF-8; save it as that"
        ) from error
    except yaml.MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        raise NotewrightError(f"{path}{line}: {error.problem}") from error
    except (yaml.YAMLError, OmegaConfBaseException) as error:
        raise NotewrightError(f"{path}: {str(error).splitlines()[0]}") from error


def write_yaml(path: Path, config: Config) -> None:
    write_text(path, yaml.safe_dump(config, sort_keys=False, allow_unicode=True))


def layered(names: Sequence[str]) -> Config:
    """Merge defaults.yaml and then each of the named files, later ones winning."""
    config = read_yaml(CONFIGS / "defaults.yaml")
    for name in names:
        config = merged(config, read_yaml(locate(name)))
    return config


def merged(under: Mapping[str, Any], over: Mapping[str, Any]) -> Config:
    """Lay `over` on `under`. Mappings merge key by key, an empty one clears, and all else is replaced."""
    result = dict(under)
    for key, value in over.items():
        key, _, inner = str(key).partition(".")
        if inner:
            value = {inner: value}
        if "class_path" in (result | dict(over)) and key not in ("class_path", "init_args", "dict_kwargs"):
            key, value = "init_args", {key: value}
        if isinstance(value, Mapping) and value:
            below = result[key] if isinstance(result.get(key), Mapping) else {}
            if key in _PARTS and value.get("class_path", below.get("class_path")) != below.get("class_path"):
                below = {}
            value = merged(below, value)
        elif not value and key in ("init_args", "model", "data", "trainer", "run"):
            continue  # A heading whose lines are all commented out.
        result[key] = value
    return result


def flattened(config: Mapping[str, Any], prefix: str = "") -> Config:
    """Return the settings under the dotted names that they have on the command line."""
    flat: Config = {}
    for key, value in config.items():
        if isinstance(value, Mapping) and value:
            flat |= flattened(value, prefix if key == "init_args" else f"{prefix}{key}.")
        else:
            flat[f"{prefix}{key}"] = value
    return flat
