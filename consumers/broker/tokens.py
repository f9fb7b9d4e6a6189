"""Tokens for OAUTHBEARER: from a file that something else renews, or by client credentials."""

import base64
import http.client
import json
import threading
import time
import urllib.request
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple
from urllib.error import HTTPError
from urllib.parse import quote_plus, urlencode, urlsplit

from stream_lf.errors import SettingError

from .interface import CONNECT_SECONDS, BrokerError

_LARGEST = 1 << 16
# For a token that does not say when it expires.
_USUAL_SECONDS = 60.0


class Token(NamedTuple):
    text: str
    expires: float


class Tokens:
    def __init__(self, source: str, client: str | None, secret: str | None, scope: str | None):
        self._source, self._scope = source, scope
        self._remote = source.startswith(("https://", "http://"))
        if self._remote and ("@" in urlsplit(source).netloc or not client or not secret):
            raise SettingError(
                "a token URL needs the client's id in --sasl-user, and its secret in "
                "STREAM_LF_SASL_PASSWORD"
            )
        self._login = f"{quote_plus(client or '')}:{quote_plus(secret or '')}".encode()
        self._lock = threading.Lock()
        self._token, self._renew_at = Token("", 0.0), 0.0

    def current(self) -> Token:
        if not self._remote:
            return self._read()
        with self._lock:
            if (now := time.time()) >= self._renew_at:
                try:
                    self._token = self._fetch()
                except BrokerError:
                    if now >= self._token.expires:
                        raise
                self._renew_at = (now + self._token.expires) / 2
            return self._token

    def _read(self) -> Token:
        try:
            with Path(self._source).open(encoding="ascii") as file:
                return self._checked(file.read(_LARGEST).strip(), None)
        except (OSError, ValueError) as error:
            raise self._failure(getattr(error, "strerror", None) or "it is not text") from None

    def _fetch(self) -> Token:
        """The client credentials grant of RFC 6749, section 4.4."""
        form = {"grant_type": "client_credentials"} | (
            {"scope": self._scope} if self._scope else {}
        )
        request = urllib.request.Request(self._source, urlencode(form).encode())
        login = base64.b64encode(self._login).decode()
        request.add_unredirected_header("Authorization", f"Basic {login}")
        try:
            with urllib.request.urlopen(request, timeout=CONNECT_SECONDS) as answer:
                fields = json.loads(answer.read(_LARGEST))
            return self._checked(str(fields["access_token"]), float(fields.get("expires_in", 0)))
        except HTTPError as error:
            cause = f"HTTP status {error.code}; check the client's id, its secret and the scope"
        except (OSError, http.client.HTTPException) as error:
            cause = f"cannot connect ({getattr(error, 'reason', error)})"
        except (ValueError, KeyError, TypeError):
            cause = "its answer has no access_token"
        raise self._failure(cause)

    def _checked(self, text: str, seconds: float | None) -> Token:
        if not text or not text.isascii() or not text.isprintable() or " " in text:
            raise self._failure("it does not hold one token")
        expires = time.time() + (seconds or _USUAL_SECONDS)
        with suppress(ValueError, LookupError, TypeError):
            claims = json.loads(base64.urlsafe_b64decode(text.split(".")[1] + "=="))
            expires = float(claims["exp"])
        if expires <= time.time():
            raise self._failure("the token has expired")
        return Token(text, expires)

    def _failure(self, cause: str) -> BrokerError:
        return BrokerError(f"no token for Kafka from {self._source.partition('?')[0]}: {cause}")
