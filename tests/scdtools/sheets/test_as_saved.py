"""Files as people save them give the same instance as clean ones, or a clear refusal."""

import re
import tempfile
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from networks import SHARED

import scdlib as scd
from scdtools.sheets.numerals import Style, parse_number

pytestmark = pytest.mark.filterwarnings("ignore::scdlib.InputNote")

CLEAN = {
    "facilities": "facility,fixed_cost,capacity\nZürich,1200.5,3000\n007,2500000,4000\n",
    "consumers": "consumer,demand\nNA,1500\nB,20.25\nC,7\n",
    "lanes": "facility,consumer,shipping_cost\nZürich,NA,1.5\nZürich,B,2\nZürich,C,3\n"
    "007,NA,4\n007,C,6\n",
}
PLAIN = scd.Instance(
    facilities=("Zürich", "007"), consumers=("NA", "B", "C"), fixed_cost=[1200.5, 2.5e6],
    capacity=[3000, 4000], demand=[1500, 20.25, 7], shipping_cost=[[1.5, 2, 3], [4, 0, 6]],
    lanes=[[1, 1, 1], [1, 0, 1]], reliability=1, taint_rate=0, residual_taint_rate=0,
    inspection_cost=0, taint_penalty=0, discard_cost=0,
)  # fmt: skip
RISK = {"taint_rate": 0.2, "residual_taint_rate": 0.05, "inspection_cost": 9}
RISK |= {"taint_penalty": 50, "discard_cost": 2}


@pytest.fixture
def read(tmp_path):
    """Read the clean files, with some replaced, or removed by None. Notes go to `read.notes`."""

    def read(files=(), codec="utf-8", **options):
        for name, text in (CLEAN | dict(files)).items():
            if text is not None:
                (tmp_path / f"{name}.csv").write_bytes(text.encode(codec))
        read.notes = []
        return scd.read(tmp_path, note=read.notes.append, **options)

    return read


def each(change):
    return {name: change(text) for name, text in CLEAN.items()}


def swap(table, old, new):
    assert old in CLEAN[table]
    return {table: CLEAN[table].replace(old, new)}


def with_column(header, first, second):
    lines = zip(CLEAN["facilities"].splitlines(), (header, first, second), strict=True)
    return {"facilities": "".join(f"{line},{cell}\n" for line, cell in lines)}


FORMS = {
    "clean": {},
    "tabs": each(lambda t: t.replace(",", "\t")),
    "semicolons": each(lambda t: t.replace(",", ";")),
    "decimal commas": each(lambda t: t.replace(",", ";").replace(".", ",")),
    "quoted decimal commas": each(lambda t: re.sub(r"(\d+)\.(\d+)", r'"\1,\2"', t)),
    "sep line": each(lambda t: "sep=|\n" + t.replace(",", "|")),
    "old line ends": each(lambda t: t.replace("\n", "\r")),
    "padded quotes": each(lambda t: re.sub(r"([^,\n]+)", r' "\1" ', t)),
    "titles": each(lambda t: "Network study, 2025\nDemand\n\n" + t.replace("\n", "\n,,\n")),
    "extra columns": each(lambda t: t.replace("\n", ",remark\n")),
    "margin": each(lambda t: "".join(f",{line},,\n" for line in t.splitlines())),
    "row order": {"lanes": "shipping_cost,consumer,facility\n6,C,007\n4,NA,007\n3,C,Zürich\n"
                  "2,B,Zürich\n1.5,NA,Zürich"},
    "dollars": swap("facilities", "1200.5,3000\n007,2500000", '"$1,200.50","3,000"\n007,2.5e6'),
    "euros": {"facilities": "facility;fixed_cost;capacity\nZürich;1.200,50 €;3.000\n"
              "007;EUR 2\u00a0500\u00a0000;4'000\n"},
    "headers": swap("facilities", "facility,fixed_cost,capacity", "PLANT,Fixed Cost ($/yr),maxCap"),
    "thousands in header": {"facilities": "Site,Fixed cost ($000),Cap\nZürich,1.2005,3000\n"
                            "007,2500,4000"},
    "synonyms": {"consumers": None, "lanes": None,
                 "Stores": CLEAN["consumers"].replace("consumer,demand", "Store ID,Annual demand"),
                 "x": CLEAN["lanes"].replace("facility,consumer,shipping_cost", "From,To,Freight")},
    "keys by content": swap("lanes", "facility,consumer", "a,b"),
    "matrix": {"lanes": "Freight rates\n,NA,B,C\nZürich,1.5,2,3\n007,4,,6\n"},
    "matrix turned": {"lanes": None, "freight": "to,007,Zürich\nC,6,3\nB,-,2\nNA,4,1.5\n",
                      "distances": "to,007,Zürich\nC,9,9\nB,9,9\nNA,9,9\n"},
    "matrix with remarks": {"lanes": "Region,C,Plant,NA,B,Notes\nEU,$3,Zürich,1.5,2,\n"
                            "US,6,007,4,,new"},
    "decomposed accents": swap("lanes", "ü", "u\u0308"),
    "units without brackets": swap("lanes", "shipping_cost", "Shipping cost per case"),
    "costs per hundred": {"lanes": "from,to,Freight ($/100 units)\nZürich,NA,150\nZürich,B,200\n"
                          "Zürich,C,300\n007,NA,400\n007,C,600"},
    "numbered rows": {"consumers": "#,Town,demand\n1,NA,1500\n2,B,20.25\n3,C,7"},
    "other files": {"scratch": '"never closed\n1,2'},
}  # fmt: skip


@pytest.mark.parametrize("form", FORMS)
def test_the_form_of_a_file_does_not_matter(read, form):
    assert read(FORMS[form]) == PLAIN


@pytest.mark.parametrize("codec", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
def test_nor_does_its_encoding(read, codec):
    assert read(codec=codec) == PLAIN
    assert any("read as cp1252" in note for note in read.notes) == (codec == "cp1252")


@pytest.mark.parametrize(
    ("name", "codec", "options"),
    [
        ("Новосибирск", "cp1251", {}),
        ("Łódź", "cp1250", {}),
        ("Győr", "cp1250", {"encoding": "cp1250"}),
    ],
)
def test_other_code_pages(read, name, codec, options):
    assert read(each(lambda t: t.replace("Zürich", name)), codec, **options).facilities[0] == name


@pytest.mark.parametrize(
    "column",
    [
        ("reliability", "93%", "100 %"),
        ("Reliability (%)", "93", "100"),
        ("Failure probability", "7%", "0"),
        ("reliability", "0.93", ""),
    ],
)
def test_rates_and_given_values(read, column):
    values = RISK | ({} if column[2] else {"reliability": "100%"})
    assert read(with_column(*column), values=values) == PLAIN.replace(reliability=[0.93, 1], **RISK)


def test_guesses_defaults_and_absent_lanes_are_reported(read):
    read(FORMS["synonyms"] | with_column("Manager", "x", "y") | {"old": "a,b\n1,2"})
    for part in (
        "took Stores.csv for the consumers", "'Freight' as shipping_cost", "ignored old.csv",
        "ignored the column 'Manager'", "plain facility location", "1 of 6 lanes", "007 to B",
    ):  # fmt: skip
        assert part in "\n".join(read.notes)


def test_any_name_can_be_mapped(read):
    files = {
        "consumers": None,
        "Kunden": "Nr,Kunde,Bedarf,demand\n1,NA,1500,0\n2,B,20.25,0\n3,C,7,0",
    }
    columns = {"demand": "bedarf", "consumers.consumer": "Kunde"}
    assert read(files, tables={"consumers": "Kunden.csv"}, columns=columns) == PLAIN


@pytest.mark.parametrize(("decimal", "demand"), [("point", 1500), ("comma", 1.5)])
def test_the_user_settles_the_decimal_mark(read, decimal, demand):
    files = each(lambda t: re.sub(r"\.\d+", "", t).replace("1500", '"1,500"'))
    assert read(files, decimal=decimal).demand[0] == demand


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"consumers": "consumer;demand\nNA;1.500\nB;20\nC;7"}, "row 2 .* could mean 1500 or 1.5"),
        ({"consumers": "consumer;demand\nNA;1,5\nB;2,5\nC;7.5"}, "row 4 .*decimal mark"),
        ({"consumers": "consumer,demand,note\nNA,1,500,\nB,20,\nC,7,"}, "row 2 has a value under"),
        (with_column("Reliability (%)", 0.9, 0.8), "header says percent, but no value is above 1"),
        (with_column("reliability", 0.9, 0.8), "taint_rate is missing.*--set taint_rate"),
        (with_column("Capacity (t)", 1, 2), "capacity occurs twice"),
        (with_column("repair_cots", 1, 2), "did you mean 'repair_cost'"),
        ({"lanes": ",NA,B,Cc\nZürich,1,2,3\n007,4,5,6"}, "row 2, column Cc: .*did you mean 'C'"),
        ({"lanes": ",NA,B,C\nZürich,1,two,3\n007,4,5,6"}, "row 2, column B: 'two' is not"),
        ({"lanes": ",NA,B,B\nZürich,1,2,3\n007,4,5,6"}, "duplicate"),
        ({"lanes": None, "a": CLEAN["lanes"], "b": ",NA\n007,9"}, "a.csv or b.csv.*--table"),
        (swap("lanes", "shipping_cost", "Rate ($/km)"), "cost per distance"),
        (swap("lanes", "1.5", "€1.5") | swap("facilities", "1200", "$1200"), r"mix \$ and €"),
        (swap("facilities", "1200.5", "€1.200"), "could mean 1200 or 1.2"),
        ({"lanes": "NA\n1,Zürich"}, "column facility is missing"),
        ({"lanes": None, "km": FORMS["matrix"]["lanes"]}, "these are distances"),
        (swap("facilities", "3000", "z") | swap("lanes", "1.5", "?"), "2 problems"),
    ],
)
def test_what_is_ambiguous_or_wrong_is_refused(read, files, message):
    with pytest.raises(scd.InputError, match=message):
        read(files)


def test_a_square_matrix_over_shared_names_needs_its_corner(read):
    files = {"consumers": "consumer,demand\nZürich,1\n007,1"}
    matrix = ",Zürich,007\nZürich,1,2\n007,3,4"
    for corner, cost in (("Plant", 2), ("From \\ To", 2), ("Customer", 3)):
        assert read(files | {"lanes": corner + matrix}).shipping_cost[0, 1] == cost
    with pytest.raises(scd.InputError, match="could be read either way"):
        read(files | {"lanes": matrix})


def test_each_lane_cost_may_have_a_matrix(read):
    values = {"reliability": 0.9} | {k: v for k, v in RISK.items() if k != "taint_penalty"}
    instance = read({"Taint penalty": ",Zürich,007\nNA,7,8\nB,9,\nC,1,2"}, values=values)
    assert instance.taint_penalty.tolist() == [[7, 9, 1], [8, 0, 2]]
    with pytest.raises(scd.InputError, match="no taint_penalty for the lane 007 to C"):
        read({"Taint penalty": ",Zürich,007\nNA,7,8\nB,9,\nC,1,"}, values=values)


@pytest.mark.parametrize(
    "files",
    [
        swap("lanes", "shipping_cost", "Distance (km)"),
        {"lanes": None, "Distances km": FORMS["matrix"]["lanes"]},
    ],
)
def test_costs_from_distances(read, files):
    doubled = PLAIN.replace(shipping_cost=2 * PLAIN.shipping_cost)
    assert read(files, values={"cost_per_km": 2}) == doubled
    with pytest.raises(scd.InputError, match="calls for cost_per_km"):
        read(files, values={"cost_per_mile": 2})


def test_numbered_places_are_told_apart_by_their_headers(read):
    files = {"facilities": "plant,fixed_cost,capacity\n1,1,9\n2,1,9"}
    files["consumers"] = "warehouse,demand\n1,1\n2,1"
    files["lanes"] = "warehouse,plant,Fracht\n1,1,1\n1,2,2\n2,1,3\n2,2,4"
    instance = read(files, columns={"shipping_cost": "Fracht"})
    assert instance.shipping_cost.tolist() == [[1, 3], [2, 4]]


def test_costs_from_coordinates(read):
    files = {"facilities": "plant,fixed_cost,capacity,lat,lng\nPole,1,9,90,0", "lanes": None}
    files["consumers"] = "city,demand,lat,lng\nEquator,1,0,-70\nCamp,1,90,5"
    km, miles = (read(files, values={rate: 2}) for rate in ("cost_per_km", "cost_per_mile"))
    assert km.shipping_cost[0] == pytest.approx([2 * 10_007.56, 0], abs=0.1)
    assert miles.shipping_cost * 1.609344 == pytest.approx(km.shipping_cost)
    files["consumers"] += "\nLost,1,,5"
    with pytest.raises(scd.InputError, match=r"row 4 \(Lost\), column lat: the cell is blank"):
        read(files, values={"cost_per_km": 2})


def test_frames_may_have_an_index_and_a_matrix():
    plants = pd.DataFrame(
        {"Fixed cost": [1200.5, 2.5e6], "Capacity": [3000, 4000]}, PLAIN.facilities
    )
    buyers = pd.DataFrame({"Customer": PLAIN.consumers, "Demand": ["1 500", 20.25, np.int64(7)]})
    rates = pd.DataFrame([[1.5, 2, 3], [4, None, 6]], PLAIN.facilities, PLAIN.consumers)
    for lanes in (rates, rates.T, rates.stack().dropna().to_frame("freight")):
        assert scd.Instance.from_frames(plants, buyers, lanes) == PLAIN
    with pytest.raises(scd.InputError, match="lanes: expected a DataFrame, not list"):
        scd.Instance.from_frames(plants, buyers, [])


@pytest.fixture
def book(tmp_path):
    """A workbook with a title, a formula, a percentage, and the number 7 shown as 007."""
    book = openpyxl.Workbook()
    for name, rows in {
        "Plants": [["Our plants"], [], ["Plant", "Fixed cost", "Capacity", "Reliability (%)"],
                   ["Zürich", 1200.5, 3000, 0.93], [7, "$2,500,000", 4000, 1]],
        "Customers": [["Name", "Demand"], ["NA", 1500], ["B", 20.25], ["C", 7]],
        "Rates": [[None, "NA", "B", "C"], ["Zürich", 1.5, "=1+1", 3], ["007", 4, None, 6]],
    }.items():  # fmt: skip
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    for cell, shown in (("A5", "000"), ("D4", "0%"), ("D5", "0%")):
        book["Plants"][cell].number_format = shown
    book.save(tmp_path / "book.xlsx")
    return tmp_path / "book.xlsx"


def rewrite(path, change):
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in parts.items():
            archive.writestr(name, change(data))


def test_a_formula_counts_only_with_its_stored_value(book):
    with pytest.raises(scd.InputError, match=r"Rates, row 2, column B: .*no stored value"):
        scd.read(book, values=RISK)
    rewrite(book, lambda xml: re.sub(rb"</f><v ?(/>|></v>)", b"</f><v>2</v>", xml))
    assert scd.read(book, values=RISK) == PLAIN.replace(reliability=[0.93, 1], **RISK)


def test_someone_elses_workbook_is_never_replaced(book):
    before = book.read_bytes()
    for write in (PLAIN.write, scd.solve(PLAIN).report):
        with pytest.raises(scd.InputError, match="choose another name"):
            write(book)
    assert book.read_bytes() == before


def test_the_template_explains_each_header(tmp_path):
    PLAIN.write(tmp_path / "template.xlsx")
    book = openpyxl.load_workbook(tmp_path / "template.xlsx")
    assert all(cell.comment.text for name in CLEAN for cell in book[name][1])
    assert {"shortage_cost", "repair_cost"} < {cell.value for cell in book["guide"]["B"]}


def test_sizes_are_limited(read, tmp_path, book, monkeypatch):
    names = "\n".join(f"n{i},1,1" for i in range(3200))
    large = {"facilities": "facility,fixed_cost,capacity\n" + names, "lanes": None}
    with pytest.raises(scd.InputError, match="facilities × consumers: 10,240,000 is past"):
        read(large | {"consumers": "consumer,demand,x\n" + names}, values={"shipping_cost": 1})
    with (tmp_path / "lanes.csv").open("wb") as file:
        file.truncate(250_000_001)
    with pytest.raises(scd.InputError, match="past the limit of 250,000,000"):
        scd.read(tmp_path)
    monkeypatch.setattr("scdtools.sheets.books.MOST_BYTES", 1_000_000)
    rewrite(book, lambda xml: xml + b" " * 200_000)
    assert book.stat().st_size < 20_000
    with pytest.raises(scd.InputError, match="unpacked size"):
        scd.read(book)


@given(st.integers(0, 10**13), st.sampled_from([",.", ".,", " ,", "'."]), st.sampled_from("$€ "))
def test_a_written_amount_is_read_exactly(cents, marks, sign):
    text = f"{sign}{cents / 100:,.2f}".translate(str.maketrans(",.", marks))
    assert parse_number(text, "demand", Style()) == cents / 100


CELLS = ["", "x", "-1", "1e999", "9e999%", "1,234", "5%", "Total", "NA", "007", '"', ";", "\n"]
CELLS += ["facility", "consumer", "demand", "lat", "reliability", "scenario", "cost (%)", "\0"]


@pytest.mark.parametrize("form", ["clean", "matrix", "titles"])
@given(st.data())
def test_any_edit_gives_an_instance_or_an_input_error(form, data):
    files = {name: re.split("([,\n])", text) for name, text in (CLEAN | FORMS[form]).items()}
    for _ in range(data.draw(st.integers(1, 4))):
        parts = files[data.draw(st.sampled_from(list(files)))]
        parts[data.draw(st.integers(0, len(parts) - 1))] = data.draw(st.sampled_from(CELLS))
    with tempfile.TemporaryDirectory() as folder:
        for name, parts in files.items():
            Path(folder, f"{name}.csv").write_text("".join(parts), encoding="utf-8")
        try:
            assert isinstance(scd.read(folder), scd.Instance)
        except scd.InputError as error:
            assert ".csv" in str(error)


@given(st.integers(0, 3000), st.binary(min_size=1, max_size=2))
def test_a_damaged_workbook_gives_an_instance_or_an_input_error(place, damage):
    with tempfile.TemporaryDirectory() as folder:
        PLAIN.write(path := Path(folder, "book.xlsx"))
        rewrite(path, lambda x: x[:place] + damage + x[place + 1 :] if b"<sheetData" in x else x)
        try:
            assert isinstance(scd.read(path), scd.Instance)
        except scd.InputError as error:
            assert "book.xlsx" in str(error)


@pytest.mark.skipif(not (SHARED / "public").is_dir(), reason="no public data")
@pytest.mark.parametrize(
    ("path", "ignore", "optimum"),
    [
        ("plants", [], 210_500),
        ("distribution-centres", ["unit_handling_cost"], 7_760_934.163),
        (
            "distribution-centres/supply_chain_data.xlsx",
            ["unit_handling_cost", "Cost_Plant_to_DC"],
            7_760_934.163,
        ),
    ],
)
def test_public_data_is_asked_only_about_costs_that_its_optimum_leaves_out(path, ignore, optimum):
    questions = scd.check(path := SHARED / "public" / path).questions
    assert [question.rpartition("--ignore ")[2] for question in questions] == ignore
    assert scd.solve(scd.read(path, ignore=ignore)).cost == pytest.approx(optimum, rel=1e-9)


def test_naming_both_costs_settles_which_costs_count(tmp_path):
    (tmp_path / "sites.csv").write_text("site,rent,capacity,handling cost\nA,10,5,3\nB,20,5,1\n")
    (tmp_path / "shops.csv").write_text("customer,demand\nX,2\nY,1\n")
    (tmp_path / "lanes.csv").write_text("site,customer,freight\nA,X,1\nA,Y,2\nB,X,1\nB,Y,1\n")
    with pytest.raises(scd.InputError, match="'handling cost' looks like a cost"):
        scd.read(tmp_path, columns={"fixed_cost": "rent"})
    notes, columns = [], {"fixed_cost": "rent", "shipping_cost": "freight"}
    assert scd.solve(scd.read(tmp_path, columns=columns, note=notes.append)).cost == 14
    assert any("handling cost" in note for note in notes)


@pytest.mark.parametrize(
    ("tables", "optimum"),
    [
        ({"lanes": "origin,destination,unit cost\nA,X,1\n,Y,2\nB,X,4\n,Y,4"}, 14),
        ({"lanes": "origin,destination,cost per unit\nA,X,1\nB,Y,2"}, 34),
        (
            {
                "sites": None,
                "lanes": "site,fixed cost,capacity,customer,unit cost\n"
                "A,10,5,X,2\nA,10,5,Y,2\nB,20,5,X,1\nB,20,5,Y,1",
            },
            16,
        ),
    ],
    ids=["origins left blank", "one lane each", "a flat export with one rate for each site"],
)
def test_the_cost_of_a_lane_is_not_also_taken_for_that_of_production(tmp_path, tables, optimum):
    places = {
        "sites": "site,fixed cost,capacity\nA,10,5\nB,20,5",
        "shops": "customer,demand\nX,2\nY,1",
    }
    for name, text in (places | tables).items():
        if text:
            (tmp_path / f"{name}.csv").write_text(text)
    instance = scd.read(tmp_path)
    assert instance.production_cost is None and scd.solve(instance).cost == optimum
