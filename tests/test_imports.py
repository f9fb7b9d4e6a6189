"""Imports point inward."""

import ast
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
LAYERS = ["errors", "text", "kernels", "series", "models", "chaos", "refit", "engine", "files"]
LAYERS += ["page", "estimators", "backtesting", "analysis", "frames", "consumers", "cli"]
FOLDERS = LAYERS[2:]
OUTSIDE = {"kafka", "confluent_kafka", "redis", "socket", "subprocess", "time", "polars"}
SOURCES = [*ROOT.glob("stream_lf/*/**/*.py"), *ROOT.glob("consumers/**/*.py")]


def layer_of(path):
    first, second, *_ = path.relative_to(ROOT).parts
    return second if first == "stream_lf" else first


def imports(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and not node.level:
            yield from ([*node.module.split("."), alias.name] for alias in node.names)


@pytest.mark.parametrize("layer", FOLDERS)
def test_a_layer_imports_only_from_those_before_it(layer):
    paths = [path for path in SOURCES if layer_of(path) == layer]
    used = {name[1] for path in paths for name in imports(path) if name[0] == "stream_lf"}
    assert paths and used <= set(LAYERS[: LAYERS.index(layer) + 1])


def test_every_folder_is_a_layer():
    assert {layer_of(path) for path in SOURCES} == set(FOLDERS)


def test_the_engine_has_no_clock_or_network_and_nothing_pickles():
    core = LAYERS[: LAYERS.index("engine") + 1]
    for path in SOURCES:
        banned = {"pickle"} | (OUTSIDE if layer_of(path) in core else set())
        banned -= {"subprocess"} if path.name == "together.py" else set()  # it only compiles
        assert not banned & {name[0] for name in imports(path)}, path
