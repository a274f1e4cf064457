"""Every verdict can fail: it holds in a world made to fit the paper, and not after one change."""

import numpy as np
import pandas as pd
import pytest

import scdlib as scd
from scdtools.study import claims, experiment, readings
from scdtools.study.claims import BGH, CBGH, NINE, SGH, SOLVER
from scdtools.study.evidence import Evidence, judge, predict

SEARCHES = ("local_x from", "vns_p from", "local_x", "vns_p", "sa")


def world(values_of, noise=0.02):
    rng, rows = np.random.default_rng(0), []
    for consumers, facilities in readings.SIZES.values():
        for instance in range(1, 21):
            values = values_of(facilities, consumers)
            values = {name: value * rng.normal(1, noise) for name, value in values.items()}
            rows.append(
                {"facilities": facilities, "consumers": consumers, "instance": instance} | values
            )
    return pd.DataFrame(rows)


def gaps(facilities, consumers):
    if facilities == 2:
        values = [2, 2, 2] + [1, 2, 2] * 2 + [1, 1, 1, 0.3, 1]
        return dict(zip((*NINE, *SEARCHES), values, strict=True))
    sgh, cbgh = (7, 5) if facilities == 10 and consumers < 10 else (5, 7)
    values = [16] * 3 + [sgh] * 3 + [cbgh] * 3 + [4.5, 4.5, 3, 4, 1]
    return dict(zip((*NINE, *SEARCHES), values, strict=True))


def seconds(facilities, _):
    others = {"local_x": 2, "vns_p": 4, "sa": 8} | dict.fromkeys(("exact", SOLVER), facilities**4)
    return dict.fromkeys(NINE, 1) | others


# For each claim: on these instances, these methods get this value.
REFUTED_BY = {
    "2: every heuristic is within": ("facilities == 2 and consumers == 20", "bgh+gih", 3.5),
    "2: SGH&FSIH and CBGH&FSIH do better": ("facilities == 2", "bgh+fsih", 1.05),
    "2: Local_x improves nothing": ("facilities == 2", "local_x", 0.5),
    "2: VNS_P beats Local_x": ("facilities == 2", "local_x", 0.3),
    "2: VNS_P beats SA": ("facilities == 2", "sa", 0.3),
    "5: BGH does worse than CBGH": ("facilities == 5", CBGH, 17),
    "5: BGH does worse than SGH": ("facilities == 5", SGH, 17),
    "5: SGH is within": ("facilities == 5", SGH, 8.5),
    "5: Local_x improves": ("facilities == 5", "local_x from", 3.05),
    "5: VNS_P improves": ("facilities == 5", "vns_p from", 4.05),
    "5: Local_x is within": ("facilities == 5", "local_x", 5.5),
    "5: VNS_P is within": ("facilities == 5", "vns_p", 5.5),
    "5: SA is the best": ("facilities == 5", "vns_p", 1),
    "5: SA is within": ("facilities == 5", "sa", 3.5),
    "10: SGH is the best": ("facilities == 10 and consumers >= 10", BGH, 5),
    "10: CBGH is the best": ("facilities == 10 and consumers < 10", SGH, 5),
    "10: Local_x improves": ("facilities == 10", "local_x from", 3.05),
    "10: VNS_P improves": ("facilities == 10", "vns_p from", 4.05),
    "10: SA beats every": ("facilities == 10", "local_x", 1),
    "10: SA has the better minimum": ("facilities == 10 and instance % 2 == 0", "local_x", 0),
    "10: SA has the better maximum": ("facilities == 10 and instance % 2 == 0", "sa", 4),
    "12: SA still beats": ("facilities == 12", "local_x", 1),
    "More facilities slow": ("facilities == 10", SOLVER, 100),
    "2: construction hardly slows": ("facilities == 2 and consumers == 20", NINE, 3),
    "2: VNS_P is slower": ("facilities == 2", "vns_p", 2),
    "2: SA is notably slower": ("facilities == 2", "sa", 5),
    "5: SGH is far faster": ("facilities == 5", SOLVER, 5),
    "5: SA is only moderately": ("facilities == 5", "sa", 20),
    "10: SA is the slowest": ("facilities == 10", "vns_p", 8),
    "10: SA is far faster": ("facilities == 10", SOLVER, 40),
    "10: so heuristics are needed": ("facilities == 10", "exact", 40),
}
WORLDS = {"gaps": world(gaps), "seconds": world(seconds)}


def verdict(claim, table):
    return judge([claim], Evidence(table, 300)).Verdict.item()


def named(text):
    return next(claim for claim in claims.QUALITY if claim.text.startswith(text))


@pytest.mark.parametrize(
    "claim", claims.QUALITY + claims.BEYOND + claims.TIME, ids=lambda c: c.text
)
def test_a_verdict_changes_when_the_claim_is_false(claim):
    table = WORLDS["seconds" if claim in claims.TIME else "gaps"].copy()
    assert verdict(claim, table) == ("true by construction" if claim.by_construction else "holds")
    ((where, methods, value),) = (v for k, v in REFUTED_BY.items() if claim.text.startswith(k))
    table.loc[table.eval(where), np.atleast_1d(methods)] = value
    assert verdict(claim, table) == "does not hold"


def test_a_search_that_makes_no_move_improves_on_nothing():
    networks, stored = experiment.instances(2, 5), experiment.load().query("set in (2, 5)")
    idle = experiment.run(networks, ["vns_p"], k_max=0)
    runs = pd.concat([stored.query("seed == 0 and method != 'vns_p'"), idle])
    claim = named("5: VNS_P improves")
    assert verdict(claim, readings.gap_table(experiment.with_gaps(runs))) == "does not hold"
    assert verdict(claim, readings.gap_table(experiment.with_gaps(stored))) == "holds"


def test_methods_that_coincide_are_no_contest():
    table = WORLDS["gaps"].assign(
        **{sgh: WORLDS["gaps"][bgh] for sgh, bgh in zip(SGH, BGH, strict=True)}
    )
    assert verdict(named("5: BGH does worse than SGH"), table) == "no contest"
    assert verdict(named("5: BGH does worse than CBGH"), table) == "holds"


def test_a_mean_at_the_limit_is_left_open():
    table = WORLDS["gaps"].assign(sa=lambda rows: 2 + 2 * (rows.instance % 2))
    assert verdict(named("5: SA is within"), table) == "too few instances"


def test_readings_judged_together_get_their_own_verdicts():
    tables = [WORLDS["gaps"].assign(reading=7), WORLDS["gaps"].assign(reading=3, sa=9.0)]
    together = judge(claims.QUALITY, Evidence(pd.concat(tables).sample(frac=1, random_state=0), 99))
    for number, table in zip((7, 3), tables, strict=True):
        pd.testing.assert_frame_equal(
            together.loc[number], judge(claims.QUALITY, Evidence(table, 99))
        )


def test_the_extremes_are_those_of_ten_instances():
    evidence = Evidence(WORLDS["gaps"].assign(sa=lambda rows: rows.instance), 1)
    assert evidence.extreme(np.minimum, "sa", 10)[0, 0] == (1 + 11) / 2
    assert evidence.extreme(np.maximum, "sa", 10)[0, 0] == (10 + 20) / 2


def test_an_interval_covers_the_result_under_other_random_streams():
    """With two facilities RGIH draws few numbers, so it matters most whether runs share them."""
    networks = {(7, number): readings.draw(7, number) for number in range(11, 111)}
    table = readings.run(networks, [readings.DEFAULT], searches=False)
    claim = claims.beats("FSIH beats RGIH", "bgh+fsih", ["bgh+rgih"], 2)
    low, high = judge([claim], Evidence(table))[["Low", "High"]].iloc[0]

    def covered(seeds):
        runs = zip(networks.values(), seeds, strict=True)
        costs = [scd.solve(instance, "bgh+rgih", seed).cost for instance, seed in runs]
        return low <= (table["bgh+fsih"] - 100 * (costs / table.optimum - 1)).mean() <= high

    own = [covered([experiment.run_seed(*key, n) for key in networks]) for n in range(1, 11)]
    shared = [covered([seed] * len(networks)) for seed in range(10)]
    assert sum(own) >= 8 and sum(shared) <= 5


def coverage(known, new):
    """The share of the tens in `new` whose min, mean and max lie in the intervals from `known`."""
    intervals = predict(known).set_index(["method", "statistic"])
    tens = new.groupby(np.arange(len(new)) // 10).agg(["min", "mean", "max"]).round(2)
    inside = tens.ge(intervals.low) & tens.le(intervals.high)
    return inside.mean().groupby(level=1).mean()


@pytest.mark.parametrize("count", [50, 200])
@pytest.mark.parametrize("shape", [0.5, 2, 50], ids=["very skewed", "skewed", "nearly normal"])
def test_prediction_intervals_cover_95_percent_of_new_tens(shape, count):
    gaps = pd.DataFrame(10 * np.random.default_rng(0).gamma(shape, size=(count + 1000, 100)))
    assert coverage(gaps[:count], gaps[count:]).between(0.92, 0.98).all()


def test_prediction_intervals_cover_instances_that_they_have_not_seen():
    fresh = experiment.load_fresh("", "default").query("facilities == 5")
    shares = []
    for _, rows in fresh.groupby("set")[list(experiment.HEURISTICS)]:
        shares += [coverage(rows[:100], rows[100:200]), coverage(rows[100:200], rows[:100])]
    assert pd.DataFrame(shares).mean().between(0.92, 0.98).all()
