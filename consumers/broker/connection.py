"""Where Kafka is, and how to log in to it."""

import re
import ssl
from dataclasses import dataclass, field

from stream_lf.errors import SettingError

from .interface import BrokerError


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

    def __post_init__(self) -> None:
        if "@" in self.brokers:
            raise SettingError("brokers must be HOST:PORT; a login goes in --sasl-user")
        for address in self.addresses:
            match = re.fullmatch(r"(?:[\w.-]+|\[[\w:.%]+\])(?::(\d{1,5}))?", address)
            if not match or int(match[1] or 0) > 65535:
                raise SettingError.refusing("brokers", self.brokers, "HOST:PORT, comma-separated")
        if bool(self.sasl_user) != bool(self.sasl_password):
            raise SettingError("SASL needs both --sasl-user and STREAM_LF_SASL_PASSWORD")
        self.tls_context()

    @property
    def addresses(self) -> list[str]:
        return [address.strip() for address in self.brokers.split(",")]

    @property
    def encrypted(self) -> bool:
        return bool(self.tls or self.tls_ca or self.tls_certificate)

    @property
    def protocol(self) -> str:
        if self.sasl_user:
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

    def failure(self, cause: object) -> BrokerError:
        text = " ".join(str(cause).split())
        if self.sasl_password:
            text = text.replace(self.sasl_password, "***")
        return BrokerError(f"Kafka at {self.brokers}: {text}")
