from tests.files.columns.test_shapes import line


def nem12(*records):
    return "100,NEM12,202402010000,FROM,TO\n" + "".join(records) + "900\n"


def channel(meter, suffix, minutes=30):
    return line(200, meter, "E1B1", 1, suffix, "N1", "SERIAL", "kWh", minutes, "")


def day(date, count=48, quality="A"):
    return line(300, date, *(n / 100 for n in range(count)), quality, "", "", 20240201000000, "")


def test_nem12(load):
    result = load(
        nem12(
            channel("NMI1", "B1"),
            day(20240115),
            channel("NMI1", "E1"),
            day(20240115, quality="V"),
            line(400, 1, 2, "N", "", ""),
            line(400, 3, 48, "A", "", ""),
            line(500, "O", "S1", 20240201000000, ""),
            channel("NMI1", "E1", 15),
            day(20240116, 96),
            day(20240117, 48),
        )
    )
    assert result.names == ["B1", "E1"]
    assert result.rows("E1")[1:3] == [("2024-01-15T00:30", None), ("2024-01-15T01:00", 0.02)]
    assert result.rows("E1")[-1] == ("2024-01-16T23:45", 0.95)
    assert "line 11: '300,20240117" in result.summary


def test_nem12_with_several_meters(load):
    text = nem12(channel("NMI1", "E1"), day(20240115), channel("NMI2", "E1"), day(20240115))
    assert load(text).names == ["NMI1 E1", "NMI2 E1"]
    assert load(text, values=("nmi2 e1",)).names == ["NMI2 E1"]
