import shlex

import pytest

from stream_lf.cli.main import main


@pytest.fixture
def convert(tmp_path, capsys):
    def convert(text, *flags):
        path = tmp_path / "export.csv"
        path.write_text(text, encoding="utf-8")
        status = main(["convert", str(path), *flags])
        return status, *capsys.readouterr()

    return convert


def test_rows_go_to_standard_output_and_the_summary_to_standard_error(convert):
    text = "Zeit;Last;Temperatur\n15.01.2024 01:00;;2\n15.01.2024 00:00;0,30000000000000004;-1,5\n"
    status, out, err = convert(text, "--timezone", "Europe/Berlin")
    assert status == 0
    assert out.splitlines() == [
        "series,timestamp,value,temperature",
        "Last,2024-01-15T00:00:00+01:00,0.30000000000000004,-1.5",
        "Last,2024-01-15T01:00:00+01:00,,2.0",
    ]
    assert "step 1h" in err
    assert convert(out)[1] == out


def test_a_register_becomes_its_energy(convert):
    readings = [100, 102, 0, 105, 109]
    text = "time,kwh\n" + "".join(f"2024-01-{15 + i},{r}\n" for i, r in enumerate(readings))
    values = [row.split(",")[2] for row in convert(text, "--cumulative")[1].splitlines()[1:]]
    assert values == ["", "2.0", "", "3.0", "4.0"]


def test_names_cannot_become_formulas(convert):
    text = 'series,time,value,@x\n"=SUM(A1,B1)",2024-01-15,-1,2\n'
    out = convert(text, "--input", "@x")[1]
    assert out == "series,timestamp,value,'@x\n\"'=SUM(A1,B1)\",2024-01-15T00:00:00,-1.0,2.0\n"


def test_the_sum_that_is_suggested_works(convert):
    text = "time,day rate,night rate\n2024-01-15,1.5,\n2024-01-16,,2.5\n2024-01-17,3.5,\n"
    flags = shlex.split(convert(text)[2].rpartition("add them with")[2])
    rows = convert(text, *flags)[1].splitlines()[1:]
    assert [row.split(",")[::2] for row in rows] == [
        ["day rate + night rate", v] for v in ("1.5", "2.5", "3.5")
    ]


def test_a_word_as_an_input_reads_back(convert):
    text = "time,kw,shift\n2024-01-15,1.5,early\n2024-01-16,2.5,night\n"
    out = convert(text, "--known-ahead", "shift=night")[1]
    assert [row.split(",")[3] for row in out.splitlines()] == ["shift=night", "0.0", "1.0"]
    assert convert(out, "--known-ahead", "shift=night")[1] == out


def test_a_refusal_exits_with_2_and_its_flag_settles_it(convert):
    text = "time,a,b\n2024-01-15,1.5,2.5\n"
    status, out, err = convert(text)
    assert (status, out) == (2, "")
    assert "--value" in err
    assert len(convert(text, "--value", "a", "--value", "b")[1].splitlines()) == 3
