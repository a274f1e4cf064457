"""The best design that a search has found, and the three ways of learning what a design costs."""

import math
from collections.abc import Callable
from functools import cached_property

from scdlib.arrays import Bools, Floats
from scdlib.core.base import Answer
from scdlib.core.limits import listable
from scdlib.core.policies import BestResponse
from scdlib.model.scenarios import count_scenarios
from scdtools.exact.closed_form import Offers
from scdtools.exact.evaluation import Evaluation, by_closed_form, closed_form_pays
from scdtools.exact.kernels.bounds import Bound
from scdtools.exact.limits import affordable
from scdtools.exact.relaxation import Relaxation, strata_for
from scdtools.exact.sampling import STRATA, SampleOptions, Sampler
from scdtools.exact.workers import ParallelOptions, Workers

GAP = 1e-9  # a design must promise to save this share of the best cost to be looked at
LANE_WORK = 3e-8  # to solve a scenario, for each open lane and each choice of inspections
# A last design is evaluated exactly if it has this few scenarios, or takes this little work, or
# if half the time that is left will do, up to this much work.
FEW_SCENARIOS, LITTLE_WORK, MOST_WORK = 64, 0.05, 60.0


class Incumbent:
    """Evaluates designs, and keeps the best. To replace it, one must cost less than `cutoff`."""

    def __init__(
        self, relaxation: Relaxation, workers: Workers, options: ParallelOptions, may_estimate: bool
    ) -> None:
        self.relaxation, self.network, self.workers = relaxation, relaxation.network, workers
        self.options, self.may_estimate = options, may_estimate
        self.offers: Offers | None = None  # if set, their closed form evaluates every design
        self.exact: Answer | None = None
        self.estimate: Answer | None = None
        self.evaluated: set[bytes] = set()  # the designs that have won, or been beaten
        self.cutoff, self.work, self.settled = math.inf, 0.0, False

    def can_evaluate(self, design: Bools) -> bool:
        if self.offers:
            return True
        if self.may_estimate:
            return affordable(self.network.instance, design)
        return listable(self.network.instance, design)

    def work_to_evaluate(self, design: Bools) -> float:
        scenarios = 1 if self.offers else min(count_scenarios(self.network.instance, design), 2**62)
        lanes = float(design.sum()) * len(self.network.demand)
        return LANE_WORK * scenarios * lanes * (1 + float(self._choosing @ design))

    @cached_property
    def _choosing(self) -> Floats:
        """The chance that each facility has failed, and may gain by inspecting."""
        network = self.network
        chance = network.chance * (network.modes.choices[network.failed_state] > 1)
        return (network.weight @ chance)[: network.facilities]

    def evaluate(
        self,
        design: Bools,
        going: Callable[[float], bool],
        floor: float,
        bound: Bound | None = None,
    ) -> float | None:
        """Evaluate a design that costs at least `floor`, until it is beaten or becomes the best.

        If `going` calls a halt first, return the bound that it has reached.
        """
        if design.tobytes() in self.evaluated:
            return None
        if self.offers:
            cost = self.offers.cost(design)
            self._record(design, cost, cost)
            return None
        evaluation = Evaluation(self.relaxation, self.relaxation.decision(design), self.workers)
        bound = (bound or self.relaxation.bound(evaluation.decision)) if self.exact else None
        for reached in evaluation.rising_bounds(bound):
            if reached >= self.cutoff:
                self.evaluated.add(design.tobytes())
                break
            if not going(max(floor, reached)):
                return max(floor, reached)
        else:
            self._record(design, evaluation.cost, evaluation.objective)
        self.work += evaluation.share_solved * self.work_to_evaluate(design)
        return None

    def _record(self, design: Bools, cost: float, objective: float) -> None:
        self.evaluated.add(design.tobytes())
        if objective < self.cutoff:
            policy = BestResponse(self.network, design)
            self.exact = Answer(design, cost, policy, objective=objective)
            self.cutoff = objective * (1 - GAP)

    def settle(self, design: Bools, bound: float) -> None:
        """Once only, give a design a cost: an exact one if that is quick, else an estimate."""
        network, options = self.network, self.options
        if self.settled or design.tobytes() in self.evaluated:
            return
        self.settled = True
        quick = count_scenarios(network.instance, design) <= FEW_SCENARIOS
        work = max(LITTLE_WORK, min(options.seconds_left / 2, MOST_WORK))
        if closed_form_pays(network, design, options.risk):
            cost = Offers(network).cost(design)
            self._record(design, cost, cost)
        elif self.can_evaluate(design) and (quick or self.work_to_evaluate(design) < work):
            self.evaluate(design, lambda _: True, 0.0)
        else:
            names = ("seed", "risk_weight", "cvar_level", "threads")
            shared = {name: getattr(options, name) for name in names}
            sampling = SampleOptions(time_limit=options.seconds_left, progress=False, **shared)
            # Bounds tell little of what follows a regional shock, so the design then gets rivals.
            shocks = network.instance.shocks is not None
            with Sampler(
                network, sampling, strata_for(network, STRATA) if shocks else 1
            ) as sampler:
                rivals = sampler.shortlist() if shocks else []
                sampler.bound = bound
                self.estimate = sampler.settle([design, *rivals])

    def best(self) -> Answer | None:
        """An estimate wins only if the top of its interval beats every exact cost."""
        if (estimate := self.estimate) and estimate.design.tobytes() not in self.evaluated:
            _, margin = estimate.margins or (0, 0)
            if estimate.value + margin < self.cutoff:
                return estimate
        if self.exact and closed_form_pays(self.network, self.exact.design, self.options.risk):
            return by_closed_form(self.network, self.exact.design, self.options)
        return self.exact
