"""What instances' CSV files and sweeps' tables share."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from scdtools.io.cells import GUARDED, find_delimiter, guard, unguard


@given(st.text("'=+-@\t\ra1"))
def test_a_guarded_cell_is_no_formula_and_comes_back(cell):
    assert not guard(cell).startswith(tuple("=+-@\t\r"))
    assert unguard(guard(cell)) == cell
    assert guard(cell) == cell or GUARDED.search(guard(cell))


@pytest.mark.parametrize(
    ("text", "candidates", "delimiter"),
    [
        ("a;b\n1,5;2,5\n", "\t;|,", ";"),
        ("name\nA\n", "\t;|,", ","),
        ('"a;b",c\n1,2\n', ",;", ","),
        ("open\nF1;F2\n", "", ","),
    ],
)
def test_the_delimiter_is_the_one_that_gives_even_rows(text, candidates, delimiter):
    assert find_delimiter(text, candidates) == delimiter
