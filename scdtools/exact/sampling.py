"""`sample`: a design, an estimate of its cost and a proven bound, without listing scenarios."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from scdlib.arrays import Bools, Floats
from scdlib.core.base import Answer
from scdlib.core.network import Network
from scdlib.core.policies import BestResponse
from scdlib.errors import InputError, require_number
from scdlib.model.scenarios import Scenarios
from scdlib.model.solution import OPTIMALITY_GAP, relative_gap
from scdtools.exact.branch_and_bound import BranchAndBound, Node
from scdtools.exact.draws import Draws, draw
from scdtools.exact.estimates import Sample
from scdtools.exact.local_search import promising, rounded
from scdtools.exact.relaxation import Relaxation, strata_for
from scdtools.exact.workers import LongSolve, ParallelOptions

STRATA = 8
FEWEST_SAMPLES = 30
SAMPLES, MORE_SAMPLES, WIDE = 800, 4000, 0.02  # the second if the first leaves a margin this wide
BLIND = 0.02  # a wider gap suggests that the bounds, which chose the design, missed rare failures
MOST_DRAWS = 20_000_000  # scenarios × facilities
TASK_LANES = 100_000
TREE_LANES = 20_000_000  # by default the tree gets about this many nodes × lanes


@dataclass(frozen=True, kw_only=True)
class SampleOptions(ParallelOptions):
    samples: int | None = None  # the most fresh scenarios that evaluate the chosen design
    search_samples: int = 448  # common scenarios on which the last two candidates are compared
    candidates: int = 16
    nodes: int | None = None  # of the tree that gives the lower bound

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.samples is not None:
            require_number("samples", self.samples, FEWEST_SAMPLES, whole=True)
        require_number("search_samples", self.search_samples, 1, whole=True)
        require_number("candidates", self.candidates, 1, 1000, whole=True)
        if self.nodes is not None:
            require_number("nodes", self.nodes, whole=True)


def sample(network: Network, options: SampleOptions) -> Answer:
    """Shortlist designs by their bounds, race them on common scenarios, and estimate the winner.

    Under a time limit, the steps end after 25%, 50%, 70% and all of it.
    """
    with Sampler(network, options) as sampler:
        return sampler.settle(sampler.shortlist())


def sample_design(network: Network, design: Bools, options: SampleOptions) -> Answer:
    """An estimate and a bound for one given design."""
    with Sampler(network, options, strata_for(network, STRATA)) as sampler:
        sampler.bound = sampler.relaxation.bound(sampler.relaxation.decision(design)).value
        return sampler.estimate(design)


class Sampler(LongSolve):
    """The steps of `sample`, with the best estimate and the bound so far."""

    def __init__(self, network: Network, options: SampleOptions, strata: int = STRATA) -> None:
        super().__init__(options)
        if (
            max(options.samples or MORE_SAMPLES, options.search_samples) * network.facilities
            > MOST_DRAWS
        ):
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

    def draws(self, designs: list[Bools], count: int, purpose: str) -> Draws:
        """Scenarios that tell these designs apart, and that aim at the first one's weak spots."""
        pilot_ends = 0.75 * self.options.seconds_left

        def pilot(scenarios: Scenarios) -> Floats:
            return self.costs(
                designs[0], scenarios, 2, lambda: self.options.seconds_left >= pilot_ends > 0
            )

        rng, watched = self.options.random(purpose), np.any(designs, axis=0)
        return draw(self.network, designs[0], count, rng, pilot, watched)

    def race(self, designs: list[Bools], draws: Draws) -> Bools:
        """Drop the worse half, double the scenarios, and repeat. All see the same scenarios."""
        runners = [(design, np.zeros(0)) for design in designs]
        while len(runners) > 1:
            rounds_left = math.ceil(math.log2(len(runners))) - 1
            count = math.ceil(len(draws.scenarios) / 2**rounds_left)
            further = draws.scenarios[len(runners[0][1]) : count]
            going = partial(self.going, 0.7, f"comparing {len(runners)} designs")
            for position, (design, costs) in enumerate(runners):
                new = self.costs(design, further, 0, going)
                if len(new) < len(further):
                    return runners[0][0]
                runners[position] = design, np.concatenate([costs, new])
            weight = Sample(draws, count).scenarios.probability
            scores = np.array([self.objective(*runner, weight) for runner in runners])
            better_half = scores.argsort(kind="stable")[: math.ceil(len(runners) / 2)]
            runners, self.best = [runners[position] for position in better_half], scores.min()
        return runners[0][0]

    def settle(self, designs: list[Bools]) -> Answer:
        """Estimate the best of some designs. If it costs far more than the bound, try backup."""
        design = designs[0]
        if len(designs) > 1:
            design = self.race(designs, self.draws(designs, self.options.search_samples, "search"))
        answer = self.estimate(design)
        if relative_gap(answer.value, self.bound) > BLIND:
            while (stronger := self.with_backup(design)) is not design:
                design = stronger
        return answer if design is answer.design else self.estimate(design)

    def with_backup(self, design: Bools) -> Bools:
        """The design with the one more facility that saves most, or itself if none saves."""
        additions = design | np.eye(len(design), dtype=bool)[~design]
        larger = list(additions[self.network.obeys(additions)])
        if not larger or not self.options.within(0.7):
            return design
        draws = self.draws([design, *larger], self.options.search_samples, "search")
        return self.race([design, self.race(larger, draws)], draws)

    def estimate(self, design: Bools) -> Answer:
        """Evaluate a design on scenarios that had no part in choosing it."""
        answer = self._estimate(design, self.options.samples or SAMPLES)
        if self.options.samples is None and _width(answer) > WIDE:
            # Under a time limit, the second sample may come out smaller than the first.
            answer = min(answer, self._estimate(design, MORE_SAMPLES), key=_width)
        return answer

    def _estimate(self, design: Bools, count: int) -> Answer:
        draws = self.draws([design], count, f"estimate from {count}")
        going = partial(self.going, 1, "evaluating the design")
        costs = self.costs(design, draws.scenarios, FEWEST_SAMPLES, going)
        sample, risk = Sample(draws, len(costs)), self.options.risk
        weight = sample.scenarios.probability
        mean = float(self.network.instance.fixed_cost @ design + weight @ costs)
        objective = self.objective(design, costs, weight)
        self.progress.close(objective, self.bound)

        # No margin is narrower than the tolerance to which the costs themselves are known.
        margin = sample.margin(costs) + OPTIMALITY_GAP * mean
        risk_margin = sample.margin(costs, risk) + OPTIMALITY_GAP * objective
        notes: dict[str, float] = {"samples": len(costs), "nodes": self.nodes}
        overlooked = float(sample.overlooked * (max(draws.worst, costs.max()) - weight @ costs))
        if overlooked > margin:
            notes["not_drawn_could_add"] = overlooked
        return Answer(
            design,
            mean,
            BestResponse(self.network, design, limited=True),
            max(self.bound, 0.0),
            notes,
            objective=objective,
            sample=sample.scenarios,
            margins=(margin, risk_margin),
        )

    def costs(
        self, design: Bools, scenarios: Scenarios, fewest: int, going: Callable[[], bool]
    ) -> Floats:
        """Second-stage costs, of as many scenarios as time allows but at least `fewest`."""
        policy = BestResponse(self.network, design, limited=True)
        size = min(64, TASK_LANES // self.network.instance.lanes.size + 2)
        blocks, costs = list(scenarios.blocks(size)), [np.zeros(0)]
        for first in range(0, len(blocks), 16):
            if not going() and first * size >= fewest:
                break
            costs += self.workers.map(policy.costs, blocks[first : first + 16])
        return np.concatenate(costs)

    def objective(self, design: Bools, costs: Floats, weight: Floats) -> float:
        fixed = float(self.network.instance.fixed_cost @ design)
        return fixed + self.options.risk.of(costs, weight)


def _width(estimate: Answer) -> float:
    """The larger of its two margins, as a share of the cost or of the objective."""
    margin, risk_margin = estimate.margins or (0, 0)
    return max(margin / (estimate.cost or 1), risk_margin / (estimate.value or 1))


def _designs(relaxation: Relaxation, leaves: list[Node]) -> list[Bools]:
    distinct = {leaf.decision.tobytes(): relaxation.design(leaf.decision) for leaf in leaves}
    return list(distinct.values())
