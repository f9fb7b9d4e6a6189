import json
import re
import tomllib
from pathlib import Path

from tests.consumers.schemas import check
from tests.consumers.test_messages import EIGHT, decode

PAGE = (Path(__file__).parents[2] / "docs/messages.md").read_text()


def test_the_manuals_examples_are_true():
    sample, weather, telegraf, forecast, rejected = map(
        json.loads, re.findall(r"```json\n(.*?)```", PAGE, re.DOTALL)
    )
    check("sample", [sample, weather])
    check("forecast", forecast)
    check("rejected", rejected)
    assert decode(rejected["text"].encode())[1][0].reason == rejected["reason"]
    fields = tomllib.loads(re.search(r"```toml\n(.*?)```", PAGE, re.DOTALL)[1])["fields"]
    assert decode(telegraf, **fields) == ([("feeder-7", 0, EIGHT, 0, 412.7, None, None)], [])
