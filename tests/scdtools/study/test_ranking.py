import pytest
from networks import hospital

import scdlib as scd

INSTANCES = [hospital(), hospital(demand=[90])]  # Cheap is best for the first, Safe for the second


def safe(instance):
    return ["Safe"]


def test_functions_and_names_are_ranked_together():
    seeds = []

    def coin(instance, seed):
        seeds.append(seed)
        return scd.evaluate(instance, [instance.facilities[len(seeds) % 2]])

    table = scd.rank([coin, "bgh+fsih", safe, "exact"], INSTANCES, replications=2)
    assert table.index.tolist() == ["exact", "safe", "coin", "bgh+fsih"]
    assert table.max_gap["safe"] == pytest.approx(100 * (2220 / 2106 - 1))
    assert table.optimal.tolist() == [1, 0.5, 0.5, 0]
    assert len(set(seeds)) == 4


@pytest.mark.parametrize(
    ("methods", "error", "message"),
    [
        ([lambda i: scd.solve(i.replace(fixed_cost=0))], scd.VerificationError, "another instance"),
        ([lambda i: []], scd.InfeasibleError, "total capacity of 0"),
        ([lambda i: None], scd.InputError, "expected a list of facility names"),
        ([safe, safe], scd.InputError, "different names"),
        ([3], scd.InputError, "a name or a function"),
        (safe, scd.InputError, "a list of methods"),
    ],
)
def test_a_wrong_entry_is_explained(methods, error, message):
    with pytest.raises(error, match=message):
        scd.rank(methods, INSTANCES)
