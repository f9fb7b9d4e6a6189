"""The contents of a state in format 1, which stored only a fingerprint of them.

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
from stream_lf.engine.stored.migration import Stored
from stream_lf.series.frame import Shape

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
            shapes |= _preset_shapes(plan.shape, stage == "auto")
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


def as_named_today(stored: Stored) -> Stored:
    """The same bytes, seen by today's names where those say more."""
    core, _ = stored["core"]["core"]
    fields: Any = dict(core.dtype.fields or {})
    (clock, start), (register, _) = fields.pop("clock"), fields.pop("register")
    fields["feed"] = np.dtype([("clock", clock), ("register", register)]), start
    stored["core"]["core"] = core.view(np.dtype(fields)), {}
    return stored


def _preset_shapes(shape: Shape, full: bool) -> dict[str, tuple[int, ...]]:
    return {"view": (1,)}
