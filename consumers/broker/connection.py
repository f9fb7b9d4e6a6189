"""Where Kafka is, and how to log in to it."""

import re
import ssl
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

from stream_lf.errors import SettingError

from .interface import BrokerError
from .passing import read_options, secrets_among
from .tokens import Tokens


@dataclass(frozen=True)
class Connection:
    brokers: str
    client: str = "kafka-python"
    tls: bool = False
    tls_ca: str | None = None
    tls_certificate: str | None = None
    tls_key: str | None = None
    sasl_mechanism: str = "PLAIN"
    sasl_user: str | None = None
    sasl_password: str | None = field(default=None, repr=False)
    oauth_token: str | None = None
    oauth_scope: str | None = None
    kafka_option: Sequence[str] = field(default=(), repr=False)
    replication_factor: int | None = None

    def __post_init__(self) -> None:
        if "@" in self.brokers:
            raise SettingError("brokers must be HOST:PORT; a login goes in --sasl-user")
        for address in self.addresses:
            match = re.fullmatch(r"(?:[\w.-]+|\[[\w:.%]+\])(?::(\d{1,5}))?", address)
            if not match or int(match[1] or 0) > 65535:
                raise SettingError.refusing("brokers", self.brokers, "HOST:PORT, comma-separated")
        if bool(self.sasl_user) != bool(self.sasl_password):
            raise SettingError("SASL needs both --sasl-user and STREAM_LF_SASL_PASSWORD")
        if bool(self.oauth_token) != (self.sasl_mechanism == "OAUTHBEARER"):
            raise SettingError("--sasl-mechanism OAUTHBEARER and --oauth-token need each other")
        read_options(self.kafka_option)
        self.tls_context()

    @property
    def options(self) -> dict[str, str]:
        return read_options(self.kafka_option)

    @cached_property
    def tokens(self) -> Tokens | None:
        if not self.oauth_token:
            return None
        return Tokens(self.oauth_token, self.sasl_user, self.sasl_password, self.oauth_scope)

    @property
    def topic_settings(self) -> dict[str, str]:
        """Of a topic that is created. With three copies, a write outlives any one broker."""
        return {"min.insync.replicas": "2"} if (self.replication_factor or 0) >= 3 else {}

    @property
    def addresses(self) -> list[str]:
        return [address.strip() for address in self.brokers.split(",")]

    @property
    def encrypted(self) -> bool:
        return bool(self.tls or self.tls_ca or self.tls_certificate)

    @property
    def protocol(self) -> str:
        if self.sasl_user or self.oauth_token:
            return "SASL_SSL" if self.encrypted else "SASL_PLAINTEXT"
        return "SSL" if self.encrypted else "PLAINTEXT"

    def tls_context(self) -> ssl.SSLContext | None:
        if not self.encrypted:
            return None
        try:
            context = ssl.create_default_context(cafile=self.tls_ca)
            if self.tls_certificate:
                context.load_cert_chain(self.tls_certificate, self.tls_key, password="")
        except OSError as error:
            files = ", ".join(filter(None, (self.tls_ca, self.tls_certificate, self.tls_key)))
            raise SettingError(f"cannot use the TLS files {files}: {error}") from None
        return context

    def failure(self, cause: object, kind: type[BrokerError] = BrokerError) -> BrokerError:
        text = str(cause)
        for secret in filter(None, (self.sasl_password, *secrets_among(self.options))):
            text = text.replace(secret, "***")
        return kind(f"Kafka at {self.brokers}: {' '.join(text.split())}")
