"""Each table and figure in figures/: the notebook that makes it, and the raw results it needs."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from scdlib.errors import refuse, suggestion
from scdtools.study.experiment import SETS


class Product(NamedTuple):
    notebook: str
    shows: str
    needs: tuple[str, ...] = ()  # files of data/results; "optimaNN" is the exact rows of "setNN"


def _sets(*facilities: int) -> tuple[str, ...]:
    return tuple(f"set{number:02}" for number, size in SETS.items() if size[1] in facilities)


ALL, FRESH = _sets(2, 5, 10), ("fresh_default", "fresh_text", "fresh_nearest")
OPTIMA = tuple(name.replace("set", "optima") for name in ALL)
_TABLES = {"table2": 2, "table3": 5, "table4": 10}

PRODUCTS = {
    "fig01": Product("01_problem", "A network before a failure"),
    "fig02": Product("01_problem", "The same after it"),
    "fig03": Product("01_problem", "The same with inspection"),
    "fig04": Product("04_constructive", "SGH"),
    "fig05": Product("04_constructive", "CBGH"),
    "fig06": Product("04_constructive", "RGIH"),
    "fig07": Product("04_constructive", "The greedy shipments"),
    "fig08": Product("05_improvement", "Local_x"),
    "fig09": Product("05_improvement", "VNS_P"),
    "fig10": Product("05_improvement", "Its cycle move"),
    "fig11": Product("06_annealing", "Simulated annealing"),
    "fig12": Product("07_results", "Gap by number of facilities", ALL),
    "fig13": Product("07_results", "Time by number of facilities", ALL),
    "table1": Product("03_exact", "The optima", OPTIMA),
    "table1_beside_paper": Product("03_exact", "The same, with the paper's values", OPTIMA),
    **{
        name + suffix: Product(notebook, shows.format(n), _sets(n) + more)
        for name, n in _TABLES.items()
        for suffix, notebook, shows, more in (
            ("", "07_results", "The heuristics with {} facilities", ()),
            ("_beside_paper", "07_results", "The same, with the paper's values", ()),
            ("_by_reading", "16_readings", "The same, under two more readings", FRESH[1:]),
        )
    },
    "verdicts": Product("08_replication", "A verdict on each claim of quality", ALL + FRESH[:1]),
    "prediction_intervals": Product("08_replication", "Which printed gaps replicate", FRESH),
    "verdicts_on_time": Product("08_replication", "The same for claims of time", ALL),
    "verdicts_by_reading": Product("16_readings", "The verdicts under other readings", FRESH),
    "readings": Product("16_readings", "Each reading's distance, from the stored sweep"),
    "readings_explained": Product("16_readings", "What each choice explains", FRESH),
    "readings_unseen": Product("16_readings", "Distances on fresh instances", FRESH),
    "questions": Product("16_readings", "Patterns in the paper's tables, tested", FRESH),
    "findings": Product("00_start", "The findings in one picture", FRESH + _sets(10)),
    "metaheuristics": Product(
        "12_metaheuristics", "SA, tabu search and a genetic algorithm", _sets(10)
    ),
    "sweep_annealing": Product("14_sweeps", "The annealing schedule, from a stored sweep"),
    "sweep_capacity": Product("14_sweeps", "Capacity against reliability, from a stored sweep"),
}


def select(names: Sequence[str]) -> dict[str, Product]:
    """The products of these names, or all if there are none. "Figure7" will do for "fig07"."""
    names = [re.sub(r"^fig(?:ure)?(\d+)$", lambda m: f"fig{m[1]:0>2}", n.lower()) for n in names]
    refuse(
        [
            f"there is no table or figure {name!r}{suggestion(name, PRODUCTS)}; --list names them"
            for name in names
            if name not in PRODUCTS
        ]
    )
    return {name: PRODUCTS[name] for name in names or PRODUCTS}
