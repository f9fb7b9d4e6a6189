import numpy as np
import pytest

from stream_lf.errors import InputError
from tests.files.columns.test_columns import OTHERS, READINGS, file_of


def test_inputs(load):
    text = file_of(
        "Last,Temperatur (°C),Feiertag,Wind", READINGS, OTHERS, ["", "Neujahr", "", ""], OTHERS
    )
    inputs = load(text, inputs=("wind",)).samples().inputs
    assert {name: column.tolist() for name, column in inputs.items()} == {
        "temperature": OTHERS,
        "holiday": [0, 1, 0, 0],
        "wind": OTHERS,
    }
    with pytest.raises(InputError, match="no column 'sun' for --input"):
        load(text, inputs=("sun",))


def test_last_rows_with_only_inputs_are_kept(load):
    result = load(file_of("value,temperature", [1, 2, "", ""], OTHERS))
    assert result.values() == [1, 2, None, None]
    assert result.samples().inputs["temperature"].tolist() == OTHERS


@pytest.mark.parametrize(
    ("column", "name", "scale"),
    [
        ("Temperature", "Temperature", 1),
        ("irradiance", "IRRADIANCE", 1),
        ("GHI (kW/m2)", "irradiance", 1000),
        ("windspeed_80m (kn)", "wind_speed", 1852 / 3600),
        ("Wind speed mph", "Wind_Speed", 0.44704),
        ("wind_speed_120m (m/s)", "wind_speed", 1),
    ],
)
def test_known_inputs_have_one_name_and_one_unit(load, column, name, scale):
    inputs = load(file_of(f"North,{column}", READINGS, OTHERS), inputs=(name,)).samples().inputs
    assert list(inputs) == [name.lower()]
    np.testing.assert_allclose(inputs[name.lower()], np.multiply(OTHERS, scale))


def test_sunshine_is_offered_and_never_taken_for_the_load(load):
    result = load(file_of("plant,irradiance", READINGS, OTHERS))
    assert (result.names, result.samples().inputs) == (["plant"], {})
    assert "--known-ahead irradiance would use it" in result.summary
    with pytest.raises(InputError, match="looks like the weather"):
        load(file_of("irradiance", OTHERS))


SHIFTS = ["early", "Night", "", "n/a"]


def test_an_input_of_words_is_refused_with_its_cure(load):
    with pytest.raises(
        InputError, match=r"'shift' holds words \('early', 'Night'\).*'shift=early'"
    ):
        load(file_of("load,shift", READINGS, SHIFTS), inputs=("shift",))


def test_a_word_is_the_same_input_in_any_export(load):
    names = ("Shift=night", "shift=late")
    short = load(file_of("load,shift", READINGS, SHIFTS), inputs=names)
    longer = load(
        file_of("load,shift", READINGS * 2, [*SHIFTS, "day", "late", "x", "night"]), inputs=names
    )
    np.testing.assert_equal(
        short.samples().inputs, {names[0]: [0, 1, 0, np.nan], names[1]: [0, 0, 0, np.nan]}
    )
    np.testing.assert_equal(longer.samples()[:4].inputs, short.samples().inputs)
    assert "'shift' is never 'late'" in short.summary


def test_a_switch_needs_no_word(load):
    text = file_of("load,oven", READINGS, ["on", "OFF", "off", "On"])
    assert load(text, inputs=("oven",)).samples().inputs["oven"].tolist() == [1, 0, 0, 1]
