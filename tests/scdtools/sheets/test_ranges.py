"""Pointing at cells, and what is shown when a layout is not understood."""
# ruff: noqa: E501 (a case is easiest to read on one line)

import re

import pandas as pd
import pytest
from networks import CHECKOUT
from spreadsheets import (
    BASE,
    assert_same,
    beside,
    buyers,
    grid,
    keywords,
    lines,
    network,
    pairs,
    plants,
    save_book,
    save_folder,
)

import scdlib as scd
from scdtools.cli import main

SOLVER = """Depot study
,,Shops
Rates,,Bern,Linz,Metz,Pisa,Output,Rent
Depots,Oslo,3,5,8,6,600,5000
,Riga,7,2,4,9,900,7500
,Graz,6,8,3,2.5,480,3200
,Orders,120,240,180,300"""
ALL = "shipping_cost=C4:F6 capacity=G4:G6 fixed_cost=H4:H6 demand=C7:F7"
CONSTRAINTS = f"""{grid()}

,Pisa,Metz,Linz,Bern,Sent,,Limit,Open,Cost
Graz,0,0,0,0,0,<=,480,no,3200
Oslo,0,0,0,0,0,<=,600,yes,5000
Riga,0,0,0,0,0,<=,900,yes,7500
Received,0,0,0,0
,=,=,=,=
Needed,300,180,240,120"""
BARE = "3,5,8,6,,600,5000\n7,2,4,9,,900,7500\n6,8,3,2.5,,480,3200\n\n120,240,180,300"
NUMBERED = BASE.replace(facilities=[*"123"], consumers=[*"1234"])
SQUARE = "1,2,,9,5\n3,4,,9,6\n\n4,5"
PLACES = "fixed_cost=Plants!B2:B4 capacity=Plants!C2:C4 demand=Customers!B2:B5"


def turned(text):
    rows = [line.split(",") for line in text.split("\n")]
    return lines(*zip(*(row + [""] * (12 - len(row)) for row in rows), strict=True))


def ranges(text):
    return dict(re.findall(r"([\w.]+)=(.*?)(?= [\w.]+=|$)", text))


CASES = {
    "labels at the side": ({"S": SOLVER}, ALL, BASE),
    "turned": ({"S": turned(SOLVER)}, "shipping_cost=D3:F6 capacity=D7:F7 fixed_cost=D8:F8 demand=G3:G6", BASE),
    "as Excel writes them": ({"Ann's plan, 2": SOLVER, "Notes": "x"}, re.sub(r"(\w)(\d):(\w)(\d)", r"'Ann''s plan, 2'!$\1$\2:$\3$\4", ALL), BASE),
    "a name with spaces": ({"Plan B": SOLVER, "Notes": "x"}, ALL.replace("=", "=plan b!"), BASE),
    "constraints in another order": ({"S": CONSTRAINTS}, "shipping_cost=B2:E4 capacity=H7:H9 fixed_cost=J7:J9 demand=B12:E12", BASE),
    "no names": ({"S": BARE}, "shipping_cost=A1:D3 capacity=F1:F3 fixed_cost=G1:G3 demand=A5:D5", NUMBERED),
    "no names, turned": ({"S": turned(BARE)}, "shipping_cost=A1:C4 capacity=A6:C6 fixed_cost=A7:C7 demand=E1:E4", NUMBERED),
    "names at the matrix alone": ({"S": grid(), "T": BARE}, "shipping_cost=S!B2:E4 capacity=T!F1:F3 fixed_cost=T!G1:G3 demand=T!A5:D5", BASE),
    "a matrix with no names": (network(Freight=BARE), "shipping_cost=Freight!A1:D3", BASE),
    "names that differ": (network(Freight=re.sub("(Oslo|Riga|Graz)", r"From \1", grid())), f"{PLACES} shipping_cost=Freight!B2:E4 facility=Plants!A2:A4", BASE),
    "names further away": (network(Plants="P,Town,a,b\nOslo,x,5000,600\nRiga,y,7500,900\nGraz,z,3200,480"), "fixed_cost=Plants!C2:C4 capacity=Plants!D2:D4 shipping_cost=Freight!B2:E4", BASE),
    "tables side by side": ({"S": beside(plants(), buyers(), pairs())}, "fixed_cost=B2:B4 capacity=C2:C4 demand=F2:F5 shipping_cost=J2:J13", BASE),
    "a list of lanes": (network(Freight=pairs("a,b,c")), "shipping_cost=Freight!C2:C", BASE),
    "the rest is guessed": (network(Customers=buyers("a,b")), "demand=Customers!B2:B5", BASE),
    "so are other columns": (network(Plants="Plant,Fixed cost\nOslo,5000\nRiga,7500\nGraz,3200", Size="a,b\nGraz,480\nOslo,600\nRiga,900"), "capacity=Size!B2:B4", BASE),
    "a factor": (network(Plants=plants(cost=1000)), "fixed_cost=Plants!B2:B4 * 1e+3 capacity=Plants!C2:C4", BASE),
    "costs from two sheets": (network(Rent="a,b\nGraz,3\nOslo,1\nRiga,2"), "fixed_cost=Plants!B2:B4 + Rent!B2:B4 capacity=Plants!C2:C4", BASE.replace(fixed_cost=[5001, 7502, 3203])),
    "two matrices": (network(Toll=turned(grid())), "shipping_cost=Freight!B2:E4+Toll!B2:D5", BASE.replace(shipping_cost=2 * BASE.shipping_cost)),
    "rows on two sheets": (network(Customers="a,b\nBern,120\nLinz,240", More="a,b\nMetz,180\nPisa,300"), "demand=Customers!B2:B3,More!B2:B3 shipping_cost=Freight!B2:E4", BASE),
    "one cell for all": ({"S": SOLVER + "\n\nPenalty,50"}, f"{ALL} shortage_cost=B9", BASE.replace(shortage_cost=50)),
    "places that only the matrix names": ({"S": SOLVER}, "shipping_cost=C4:F6 capacity=G4:G6 fixed_cost=H4:H6 demand=C7", BASE.replace(demand=120)),
    "a transportation problem": ({"S": SOLVER.replace("Rent", "Staff")}, ALL.replace(" fixed_cost=H4:H6", ""), BASE.replace(fixed_cost=0)),
    "a rule": ({"S": CONSTRAINTS}, "shipping_cost=B2:E4 capacity=H7:H9 fixed_cost=J7:J9 demand=B12:E12 must_open=I7:I9", BASE.replace(must_open=[1, 1, 0])),
}  # fmt: skip


@pytest.mark.parametrize("name", CASES)
def test_ranges_give_the_network_and_a_mapping_that_repeats_it(name, tmp_path):
    tables, text, wanted = CASES[name]
    reading = scd.check(path := save_folder(tables, tmp_path), ranges=ranges(text))
    assert reading.questions == []
    assert_same(reading.instance, wanted)
    reading.write(tmp_path / "map.yaml")
    assert scd.check(path, mapping=tmp_path / "map.yaml").instance == reading.instance


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("C4:F6", "K9:L13", "do not fit the others"),
        ("C4:F6", "Plan!C4:F6", "the sheet 'Plan' must be one of: S"),
        ("C4:F6", "costs", "expected cells such as S!B2:B9, not 'costs'"),
        ("C4:F6", "", "expected cells such as"),
        ("C4:F6", "C4:ZZZ9999999", "past the limit"),
        ("G4:G6", "G4:H6", "must be one row or one column"),
        ("C7:F7", "C6:F7", "unless it lists scenarios"),
        ("G4:G6", "G3:G6", "'Output' is not a number"),
        ("capacity", "capcity", "did you mean 'capacity'"),
        (" fixed_cost=H4:H6", "", "fixed_cost is missing; give --range fixed_cost=CELLS"),
        (" demand=C7:F7", "", "the consumers have no demand"),
    ],
)
def test_a_wrong_range_is_named(old, new, message, tmp_path):
    with pytest.raises(scd.InputError, match=message):
        scd.read(save_book({"S": SOLVER}, tmp_path), ranges=ranges(ALL.replace(old, new)))


def test_a_square_matrix_with_no_names_is_asked_about(tmp_path):
    path = save_folder({"S": SQUARE}, tmp_path)
    given = ranges("shipping_cost=A1:B2 capacity=D1:D2 fixed_cost=E1:E2 demand=A4:B4")
    with pytest.raises(scd.InputError, match=r"say --range lanes\.facility=rows, or =columns"):
        scd.read(path, ranges=given)
    for axis, cost in (("rows", 2), ("columns", 3)):
        reading = scd.check(path, ranges=given | {"lanes.facility": axis})
        assert reading.instance.shipping_cost[0, 1] == cost


def test_scenarios_may_be_a_matrix(tmp_path):
    cases = "Case,p,Bern,Linz,Metz,Pisa\nlow,0.75,120,240,180,300\nhigh,0.25,1,2,3,4"
    risks = ",calm,flood\np,0.9,0.1\nOslo,0,0.4\nRiga,0,0\nGraz,0,0.2"
    path = save_folder(network(Customers=None, Cases=cases), tmp_path)
    found = scd.check(path, ranges=ranges("demand=Cases!C2:F3 probability=Cases!B2:B3")).instance
    assert found.demand_table.demand[1].tolist() == [1, 2, 3, 4]
    assert found.demand_table.probability.tolist() == [0.75, 0.25]
    (path / "Cases.csv").write_text(buyers())
    (path / "Risks.csv").write_text(risks)
    given = "taint_rate=Risks!B3:C5 residual_taint_rate=Risks!B3:C5 / 4 probability=Risks!B2:C2"
    values = dict.fromkeys(("inspection_cost", "taint_penalty", "discard_cost"), 1)
    table = scd.check(path, ranges=ranges(given), values=values).instance.scenario_table
    assert table.names == ("calm", "flood")
    assert table.residual_taint_rate[1].tolist() == [0.1, 0, 0.05]


def test_the_options_that_questions_name_apply_to_ranges(tmp_path):
    sheet = SOLVER.replace("8,3,2.5", "8,3,M").replace("Rent", "Rent ($000)")
    path, given = save_book({"S": sheet}, tmp_path), ranges(ALL)
    asked = scd.check(path, ranges=given)
    assert "--cell shipping_cost.M=0" in asked.questions[0]
    assert "fixed_cost is not scaled, although 'Rent ($000)' is beside it" in asked.guesses
    options = keywords("--cell M=none --scale fixed_cost=1000 --ignore Riga --ignore Linz")
    found = scd.check(path, **options | {"ranges": given}).instance
    assert found.fixed_cost.tolist() == [5e6, 3.2e6]
    assert found.lanes.tolist() == [[True, True, True], [True, True, False]]


def test_frames_take_ranges():
    frames = BASE.to_frames()
    frames["consumers"] = pd.DataFrame({"a": BASE.consumers, "b": 0, "c": BASE.demand})
    given = {"demand": "consumers!C2:C5"}
    assert scd.Instance.from_frames(frames, ranges=given, note=len) == BASE


def test_a_layout_that_is_not_understood_gets_one_question_and_its_cells(tmp_path, capsys):
    path, draft = str(save_book({"My plan": SOLVER}, tmp_path)), tmp_path / "map.yaml"
    assert main(["check", path, "--write", str(draft)]) == 1
    shown = capsys.readouterr()
    assert "1 question above" in shown.err and "--range shipping_cost=CELLS" in shown.out
    for text in (shown.out, draft.read_text("utf-8")):
        assert "has numbers in My plan!C4:H6, My plan!C7:F7" in text
        assert re.search(r"4 +Depots +Oslo +3 +5", text)
    assert not re.search("(?m)^facilities:", draft.read_text("utf-8"))
    assert main(["check", path, *(f"--range={text}" for text in ALL.split())]) == 0


def test_many_questions_are_one_about_the_layout(tmp_path):
    costs = "\n".join(f"Oslo,Shop {n},1" for n in range(6))
    (question,) = scd.check(save_folder(network(Freight=f"{pairs()}\n{costs}"), tmp_path)).questions
    assert "probably been misread" in question and "unknown consumer 'Shop 0'" in question


def test_the_manuals_ranges_read_its_sheet(tmp_path):
    manual = (CHECKOUT / "docs" / "formats.md").read_text("utf-8").split("## Pointing at cells")[1]
    rows = re.findall(r"(?m)^\| \*\*\d\*\* \|(.*)\|$", manual)
    sheet = "\n".join(",".join(map(str.strip, row.split("|"))) for row in rows)
    given = dict(re.findall(r"(\w+)=(\S+)", manual.split("```")[1].replace("'", "")))
    assert scd.check(save_book({"Sheet1": sheet}, tmp_path), ranges=given).instance == BASE
