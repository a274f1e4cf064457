"""The claims of sections 5 and 6, as inequalities. A leading number is the number of facilities."""

from collections.abc import Callable, Iterable, Sequence

import numpy as np

from scdlib.arrays import Floats
from scdlib.heuristics.constructive import CONSTRUCTIVE as NINE
from scdtools.study.evidence import Claim, Evidence
from scdtools.study.experiment import HEURISTICS as TWELVE

GAIN = 0.1  # points of gap. One method is better than another only by more than this.
BGH, SGH, CBGH, GIH, RGIH = NINE[:3], NINE[3:6], NINE[6:], NINE[1::3], NINE[2::3]
BUT_SA = [method for method in TWELVE if method != "sa"]
Family = str | Sequence[str]


def within(text: str, methods: Family, facilities: int, limit: float) -> Claim:
    return Claim(text, "mean gap", lambda e: e.mean(methods, facilities), limit)


def beats(text: str, winner: Family, rivals: Sequence[Family], *size: int) -> Claim:
    """The winner's mean gap is below that of each rival. `size` is as for `Evidence.mean`."""

    def lead(e: Evidence) -> Floats:
        return e.mean(winner, *size) - np.min([e.mean(rival, *size) for rival in rivals], axis=0)

    return Claim(text, "its gap − the best rival's", lead, -GAIN)


def improves(text: str, search: str, facilities: int) -> Claim:
    """A search is judged against its own start on each instance, not against any one method."""
    claim = beats(text, search, [f"{search} from"], facilities)
    return claim._replace(quantity="its gap − its own start's")


def better_extreme(text: str, pick: np.ufunc) -> Claim:
    def lead(e: Evidence) -> Floats:
        # The other two searches are never worse than a constructive heuristic with their seed.
        rivals = [e.extreme(pick, rival, 10) for rival in ("local_x", "vns_p")]
        return e.extreme(pick, "sa", 10) - np.min(rivals, axis=0)

    return Claim(text, "of ten instances, SA's − the best rival's", lead, -GAIN)


def worst(e: Evidence, methods: Iterable[str], *sizes: tuple[int, ...]) -> Floats:
    return np.max([e.mean(method, *size) for method in methods for size in sizes], axis=0)


QUALITY = [
    Claim(
        "2: every heuristic is within 3%, for any number of consumers", "worst mean gap",
        lambda e: worst(e, TWELVE, (2, 2), (2, 5), (2, 10), (2, 20)), 3,
    ),
    beats(
        "2: SGH&FSIH and CBGH&FSIH do better", ["sgh+fsih", "cbgh+fsih"],
        ["bgh+fsih", *GIH, *RGIH], 2,
    ),
    Claim(
        "2: Local_x improves nothing", "its own start's gap − its gap",
        lambda e: e.mean("local_x from", 2) - e.mean("local_x", 2), GAIN, by_construction=True,
    ),
    beats("2: VNS_P beats Local_x", "vns_p", ["local_x"], 2),
    beats("2: VNS_P beats SA, so SA does not suit small problems", "vns_p", ["sa"], 2),
    beats("5: BGH does worse than CBGH", CBGH, [BGH], 5)._replace(
        quantity="CBGH's gap − BGH's", alike=lambda e: e.alike(CBGH, BGH, 5)
    ),
    beats("5: BGH does worse than SGH", SGH, [BGH], 5)._replace(
        quantity="SGH's gap − BGH's", alike=lambda e: e.alike(SGH, BGH, 5)
    ),
    within("5: SGH is within 8% on average", SGH, 5, 8),
    improves("5: Local_x improves on its start", "local_x", 5),
    improves("5: VNS_P improves on its start", "vns_p", 5),
    within("5: Local_x is within 5% on average", "local_x", 5, 5),
    within("5: VNS_P is within 5% on average", "vns_p", 5, 5),
    beats("5: SA is the best method", "sa", BUT_SA, 5),
    within("5: SA is within 3% on average", "sa", 5, 3),
    beats("10: SGH is the best opening rule with 10 or 20 consumers", SGH, [BGH, CBGH], 10, 10, 20),
    beats("10: CBGH is the best with 2 or 5 consumers", CBGH, [BGH, SGH], 10, 2, 5),
    improves("10: Local_x improves on its start", "local_x", 10),
    improves("10: VNS_P improves on its start", "vns_p", 10),
    beats("10: SA beats every other method", "sa", BUT_SA, 10),
    better_extreme("10: SA has the better minimum gap", np.minimum),
    better_extreme("10: SA has the better maximum gap", np.maximum),
]  # fmt: skip
# The paper recommends SA for "10 facilities and more". Only the fresh instances have more.
BEYOND = [beats("12: SA still beats every other method", "sa", BUT_SA, 12)]


def ratio(text: str, quantity: str, limit: float, *times: Callable[[Evidence], Floats]) -> Claim:
    return Claim(text, quantity, lambda e: times[0](e) / times[1](e), limit)


def time_of(methods: Family, *size: int) -> Callable[[Evidence], Floats]:
    return lambda e: e.mean(methods, *size)


def next_slowest(facilities: int) -> Callable[[Evidence], Floats]:
    return lambda e: worst(e, BUT_SA, (facilities,))


SOLVER = "milp-printed"
TIME = [
    ratio("More facilities slow the solver greatly", "time with 2 ÷ time with 10", 0.1,
          time_of(SOLVER, 2), time_of(SOLVER, 10)),
    ratio("2: construction hardly slows with more consumers", "time with 20 ÷ time with 2", 2,
          time_of(NINE, 2, 20), time_of(NINE, 2, 2)),
    ratio("2: VNS_P is slower than Local_x", "Local_x's time ÷ VNS_P's", 0.9,
          time_of("local_x", 2), time_of("vns_p", 2)),
    ratio("2: SA is notably slower than the rest", "next slowest time ÷ SA's", 1 / 1.5,
          next_slowest(2), time_of("sa", 2)),
    ratio("5: SGH is far faster than the solver", "its time ÷ the solver's", 0.1,
          time_of(SGH, 5), time_of(SOLVER, 5)),
    ratio("5: SA is only moderately slower than the rest", "its time ÷ next slowest", 3,
          time_of("sa", 5), next_slowest(5)),
    ratio("10: SA is the slowest heuristic", "next slowest time ÷ SA's", 0.9,
          next_slowest(10), time_of("sa", 10)),
    ratio("10: SA is far faster than the solver", "its time ÷ the solver's", 0.1,
          time_of("sa", 10), time_of(SOLVER, 10)),
    ratio("10: so heuristics are needed, as exact solution is far slower",
          "SA's time ÷ our exact method's", 0.1, time_of("sa", 10), time_of("exact", 10)),
]  # fmt: skip

# These concern one version of one solver, on instances that were never published.
NO_POSSIBLE_DATA = [
    "10: Gurobi 4.5.6 proves nothing in four hours with 10 or 20 consumers",
    "10: heuristics often beat what Gurobi had found by then",
]
