"""Libraries that a plain install leaves out."""

from importlib import import_module

from stream_lf.errors import SettingError

_MODULES = {
    "avro": ("fastavro",),
    "mqtt": ("paho.mqtt.client", "google.protobuf"),
    "postgres": ("psycopg",),
}


def need_extra(extra: str, purpose: str) -> None:
    try:
        for module in _MODULES[extra]:
            import_module(module)
    except ImportError:
        raise SettingError(f"{purpose} needs: pip install 'stream-lf[{extra}]'") from None
