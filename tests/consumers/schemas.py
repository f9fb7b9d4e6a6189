"""The published JSON Schemas, for checking real messages."""

import json
from functools import cache
from importlib.resources import files

from jsonschema import Draft202012Validator


@cache
def validator(name):
    path = files("stream_lf.consumers.messages") / "schemas" / f"{name}.json"
    schema = json.loads(path.read_text())
    Draft202012Validator.check_schema(schema)
    return Draft202012Validator(schema)


def check(name, message):
    """Readers must allow for new fields, but today's messages have only the documented ones."""
    validator(name).validate(message)
    if name != "sample":
        assert message.keys() <= validator(name).schema["properties"].keys()
