# ruff: noqa: RUF001
import pytest

from stream_lf.errors import InputError, SettingError
from tests.files.formats.test_delimited import BODY, ROWS


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_unicode(load, encoding):
    assert load(("Zeit,Wärme\n" + BODY).encode(encoding)).rows("Wärme") == ROWS


@pytest.mark.parametrize(
    ("encoding", "time", "name"),
    [
        ("cp1252", "Zeit", "Zählerwert Süd"),
        ("cp1252", "Date", "Énergie consommée"),
        ("cp1250", "Czas", "Zużycie energii, Łódź"),
        ("cp1250", "Čas", "Spotřeba"),
        ("cp1254", "Tarih", "Tüketim Miktarı Şişli"),
        ("cp1251", "Дата", "Нагрузка"),
        ("cp1251", "time", "Подстанция Южная"),
        ("cp1253", "time", "Φορτίο συστήματος"),
        ("cp932", "日時", "実績(万kW)"),
        ("euc_jp", "日時", "電力使用量"),
        ("gbk", "时间", "负荷"),
        ("gbk", "time", "城东变电站"),
        ("big5", "時間", "負載"),
        ("cp949", "일시", "전력수요"),
        ("cp949", "time", "서울 변전소"),
    ],
)
def test_code_pages(load, encoding, time, name):
    result = load(f'{time},"{name}"\n{BODY}'.encode(encoding))
    assert result.rows(name) == ROWS
    assert "--encoding" in result.summary


def test_the_encoding_can_be_named(load):
    data = ("time,מונה\n" + BODY).encode("cp1255")
    assert load(data, encoding="cp1255").names == ["מונה"]
    with pytest.raises(InputError, match="line 1: this is not utf-8"):
        load(data, encoding="utf-8")
    with pytest.raises(SettingError, match="--encoding"):
        load(data, encoding="zip")


def test_a_stray_byte_does_not_split_a_series(load):
    data = ("series,time,load\n" + BODY.replace("2024", "Süd é,2024")).encode()
    assert load(data.replace("ü".encode(), b"\xfc", 1)).rows("Süd é") == ROWS
