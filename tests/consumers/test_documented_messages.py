import json
import re
import tomllib
from pathlib import Path

from tests.consumers.schemas import check
from tests.consumers.test_messages import EIGHT, decode

DOCS = Path(__file__).parents[2] / "docs"
PAGE = (DOCS / "messages.md").read_text()


def test_the_manuals_examples_are_true():
    sample, weather, forecast, alert, rejected = map(
        json.loads, re.findall(r"```json\n(.*?)```", PAGE, re.DOTALL)
    )
    check("sample", [sample, weather])
    check("forecast", forecast)
    check("alert", alert)
    check("rejected", rejected)
    assert decode(rejected["text"].encode())[1][0].reason == rejected["reason"]


def test_the_gateways_mapping_reads_both_of_telegraf_s_formats():
    page = (DOCS / "gateways.md").read_text()
    settings, telegraf = map(tomllib.loads, re.findall(r"```toml\n(.*?)```", page, re.DOTALL))
    single, line = re.findall(r"```(?:json|text)\n(.*?)```", page, re.DOTALL)
    for message in (single, line, f'{{"metrics": [{single}]}}'):
        decoded = decode(message.encode(), where=settings["where"], **settings["fields"])
        assert decoded == ([("feeder-7", 0, EIGHT, 0, 412.7, None, None)], [])
    assert settings["fields"]["series"] == "tags." + telegraf["outputs"]["kafka"][0]["routing_tag"]
