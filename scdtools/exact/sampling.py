"""`sample`: a design, an estimate of its cost and a proven bound, without listing scenarios."""

import math
from dataclasses import dataclass, replace

import numpy as np

from scdlib.arrays import Bools, Floats
from scdlib.core.base import Answer
from scdlib.core.network import Network
from scdlib.core.policies import BestResponse
from scdlib.errors import InputError, require_number
from scdlib.model.scenarios import Scenarios
from scdtools.exact.branch_and_bound import BranchAndBound, Node
from scdtools.exact.draws import BATCH, draw_balanced, draw_scenarios
from scdtools.exact.local_search import promising, rounded
from scdtools.exact.relaxation import Relaxation, strata_for
from scdtools.exact.workers import LongSolve, ParallelOptions

STRATA = 8
FEWEST_SAMPLES, FEWEST_BATCHES = 30, 15
MOST_DRAWS = 20_000_000  # scenarios × facilities
TASK_LANES = 100_000
TREE_LANES = 20_000_000  # by default the tree gets about this many nodes × lanes


@dataclass(frozen=True, kw_only=True)
class SampleOptions(ParallelOptions):
    samples: int = 2000  # fresh scenarios that evaluate the chosen design
    search_samples: int = 512  # common scenarios on which the last two candidates are compared
    candidates: int = 16
    nodes: int | None = None  # of the tree that gives the lower bound

    def __post_init__(self) -> None:
        super().__post_init__()
        require_number("samples", self.samples, FEWEST_SAMPLES, whole=True)
        require_number("search_samples", self.search_samples, 1, whole=True)
        require_number("candidates", self.candidates, 1, 1000, whole=True)
        if self.nodes is not None:
            require_number("nodes", self.nodes, whole=True)


def sample(network: Network, options: SampleOptions) -> Answer:
    """Shortlist designs by their bounds, race them on common scenarios, and evaluate the winner.

    Under a time limit, the steps end after 25%, 50%, 70% and all of it.
    """
    with Sampler(network, options) as sampler:
        shortlist = sampler.shortlist()
        return sampler.estimate(sampler.race(shortlist))


def sample_design(
    network: Network, design: Bools, options: SampleOptions, balanced: bool = False
) -> Answer:
    """An estimate and a bound for one given design."""
    with Sampler(network, options, strata_for(network, STRATA)) as sampler:
        sampler.bound = sampler.relaxation.bound(sampler.relaxation.decision(design)).value
        return sampler.estimate(design, balanced)


class Sampler(LongSolve):
    """The steps of `sample`, with the best estimate and the bound so far."""

    def __init__(self, network: Network, options: SampleOptions, strata: int = STRATA) -> None:
        super().__init__(options)
        if max(options.samples, options.search_samples) * network.facilities > MOST_DRAWS:
            raise InputError(f"samples × facilities is past the limit of {MOST_DRAWS:,}")
        self.network, self.options = network, options
        self.relaxation = Relaxation(network, options.risk, strata)
        self.best, self.bound, self.nodes = math.inf, 0.0, 0

    def going(self, share: float, doing: str) -> bool:
        """Report progress, and say whether this share of the time limit is still ahead."""
        if self.progress.due:
            self.progress.show(self.best, self.bound, doing)
        return self.options.within(share)

    def shortlist(self) -> list[Bools]:
        """The designs of lowest bound that can be found. The search leaves `bound` on them all."""
        relaxation, options = self.relaxation, self.options
        tree = BranchAndBound(relaxation, self.workers)
        self.bound = tree.lower_bound
        leaves = promising(
            relaxation, rounded(relaxation, tree.root), self.workers, options.candidates,
            budget=400, go_on=lambda: self.going(0.25, "looking for designs"),
        )  # fmt: skip

        # The tree minimises the bound itself, so each whole design simply becomes the cutoff.
        tree.cutoff, nodes = leaves[0].value, options.nodes
        if nodes is None:
            nodes = min(5000, TREE_LANES // self.network.instance.lanes.size)
        while tree.peek() and tree.ascents < nodes and self.going(0.5, "raising the bound"):
            if leaf := tree.grow():
                tree.cutoff, leaves = leaf.value, [leaf, *leaves]
            self.bound = tree.lower_bound
        self.bound, self.nodes = tree.lower_bound, tree.ascents + 1
        return _designs(relaxation, leaves)[: options.candidates]

    def race(self, designs: list[Bools]) -> Bools:
        """Drop the worse half, double the scenarios, and repeat. All see the same scenarios."""
        most = self.options.search_samples
        scenarios = draw_scenarios(self.network.instance, most, self.options.random("search"))
        runners = [(design, np.zeros(0)) for design in designs]
        while len(runners) > 1:
            count = math.ceil(most / 2 ** (math.ceil(math.log2(len(runners))) - 1))
            further = scenarios[len(runners[0][1]) : count]
            for position, (design, costs) in enumerate(runners):
                new = self.costs(design, further, 0, 0.7, f"comparing {len(runners)} designs")
                if len(new) < len(further):
                    return runners[0][0]
                runners[position] = design, np.concatenate([costs, new])
            runners.sort(key=lambda runner: self.objective(*runner))
            self.best = self.objective(*runners[0])
            del runners[math.ceil(len(runners) / 2) :]
        return runners[0][0]

    def estimate(self, design: Bools, balanced: bool = False) -> Answer:
        """Evaluate a design on scenarios that had no part in choosing it."""
        network, options = self.network, self.options
        rng = options.random("estimate")
        if balanced:
            scenarios = draw_balanced(network.instance, options.samples, self.stakes(design), rng)
        else:
            scenarios = draw_scenarios(network.instance, options.samples, rng)
        costs = self.costs(design, scenarios, FEWEST_SAMPLES, 1, "evaluating the design")
        # Batches are independent, but the scenarios within one offset each other.
        batch = BATCH if balanced and len(costs) >= FEWEST_BATCHES * BATCH else 1
        costs = costs[: (count := len(costs) // batch * batch)]
        scenarios = replace(scenarios[:count], probability=np.full(count, 1 / count))
        mean = float(network.instance.fixed_cost @ design + costs.mean())
        margin = margin_of_error(costs.reshape(-1, batch).mean(axis=1))
        self.progress.close(objective := self.objective(design, costs), self.bound)
        return Answer(
            design,
            mean,
            BestResponse(network, design, limited=True),
            max(self.bound, 0.0),
            {"samples": count, "nodes": self.nodes},
            objective=objective,
            sample=scenarios,
            interval=(mean - margin, mean + margin),
        )

    def stakes(self, design: Bools) -> Floats:
        """Roughly how much each facility's failure matters: by lost capacity, and by unit cost."""
        n, modes = len(design), self.network.modes
        state = self.network.failed_state.max(axis=0)[:n]
        with np.errstate(invalid="ignore"):  # absent lanes
            rise = (
                np.minimum(modes.cost[state], modes.cost[state + modes.choices[state] - 1])
                - modes.cost[:n]
            )
        costlier = modes.capacity[:n] * np.nan_to_num(rise).clip(0).mean(axis=1)
        parts = design * np.array([self.relaxation.at_risk[:n], costlier])
        return (parts / parts.sum(axis=1, keepdims=True).clip(1e-200)).sum(axis=0)

    def costs(
        self, design: Bools, scenarios: Scenarios, fewest: int, share: float, doing: str
    ) -> Floats:
        """Second-stage costs, of as many scenarios as time allows but at least `fewest`."""
        policy = BestResponse(self.network, design, limited=True)
        size = min(64, TASK_LANES // self.network.instance.lanes.size + 2)
        blocks, costs = list(scenarios.blocks(size)), [np.zeros(0)]
        for first in range(0, len(blocks), 16):
            if not self.going(share, doing) and first * size >= fewest:
                break
            costs += self.workers.map(policy.costs, blocks[first : first + 16])
        return np.concatenate(costs)

    def objective(self, design: Bools, costs: Floats) -> float:
        second_stage = self.options.risk.of(costs, np.full(len(costs), 1 / len(costs)))
        return float(self.network.instance.fixed_cost @ design) + second_stage


def margin_of_error(draws: Floats) -> float:
    """Half the width of Student's 95% interval for the mean."""
    from scipy.special import stdtrit

    return float(stdtrit(len(draws) - 1, 0.975) * draws.std(ddof=1) / math.sqrt(len(draws)))


def _designs(relaxation: Relaxation, leaves: list[Node]) -> list[Bools]:
    distinct = {leaf.decision.tobytes(): relaxation.design(leaf.decision) for leaf in leaves}
    return list(distinct.values())
