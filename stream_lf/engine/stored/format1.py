"""States of format 1, which stored only a fingerprint of their contents.

format1.json has each block's fields. A block's shape is that of today's block of the same name,
unless it is given here. The fingerprint proves both right.
"""

import hashlib
import json
import math
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from stream_lf.engine.blocks import Place, padded
from stream_lf.engine.plan import Plan
from stream_lf.engine.stored.contents import Contents, type_from_plain
from stream_lf.engine.stored.migration import Labelled, Stored
from stream_lf.models.pending import is_curve, lay_rings
from stream_lf.series.frame import Shape
from stream_lf.series.samples import SECOND

_Shapes = dict[str, tuple[int, ...]]

_FEATURE_AXES = {
    "lesson_rows": (1,),
    "linear_weights": (1,),
    "linear_covariances": (1, 2),
    "hourly_weights": (2,),
    "hourly_covariances": (1, 2),
    "replay_rows": (2,),
}
_WAITING = ("issued", "given", "offers")
_SAME_BLOCKS = {"lean": "auto", "rvm": "bmlp", "svm": "bmlp"}


@cache
def _types() -> Any:
    return json.loads(Path(__file__).with_suffix(".json").read_text())


def contents(plan: Plan, fingerprint: str) -> Contents:
    found: Contents = {}
    described, offset = [], 0
    for group in plan.groups:
        stage = group.name.split()[0]
        types = dict(_types().get(_SAME_BLOCKS.get(stage, stage), {}))
        if stage == "core":
            types |= {f"points {i}": types["points 0"] for i in range(len(plan.shape.inputs))}
        shapes = {name: block.shape for name, block in group.views(plan.template).items()}
        if stage in ("auto", "lean"):
            shapes |= _preset_shapes(shapes, plan.shape, stage == "auto")
        if stage in ("auto", "lean", "mixture", "interval"):
            shapes |= _ring_shapes(shapes, plan.shape, stage)
        found[group.name] = {}
        for written, plain in types.items():
            name = written if stage == "core" else written.replace(" ", "_")
            dtype, shape = type_from_plain(plain), shapes[name]
            found[group.name][name] = Place(offset, dtype, shape, {})
            described.append((written, offset, dtype.descr, shape))
            offset += padded(math.prod(shape) * dtype.itemsize)
    if hashlib.sha256(repr(described).encode()).hexdigest()[:16] != fingerprint:
        raise ValueError("its models are laid out in a way that this release does not know")
    return found


def _ring_shapes(today: _Shapes, shape: Shape, stage: str) -> _Shapes:
    longest = {"lean": 24, "interval": min(168, max(48, shape.day))}.get(stage, 48)
    places = int(lay_rings(shape, longest, strides={})["size"].sum()) + 1
    return {name: (places, *today[name][1:]) for name in _WAITING if name in today}


def _preset_shapes(today: _Shapes, shape: Shape, full: bool) -> _Shapes:
    (learners,), (lessons,) = today["learners"], today["lessons"]
    width, (_, days) = len(_labels(shape, full)), today["day_notes"]
    sizes = 3 * (width * 32 + 32 + width), 3 * (width * 32 + 34 * 32 + width)
    return {
        "view": (1,),
        "day_notes": (7 + 2 * (3 + full), days),
        "standings": (*today["merits"][:2], 8 if full else 6),
        "lesson_rows": (lessons, width),
        "linear_weights": (learners, width),
        "linear_covariances": (learners, width, width),
        "parameters": (learners * sum(sizes) * full,),
        "replay_rows": (learners, 2100 * full, width),
        "replay_targets": (learners, 2100 * full),
    }


def _labels(shape: Shape, full: bool) -> tuple[str, ...]:
    own = _types()["features"][: 96 if full else 48]
    terms = ("change", "level", "level_now", "last_change")
    others = [f"input {name}: {term}" for name in shape.inputs[1:] for term in terms]
    return (*own, *others, *(f"unused {k}" for k in range(-len(others) % 16)))


def as_named_today(stored: Stored, plan: Plan) -> Stored:
    """The same numbers, arranged as format 2 began to."""
    _rename_core(stored["core"], len(plan.shape.inputs))
    for group, blocks in stored.items():
        if "rings" in blocks or "horizon_rings" in blocks:
            # A curve's rings are laid out anew, so a forecast would be taken for another's.
            for name in _WAITING if is_curve(plan.shape) else ():
                blocks.pop(name, None)
        if group.split()[0] in ("auto", "lean"):
            _rename_preset(blocks, _labels(plan.shape, group.startswith("auto")))
    return stored


def _rename_core(blocks: dict[str, Labelled], inputs: int) -> None:
    core, outlooks = blocks["core"][0], blocks["outlooks"][0]
    fields: Any = dict(core.dtype.fields or {})
    (clock, start), (register, _) = fields.pop("clock"), fields.pop("register")
    fields["feed"] = np.dtype([("clock", clock), ("register", register)]), start
    blocks["core"] = core.view(np.dtype(fields)), {}
    epoch = (
        core["clock"]["stamp"][0]
        if core["clock"]["samples"][0]
        else core["ledger"]["last_ahead"][0]
    )
    epoch = epoch // SECOND * SECOND
    dated = np.zeros(inputs, [*outlooks.dtype.descr, ("epoch", "i8")])
    dated[list(outlooks.dtype.names or ())], dated["epoch"] = outlooks, epoch
    blocks["outlooks"] = dated, {}
    for i in range(inputs):
        points = blocks[f"points {i}"][0]
        timed = np.zeros(len(points), [("second", "i4"), ("value", "f4")])
        timed["second"], timed["value"] = (points["time"] - epoch) // SECOND, points["value"]
        blocks[f"points {i}"] = timed, {}


def _rename_preset(blocks: dict[str, Labelled], names: tuple[str, ...]) -> None:
    standings, cells = blocks["standings"][0], blocks["cells"][0].copy()
    cells["count"] = np.minimum(cells["count"], 255)
    blocks["cells"] = cells, {}
    blocks["merits"] = np.stack([standings["regret"], standings["energy"]], axis=2), {}
    if len(parameters := blocks["parameters"][0]):
        learners, width = blocks["linear_weights"][0].shape
        both = np.split(parameters.reshape(learners, -1), [3 * (33 * width + 32)], axis=1)
        layers, tops, paths = zip(
            *(np.split(one.reshape(learners, 3, -1), [32 * width, -width], axis=2) for one in both),
            strict=True,
        )
        blocks["layers"] = np.stack(layers, 1).reshape(learners, 2, 3, width, 32), {3: names}
        blocks["paths"] = np.stack(paths, 1), {3: names}
        blocks["tops"] = np.concatenate(tops, 2).reshape(learners, 3, -1, 32), {}
    for name, axes in _FEATURE_AXES.items():
        array = blocks[name][0]
        blocks[name] = array, {axis: names[: array.shape[axis]] for axis in axes}
