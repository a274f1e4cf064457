"""What a workbook says besides its values: formats, formulas, hidden rows and Solver's model."""

import re
import zipfile

import numpy as np
import openpyxl
import pytest
from openpyxl.workbook.defined_name import DefinedName
from spreadsheets import BASE, buyers, network, plants, save_book
from spreadsheets import grid as matrix

import scdlib as scd
from scdtools.sheets import books, grid


class WithoutPrivateNames:
    def __init__(self, page):
        self.title = page.title


def test_merged_cells_and_uncomputed_formulas_are_found_in_the_public_way(tmp_path, monkeypatch):
    book = openpyxl.Workbook()
    book.active.append([5, None, "=1+1"])
    book.active.merge_cells("A1:B1")
    book.save(tmp_path / "a.xlsx")
    (quick,) = books.read_workbook(tmp_path / "a.xlsx")

    find = books._read_layout
    monkeypatch.setattr(
        books, find.__name__, lambda page, *rest: find(WithoutPrivateNames(page), *rest)
    )
    (slow,) = books.read_workbook(tmp_path / "a.xlsx")
    assert list(slow.rows[1]) == list(quick.rows[1]) == [5, 5, grid.UNCOMPUTED]


def formatted(folder, tables, **formats):
    """A workbook in which ranges such as Plants_B2_B4 have number formats."""
    book = openpyxl.load_workbook(path := save_book(tables, folder))
    for name, shown in formats.items():
        sheet, first, last = name.split("_")
        for (cell,) in book[sheet][first:last]:
            cell.number_format = shown
    book.save(path)
    return path


@pytest.mark.parametrize(
    ("shown", "factor"),
    [
        ('#,##0\\ "Kč"', 1), ("#,##0.00 [$Kč-405]", 1), ('0" kr";-0" kr"', 1), ("[$K-455]0", 1),
        ('_("$"* #,##0_);_("$"* "-"_)', 1), ('"R"\\ 0', 1), ('0\\ "р."', 1), ('0.0,"k"', 1),
        ('[Red]0" MXN"', 1), ("0.00E+00", 1), ('0" k€"', 1e3), ("0\\k", 1e3), ('0" Tsd. €"', 1e3),
        ('"$"0.0"M"', 1e6), ('0" Mio. €/a"', 1e6), ('0" tis. Kč"', 1e3),
    ],
)  # fmt: skip
def test_the_text_of_a_format_is_read_whole(shown, factor, tmp_path):
    tables = network(Plants=plants(cost=factor))
    reading = scd.check(path := formatted(tmp_path, tables, Plants_B2_B4=shown))
    assert reading.instance == BASE
    assert any("multiplied" in note for note in reading.guesses) == (factor != 1)
    reading.write(tmp_path / "map.yaml")
    assert scd.check(path, mapping=tmp_path / "map.yaml").instance == BASE


def test_measures_in_formats_are_converted_as_those_in_headers_are(tmp_path):
    tables = network(Customers=buyers(size=0.001), Freight=matrix("€/l"))
    path = formatted(tmp_path, tables, Plants_C2_C4='0" m³"', Customers_B2_B5='0" l"')
    assert scd.check(path).instance.capacity.tolist() == [600_000, 900_000, 480_000]


def test_formats_that_differ_within_a_column(tmp_path):
    tables = network(Plants=plants().replace("5000", "5").replace("600", "0.6"))
    formats = {"Plants_B2_B2": '0"k"', "Plants_C2_C2": '0.0" t"', "Plants_C3_C4": '0" kg"'}
    path = formatted(tmp_path, tables, **formats)
    assert "--cell capacity.kg=X --cell capacity.t=X" in scd.check(path).questions[0]
    reading = scd.check(path, cells={"capacity.kg": 1, "capacity.t": 1000})
    assert reading.instance == BASE and "in 'k' by 1000" in str(reading.guesses)


def test_a_percent_sign_in_quotes_does_not_multiply(tmp_path):
    tables = network(Plants=plants("Plant,Fixed cost,Capacity,Reliability", more=[90] * 3))
    risk = ["taint_rate", "residual_taint_rate", "inspection_cost", "taint_penalty", "discard_cost"]
    path = formatted(tmp_path, tables, Plants_D2_D4='0" %"')
    assert scd.check(path, values=dict.fromkeys(risk, 0)).instance == BASE.replace(reliability=0.9)


def test_a_range_does_not_pass_over_a_scale_in_a_format(tmp_path):
    path = formatted(tmp_path, network(Plants=plants(cost=1000)), Plants_B2_B4='0" k€"')
    given = {"fixed_cost": "Plants!B2:B4", "capacity": "Plants!C2:C4"}
    (question,) = scd.check(path, ranges=given).questions
    assert "--cell 'fixed_cost.k€=N'" in question
    assert scd.check(path, ranges=given, cells={"fixed_cost.k€": 1000}).instance == BASE


@pytest.mark.parametrize(
    ("shown", "value", "kind", "unit"),
    [
        ("5 000 Kč", 5000, "currency", "Kč"), ("16 m³", 16, "float", "m³"), ("5k", 5, "float", "k"),
        ("5.0k", 5000, "float", ""), ("90 %", 90, "float", "%"), ("5.00E+03", 5000, "float", ""),
    ],
)  # fmt: skip
def test_an_ods_cell_has_the_unit_that_it_shows(shown, value, kind, unit):
    cell = books._number(value, books._format_of(shown, value, kind))
    assert cell == value and getattr(cell, "unit", "") == unit


def test_a_zero_is_no_value_of_a_formula_that_was_never_calculated(tmp_path):
    path = save_book(network(Freight=re.sub(r"\d\.?\d?", "=1-1", matrix())), tmp_path)
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    for flag in (b'fullCalcOnLoad="1"', b""):
        with zipfile.ZipFile(path, "w") as archive:
            for name, xml in parts.items():
                xml = re.sub(rb"</f><v ?(/>|></v>)", b"</f><v>0</v>", xml)
                archive.writestr(name, xml.replace(b'fullCalcOnLoad="1"', flag))
        if flag:
            (question,) = scd.check(path).questions
            assert "recalculate" in question and "in 11 more" in question
        else:
            reading = scd.check(path, tables={"lanes": "Freight"})  # zeros alone might be flows
            assert reading.instance == BASE.replace(shipping_cost=0)


def test_solvers_decision_cells_are_never_data(tmp_path):
    start = matrix(values=np.arange(1, 13).reshape(3, 4))
    path = save_book(network(Freight=None, Data=matrix(), **{"Ann's costs": start}), tmp_path)
    book = openpyxl.load_workbook(path)
    cells = "'Ann''s costs'!$B$2:$C$4,'Ann''s costs'!$D$2:$E$4"
    book["Ann's costs"].defined_names.add(DefinedName("solver_adj", attr_text=cells, hidden=True))
    book.save(path)
    assert scd.check(path).instance == BASE
    (question,) = scd.check(path, ranges={"shipping_cost": "Ann's costs!B2:E4"}).questions
    assert "a decision cell of Solver" in question


def test_hidden_rows_are_read_and_noted(tmp_path):
    book = openpyxl.load_workbook(path := save_book(network(), tmp_path))
    for row in (3, 4, 9):
        book["Customers"].row_dimensions[row].hidden = True
    book.save(path)
    reading = scd.check(path)
    assert reading.instance == BASE
    assert "Customers: hidden or filtered rows count too: 3-4'" in str(reading.guesses)
