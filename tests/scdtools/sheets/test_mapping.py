"""Mappings written by hand, `scd check`, and the kinds of workbook."""

import shutil
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from networks import CHECKOUT
from spreadsheets import BASE, buyers, grid, network, pairs, plants, save_book, save_folder

import scdlib as scd
from scdtools.cli import main

PLACES = """
facilities: {sheet: Plants, facility: "A2:A", fixed_cost: "B2:B", capacity: "C2:C"}
consumers: {sheet: Customers, consumer: "A2:A", demand: "B2:B"}
"""
LANES = """
lanes:
  sheet: Freight
  facility: A2:A
  consumer: B1:E1
  shipping_cost: B2:E
"""


@pytest.fixture
def read(tmp_path):
    def read(tables, mapping, **options):
        shutil.rmtree(tmp_path / "net", ignore_errors=True)
        (tmp_path / "map.yaml").write_text(mapping, "utf-8")
        read.notes = []
        folder = save_folder(tables, tmp_path)
        return scd.read(folder, mapping=tmp_path / "map.yaml", note=read.notes.append, **options)

    return read


def test_nothing_that_a_mapping_states_is_guessed(read):
    tables = network(
        Plants=plants("Demand,Capacity (kt),Fixed cost ($M)"),
        Customers=buyers("Total,Fixed cost (000)"),
        Duties=grid(cost=2),
    )
    assert read(tables, PLACES + LANES) == BASE
    assert "ignored Duties.csv" in read.notes


def test_what_it_does_not_state_is(read):
    tables = network(Customers=None, x="Bern;Linz;Metz;Pisa\n0,5;1;0,75;1,25")
    mapping = "consumers:\n  sheet: x\n  consumer: A1:D1\n  demand: A2:D2 * 240"
    assert read(tables, mapping) == BASE


def test_numbers_with_no_names_at_all(read):
    costs = "\n".join(row.partition(",")[2] for row in grid().split("\n")[1:])
    tables = {"c": costs, "f": "5000,600\n7500,900\n3200,480", "d": "120,240,180,300"}
    mapping = """
    facilities: {sheet: f, facility: rows, fixed_cost: "A1:A3", capacity: "B1:B3"}
    consumers: {sheet: d, consumer: columns, demand: "A1:D1"}
    lanes: {sheet: c, facility: rows, consumer: columns, shipping_cost: "A1:D3"}
    """
    assert read(tables, mapping) == BASE.replace(facilities=[*"123"], consumers=[*"1234"])


def test_a_sheet_for_each_plant(read):
    tables, mapping = network(Freight=None), PLACES + "lanes:\n"
    for name, costs in zip(BASE.facilities, BASE.shipping_cost, strict=True):
        tables[name] = buyers("To,Orders,Cents", more=list(100 * costs))
        mapping += f"  - sheet: {name}\n    facility: named {name}\n    consumer: A2:A\n"
        mapping += "    shipping_cost: C2:C / 100\n"
    assert read(tables, mapping) == BASE
    assert "Oslo.csv: ignored the column 'Orders' (B)" in read.notes


def test_skipped_rows_and_those_beyond_a_range_are_reported(read):
    tables = network(Customers=buyers().replace("Metz", "North,360\nMetz") + "\nYork,5")
    mapping = PLACES.replace('"A2:A", demand: "B2:B"', '"A2:A6", demand: "B2:B6", skip: 4')
    assert read(tables, mapping + LANES) == BASE
    assert "Customers.csv: skipped row 4 ('North 360'), 7 ('York 5')" in read.notes


def test_the_manuals_mapping_reads_the_layout_that_it_describes(read):
    manual = (CHECKOUT / "docs" / "formats.md").read_text("utf-8")
    sites = "\n".join(f"P{i},{name},{i},10" for i, name in enumerate("ABC-DE", 1))
    rates = "\n".join(f"{name},1,,-,4,5" for name in "ABCDE")
    tables = {"Plants": f"t\nt\nt\n{sites}", "Freight": f",v,w,x,y,z\n{rates}\n\nd,1,2,3,4,5"}
    instance = read(tables, manual.split("```yaml")[1].split("```")[0])
    assert instance.fixed_cost.tolist() == [1000, 2000, 3000, 5000, 6000]
    assert instance.lanes[4].tolist() == [True, False, True, True, True]
    assert instance.shipping_cost[4].tolist() == [1, 0, 0, 4, 5]


def test_a_capacity_may_be_unlimited_and_costs_may_add_up(read):
    mapping = """
    facilities:
      - {sheet: Rent, facility: "A2:A", fixed_cost: "B2:B", add: yes}
      - {sheet: Plants, facility: "A2:A", fixed_cost: "B2:B", capacity: unlimited}
    """
    found = read(network(Rent="a,b\nOslo,1\nRiga,2"), mapping)
    assert found == BASE.replace(fixed_cost=[5001, 7502, 3200], capacity=840)


def test_options_go_before_the_mappings_values(read):
    mapping = PLACES + "lanes: none\nset: {shipping_cost: 2, shortage_cost: 9}"
    instance = read(network(), mapping, values={"shipping_cost": 3})
    assert instance == BASE.replace(shipping_cost=3, shortage_cost=9)
    with pytest.raises(scd.InputError, match="change its lines instead"):
        read(network(), mapping, columns={"demand": "Demand"})


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("lanes:", "lane:", "did you mean 'lanes'"),
        ("shipping_cost", "shiping_cost", "did you mean 'shipping_cost'"),
        ("Freight", "Fracht", "'Fracht' must be one of: Customers.csv, Freight.csv"),
        ("  sheet: Freight\n", "", "needs a line `sheet: NAME`"),
        ("B2:E\n", "B2:D\n", "differ in length"),
        ("B2:E\n", "B2:E * lots\n", "'lots' is no range"),
        ("B2:E\n", "B2:E / 0\n", "'0' is no range"),
        ("B2:E\n", "B2:ZZZ9999999\n", "past the limit"),
        ("B2:E\n", "B2:E\n  shipping_cost: B2\n", "line 10: shipping_cost is given twice"),
        ("B2:E\n", "B2:E\n  skip: the last\n", "expected rows or columns"),
        ("B2:E\n", "B2:E\n  cells: [1]\n", "under cells"),
        ("B2:E\n", "B2:E\n bad: [\n", "map.yaml, line 10: expected"),
        ("  consumer: B1:E1\n", "", "column consumer is missing"),
        ("B1:E1", "Customer", "expected a range such as A2:A9"),
        ("B1:E1", "B2:E2", "unknown consumer '3'"),
    ],
)
def test_a_wrong_line_is_named(read, old, new, message):
    with pytest.raises(scd.InputError, match=message):
        read(network(), PLACES + LANES.replace(old, new))


def test_check_shows_what_became_what(tmp_path, capsys):
    tables = network(Plants="Sites\n" + plants("Depot,Fixed (k$),Capacity,Boss", 1000, more="ABC"))
    assert main(["check", str(save_folder(tables | {"Staff": "a,b\n1,2"}, tmp_path))]) == 0
    lines = [" ".join(line.split()) for line in capsys.readouterr().out.splitlines()]
    assert {
        "facilities: 3 from Plants.csv",
        "fixed_cost B3:B * 1000 Fixed (k$) 3,200 7,500 15,700",
        "Oslo 5,000 600",
        "shipping_cost B2:E 2 9",
        "- Plants.csv: ignored the column 'Boss' (D)",
        "- Plants.csv: skipped row 1 ('Sites')",
        "- ignored Staff.csv",
        "Capacity is 1,980 in all, and demand 840.",
    } <= set(lines)


def test_a_question_is_answered_in_the_written_mapping(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    save_folder(network(Plants=plants("Plant,Fixed cost (elfu),Capacity", 1000)), tmp_path)
    assert main(["check", "net", "--write", "map.yaml"]) == 1
    assert "`fixed_cost: B2:B * X`" in capsys.readouterr().out
    assert main(["solve", "net", "--mapping", "map.yaml"]) == 1
    assert "open question" in capsys.readouterr().err

    text = Path("map.yaml").read_text("utf-8")
    text = text[text.index("facilities:") :].replace("fixed_cost: B2:B", "fixed_cost: B2:B * 1e+3")
    Path("map.yaml").write_text(text, "utf-8")
    assert main(["check", "net", "--write", "map.yaml"]) == 1
    assert "may hold your corrections" in capsys.readouterr().err
    assert main(["export", "net", "net.mps", "--mapping", "map.yaml"]) == 0
    assert scd.read("net", mapping="map.yaml") == BASE


def test_a_draft_of_what_is_not_understood_shows_the_lines_to_write(tmp_path):
    reading = scd.check(save_folder({"a": "1,2\n3,4"}, tmp_path))
    reading.write(tmp_path / "map.yaml")
    assert reading.instance is None and "found no table of facilities" in reading.questions[0]
    assert "#     demand: B2:B" in (tmp_path / "map.yaml").read_text("utf-8")


def test_any_text_survives_in_a_mapping(tmp_path):
    name = "a #b: {c} 'é'"
    path = save_book({name.replace(":", ""): plants(), "C": buyers(), "L": grid()}, tmp_path)
    book = openpyxl.load_workbook(path)
    book.worksheets[1]["B1"] = "Fixed cost\n(estimated: # rent)"
    book["L"]["B2"] = name
    book.save(path)
    (reading := scd.check(path, cells={name: 3})).write(tmp_path / "map.yaml")
    assert scd.read(path, mapping=tmp_path / "map.yaml") == reading.instance == BASE


def test_a_workbook_for_each_table(tmp_path):
    save_book({"in $000": plants(cost=1000)}, tmp_path, "plants.xlsx")
    save_book({"Sheet1": buyers(), "Rates": pairs()}, tmp_path, "sales.xlsx")
    (tmp_path / "~$plants.xlsx").write_bytes(b"a lock")
    assert scd.read(tmp_path) == BASE


def test_a_report_in_the_folder_is_no_input(tmp_path):
    folder = save_folder(network(), tmp_path)
    scd.solve(BASE.replace(demand=7)).report(folder / "report.xlsx")
    assert scd.read(folder) == BASE


def test_a_number_typed_in_thousands_shows_it_by_its_format(tmp_path):
    book = openpyxl.load_workbook(path := save_book(network(Plants=plants(cost=1000)), tmp_path))
    for row in (2, 3, 4):
        book["Plants"].cell(row, 2).number_format = '$0.0"k"'
        book["Plants"].cell(row, 3).number_format = '0.0,"k"'  # this one only divides for show
    book.save(path)
    assert scd.read(path) == BASE


# Both hold a merged cost, a percentage, a hidden sheet, and an error in place of Graz to Pisa.
RISK = {"taint_rate": 0.2, "residual_taint_rate": 0, "inspection_cost": 1}
RISK |= {"taint_penalty": 9, "discard_cost": 1}
AWKWARD = BASE.replace(
    shipping_cost=np.where(BASE.shipping_cost == 5, 3, BASE.shipping_cost), reliability=0.9, **RISK
)


def save_ods(path):
    def cell(text):
        if text == "+":
            return "<t:covered-table-cell/>"
        kind, value, span = "string", "", text.startswith("3&")
        if text[:1].isdigit():
            kind, value = "percentage" if "%" in text else "float", text.strip("&%")
        more = f' o:value="{value}"' * bool(value) + ' t:number-columns-spanned="2"' * span
        return (
            f'<t:table-cell o:value-type="{kind}"{more}><x:p>{text.strip("&")}</x:p></t:table-cell>'
        )

    padding = '<t:table-cell t:number-columns-repeated="16000"/></t:table-row>'
    tables = network(
        Plants=plants("Plant,Fixed cost,Capacity,Reliability (%)", more=["0.9%"] * 3),
        Freight=grid().replace("3,5", "3&,+").replace("2.5", "#REF!"),
        facilities=plants(cost=2),
    )
    body = ""
    for name, text in tables.items():
        rows = ("".join(map(cell, line.split(","))) for line in text.split("\n"))
        body += f'<t:table t:name="{name}" t:style-name="{name}">'
        body += "".join(f"<t:table-row>{row}{padding}" for row in rows)
        body += f'<t:table-row t:number-rows-repeated="1000000">{padding}</t:table>'
    spaces = {"o": "office", "t": "table", "x": "text", "s": "style"}
    urn = "urn:oasis:names:tc:opendocument:xmlns"
    names = " ".join(f'xmlns:{short}="{urn}:{name}:1.0"' for short, name in spaces.items())
    style = '<s:style s:name="facilities"><s:table-properties t:display="false"/></s:style>'
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("content.xml", f"<o:document {names}>{style}{body}</o:document>")
    return path


@pytest.mark.parametrize("kind", ["xls", "ods"])
def test_other_kinds_of_workbook(kind, tmp_path):
    path = (
        Path(__file__).with_name("awkward.xls") if kind == "xls" else save_ods(tmp_path / "a.ods")
    )
    with pytest.raises(scd.InputError, match="row 4, column Pisa: '#REF!' is not a number"):
        scd.read(path, values=RISK)
    assert scd.read(path, values=RISK, cells={"#REF!": 2.5}) == AWKWARD
