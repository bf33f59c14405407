import pytest

from eeglight.io.tables.cells import decimal_mark, parse_number


@pytest.mark.parametrize(
    ("cells", "delimiter", "expected"),
    [
        (["1.234"], ",", 1.234),
        (["1,234"], ";", 1.234),
        (["0,234"], "\t", 0.234),
        (["1,234", "2.5"], ",", 1234),
        (["1.234", "2,5"], ";", 1234),
        (["1.234", "2.5"], ";", 1.234),
        (["1,234.5"], ",", 1234.5),
        (["1.234,5"], ";", 1234.5),
        (["1\u00a0234,5"], ";", 1234.5),
        (["1'234"], ";", 1234),
        (["1,5E+03"], ";", 1500),
    ],
)
def test_the_other_cells_settle_what_a_mark_means(cells, delimiter, expected):
    assert parse_number(cells[0], decimal_mark(cells, delimiter)) == expected


@pytest.mark.parametrize(("cell", "delimiter"), [("1,234", ","), ("1.234", ";"), ("1,234", "\t")])
def test_a_number_with_two_readings_is_refused(cell, delimiter):
    with pytest.raises(ValueError, match="thousands"):
        parse_number(cell, decimal_mark([cell, "7"], delimiter))


@pytest.mark.parametrize("cell", ["inf", "nan", "1_0", "1.2.3", "1e999", "1 2", ""])
def test_other_text_is_no_number(cell):
    with pytest.raises(ValueError, match="not a number"):
        parse_number(cell, ".")
