"""Workbooks are read alike with and without the private name of openpyxl."""

import openpyxl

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
