"""The two calls to a Confluent schema registry. Its password never appears in a message."""

import base64
import http.client
import time
import urllib.request
from urllib.error import HTTPError
from urllib.parse import quote, unquote, urlsplit

import msgspec

from stream_lf.errors import SettingError, StreamLfError

from .limits import MAX_MESSAGE_BYTES
from .parsing import Unusable

_TIMEOUT_SECONDS = 3.0
# No such subject, version or schema. Any other 404 comes from something that is no registry.
_UNKNOWN = (40401, 40402, 40403)


class RegistryDown(StreamLfError):
    """The registry gave no answer that says anything about the message, so it has to wait."""


class Reference(msgspec.Struct, frozen=True):
    subject: str
    version: int


class Entry(msgspec.Struct, rename="camel"):
    schema: str
    schema_type: str | None = None
    references: list[Reference] | None = None


class _Refusal(msgspec.Struct):
    error_code: int


class Registry:
    def __init__(self, url: str) -> None:
        try:
            parts = urlsplit(url)
            valid = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
        except ValueError:
            valid = False
        if not valid or "@" in parts.path or parts.query or parts.fragment or " " in url:
            raise SettingError(
                "--schema-registry must be a URL such as http://HOST:8081 or "
                "https://USER:PASSWORD@HOST, with signs in the password percent-encoded"
            )
        login, _, host = parts.netloc.rpartition("@")
        self.address = f"{parts.scheme}://{host}{parts.path.rstrip('/')}"
        self._login = base64.b64encode(unquote(login).encode()).decode()
        self._retry_at, self._complaint = 0.0, ""

    def by_id(self, number: int) -> Entry:
        return self._get(f"/schemas/ids/{number}", f"schema {number}")

    def by_reference(self, wanted: Reference) -> Entry:
        path = f"/subjects/{quote(wanted.subject, safe='')}/versions/{wanted.version}"
        return self._get(path + "?deleted=true", f"version {wanted.version} of {wanted.subject!r}")

    def _get(self, path: str, what: str) -> Entry:
        """After a failure it fails at once for a while, so as not to hold up other partitions."""
        began = time.monotonic()
        if began >= self._retry_at:
            try:
                status, body = self._ask(path)
                if status == 200:
                    return msgspec.json.decode(body, type=Entry)
                if (
                    status == 404
                    and msgspec.json.decode(body, type=_Refusal).error_code in _UNKNOWN
                ):
                    raise Unusable("format", f"the registry at {self.address} has no {what}")
                login = "; check the user and the password" if status in (401, 403) else ""
                self._complaint = f"it answers with HTTP status {status}{login}"
            except msgspec.DecodeError:
                self._complaint = "it does not answer as a schema registry does; check the URL"
            except (OSError, UnicodeError, http.client.HTTPException) as error:
                self._complaint = f"cannot connect ({getattr(error, 'reason', error)})"
            now = time.monotonic()
            self._retry_at = now + max(0.5, now - began)
        raise RegistryDown(f"the schema registry at {self.address}: {self._complaint}")

    def _ask(self, path: str) -> tuple[int, bytes]:
        accept = {"Accept": "application/vnd.schemaregistry.v1+json, application/json"}
        request = urllib.request.Request(self.address + path, headers=accept)
        if self._login:
            request.add_unredirected_header("Authorization", f"Basic {self._login}")
        try:
            answer = urllib.request.urlopen(request, timeout=_TIMEOUT_SECONDS)
        except HTTPError as error:
            answer = error
        with answer:
            return answer.status, answer.read(MAX_MESSAGE_BYTES)
