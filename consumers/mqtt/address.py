"""Where the MQTT broker is, how to log in to it, and what to ask it for."""

import ssl
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import combinations, zip_longest
from urllib.parse import unquote, urlsplit

from stream_lf.errors import SettingError, StreamLfError

_ENCRYPTED = {"mqtt": False, "tcp": False, "mqtts": True, "ssl": True}


class MqttError(StreamLfError):
    """The MQTT broker cannot be reached, or has refused something."""


@dataclass(frozen=True)
class Address:
    host: str
    port: int
    user: str | None
    password: str | None = field(repr=False)
    tls: ssl.SSLContext | None

    @classmethod
    def parse(
        cls,
        url: str,
        password: str | None = None,
        authority: str | None = None,
        certificate: str | None = None,
        key: str | None = None,
    ) -> "Address":
        try:
            parts = urlsplit(url)
            host, port = parts.hostname or "", parts.port
            beyond = parts.path.strip("/") + parts.query + parts.fragment
            valid = parts.scheme in _ENCRYPTED and host.encode("idna") and port != 0 and not beyond
        except ValueError:
            valid = False
        if not valid:
            raise SettingError(
                "--mqtt must be a URL such as mqtt://HOST:1883 or mqtts://USER:PASSWORD@HOST:8883, "
                "with signs in the password percent-encoded"
            )
        user, password = unquote(parts.username or ""), password or unquote(parts.password or "")
        if password and not user:
            raise SettingError("an MQTT password needs a user, as in --mqtt mqtt://USER@HOST")
        if key and not certificate:
            raise SettingError("--mqtt-key needs --mqtt-certificate")
        encrypted = _ENCRYPTED[parts.scheme] or authority or certificate
        tls = _tls(authority, certificate, key) if encrypted else None
        return cls(host, port or (8883 if tls else 1883), user or None, password or None, tls)

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"

    def failure(self, cause: object) -> MqttError:
        return MqttError(f"MQTT at {self}: {cause}")


def _tls(authority: str | None, certificate: str | None, key: str | None) -> ssl.SSLContext:
    try:
        context = ssl.create_default_context(cafile=authority)
        if certificate:
            context.load_cert_chain(certificate, key, password="")
    except OSError as error:
        given = ", ".join(filter(None, (authority, certificate, key)))
        raise SettingError(f"cannot use the TLS files {given}: {error}") from None
    return context


def check_filters(filters: Sequence[str]) -> None:
    if not filters:
        raise SettingError("name the MQTT topics to read, as in --subscribe 'meters/+'")
    for one in filters:
        *inner, last = one.split("/")
        plain = "".join(level for level in (*inner, last.replace("#", "+")) if level != "+")
        if not (0 < len(one) <= 1000 and one.isprintable()) or {"+", "#"} & set(plain):
            allowed = "an MQTT topic, with + for one whole level and # only as the last"
            raise SettingError.refusing("subscribe", one, allowed)
    for first, second in combinations(filters, 2):
        if _overlap(first, second):
            raise SettingError(
                f"--subscribe {first!r} and {second!r} overlap, so the broker may send a reading "
                "twice; keep one"
            )


def _overlap(first: str, second: str) -> bool:
    if first.startswith("$") != second.startswith("$"):
        return False
    for ours, theirs in zip_longest(first.split("/"), second.split("/")):
        if "#" in (ours, theirs):
            return True
        if None in (ours, theirs) or (ours != theirs and "+" not in (ours, theirs)):
            return False
    return True
