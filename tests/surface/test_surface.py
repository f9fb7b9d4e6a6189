"""Whatever a release has made public is still there. Additions are free."""

import re
from pathlib import Path

import pytest

from tests.surface.listing import PARTS

_, *SECTIONS = re.split(r"(?m)^# (\w+)\n", Path(__file__).with_name("released.txt").read_text())
RELEASED = dict(zip(SECTIONS[::2], SECTIONS[1::2], strict=True))
# Only a default that changes no forecast may stand here, and the changelog must name it.
CHANGED = {"stream-lf run --checkpoint-interval: STREAM_LF_CHECKPOINT_INTERVAL, default 5"}


@pytest.mark.parametrize("part", PARTS)
def test_nothing_released_is_gone_or_changed(part):
    released = RELEASED[part.__name__].splitlines()
    assert released and sorted(set(released) - set(part()) - CHANGED) == []
