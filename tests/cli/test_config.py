import pytest

from stream_lf.cli.config import read_config
from stream_lf.errors import SettingError

TEXT = '# réglages\nstep = "15min"\nKnown-Ahead = ["wind"]\n'


@pytest.fixture
def config(tmp_path):
    def config(data):
        path = tmp_path / "settings.toml"
        path.write_bytes(data.encode() if isinstance(data, str) else data)
        return read_config(str(path), {"step", "known_ahead"})

    return config


@pytest.mark.parametrize(
    "data",
    [
        TEXT,
        TEXT.encode("utf-8-sig"),
        TEXT.encode("utf-16"),
        TEXT.encode("cp1252"),
        TEXT.replace("\n", "\r"),
        TEXT.replace(" = ", "\xa0=\xa0"),
        f"```toml\n{TEXT}```\n",
    ],
)
def test_as_editors_save_it(config, data):
    assert config(data) == {"step": "15min", "known_ahead": ["wind"]}


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        ('stpe = "1h"', "did you mean 'step'"),
        ('[backtest]\nstep = "1h"', "under no heading"),
        ('step = "1h"\nSTEP = "2h"', "set twice"),
        ("\nstep = \u201c1h\u201d", "line 2.*straight quotes"),
        ('step = "C:\\data"', "single quotes"),
        ('known_ahead = "température"'.encode("cp1252"), "save the file as UTF-8"),
        ("#" * 2**20 + "\n", "limit"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_refusals_name_the_cause(config, data, cause):
    with pytest.raises(SettingError, match=cause):
        config(data)
