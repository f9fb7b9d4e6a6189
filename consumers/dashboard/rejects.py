"""What the workers have set aside: counts, the latest few, and the latest of each series."""

import ast
import re
from collections import Counter, deque
from collections.abc import Callable, Mapping
from contextlib import suppress
from itertools import islice

import msgspec

from .track import Track

LATEST = 20
MAX_KINDS = 32
MAX_SERIES = 2000

_LONGEST_TEXT = 1000
_NAMED = re.compile(r"""series ('(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*")""")


class Reject(msgspec.Struct, gc=False):
    kind: str
    reason: str
    key: str | None = None
    topic: str | None = None
    partition: int | None = None
    offset: int | None = None
    text: str | None = None


Sent = tuple[Reject, float]
"""With the time at which it was published, in seconds."""

_decode = msgspec.json.Decoder(Reject).decode


class Rejects:
    def __init__(self) -> None:
        self.kinds: Counter[str] = Counter()
        self.latest: deque[Sent] = deque(maxlen=LATEST)
        self.by_series: dict[str, Sent] = {}
        """Some are sent only once, and must outlast a flood of others."""
        self.trouble: Callable[[], str | None] = lambda: None
        """Tells why rejects cannot be read at present."""

    def add(self, text: bytes | None, sent: float, tracks: Mapping[str, Track]) -> None:
        try:
            reject = _decode(text or b"")
        except (ValueError, msgspec.DecodeError, RecursionError):
            reject = Reject("unreadable", "this message on the topic of rejects is not a reject")
        for field in ("kind", "reason", "key", "topic", "text"):
            if value := getattr(reject, field):
                setattr(reject, field, value[:_LONGEST_TEXT])
        has_room = reject.kind in self.kinds or len(self.kinds) < MAX_KINDS
        self.kinds[reject.kind if has_room else "other"] += 1
        self.latest.append((reject, sent))
        if (name := _series_named(reject)) is not None:
            self.by_series.pop(name, None)
            self.by_series[name] = reject, sent
            if len(self.by_series) > MAX_SERIES:
                self._make_room(tracks)

    def _make_room(self, tracks: Mapping[str, Track]) -> None:
        """Series that have forecasts go first, and then the oldest."""
        ranked = sorted(self.by_series, key=lambda name: name not in tracks)
        for name in islice(ranked, MAX_SERIES // 10):
            del self.by_series[name]


def _series_named(reject: Reject) -> str | None:
    """A key alone does not count, since it may be a gateway's."""
    if found := _NAMED.search(reject.reason):
        with suppress(SyntaxError, ValueError):
            return str(ast.literal_eval(found[1]))
    return reject.key if reject.key and repr(reject.key) in reject.reason else None
