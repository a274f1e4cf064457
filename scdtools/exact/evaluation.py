"""The exact cost of one design, approached from below so that a poor design can be left early."""

from collections.abc import Callable, Iterator

import numpy as np

from scdlib.arrays import Bools, Floats, Ints
from scdlib.core.base import Answer, Options
from scdlib.core.limits import require_listable
from scdlib.core.network import Network
from scdlib.core.policies import BestResponse
from scdlib.model.risk import Risk
from scdlib.model.scenarios import count_scenarios
from scdtools.exact.closed_form import NearestSupplier, Offers, has_closed_form
from scdtools.exact.draws import draw
from scdtools.exact.estimates import Sample
from scdtools.exact.kernels.bounds import Bound
from scdtools.exact.kernels.groups import Groups, by_failures, exact_costs
from scdtools.exact.limits import quick_to_list
from scdtools.exact.relaxation import Relaxation
from scdtools.exact.workers import ParallelOptions, Workers

UNDECIDED = 4  # a group leaves this many facilities undecided,
MOST_KNOWN = 15  # or more, if there would be over 2^15 patterns of the others
TASK_LANES = 20_000  # a task solves or bounds scenarios with about this many lanes in all
MOST_TASKS = 32  # in one round
SAMPLE = 2000  # scenarios that `verify` and the reports look at, beside a closed form


class Evaluation:
    """A design's scenarios in small groups, to be bounded and then solved, the likeliest first."""

    cost: float  # these two are set when `rising_bounds` has run to its end
    objective: float

    def __init__(self, relaxation: Relaxation, decision: Ints, workers: Workers) -> None:
        self.relaxation, self.decision, self.workers = relaxation, decision, workers
        self.network = network = relaxation.network
        self.share_solved = 0.0  # of the scenarios
        self.opened = decision.nonzero()[0]
        self.fixed = float(network.fixed_cost @ decision)
        self.per_task = TASK_LANES // max(1, len(self.opened) * len(network.demand)) + 1

        if relaxation.rows is not None:
            self.groups, self.size = relaxation.rows, 1
        else:
            # Knowing whether a facility has failed matters most if much capacity hangs on it.
            varied = (relaxation.design(decision) & network.instance.uncertain).nonzero()[0]
            known = varied[relaxation.at_risk[varied].argsort(kind="stable")][UNDECIDED:][
                -MOST_KNOWN:
            ]
            groups = by_failures(network.chance[0], network.failed_state[0], known)
            self.groups, self.size = relaxation.for_each_case(groups), 1 << len(varied) - len(known)

    def rising_bounds(self, bound: Bound | None = None) -> Iterator[float]:
        """Yield lower bounds on the objective as the work goes on, and then settle it.

        Give the design's `bound` if it may be left early: groups not yet solved then count too.
        """
        groups, risk = self.groups, self.relaxation.risk
        if len(groups.weight) == 1:
            (costs, chances), self.share_solved = self._solve(groups), 1.0
        else:
            floor = np.zeros(len(groups.weight))
            if bound is not None:
                yield from self._bound_groups(bound, floor)
            weight = risk.tilt(floor, groups.weight) if bound else groups.weight
            costs, chances = np.zeros((2, len(floor), self.size))
            for tasks in _rounds((-weight).argsort(kind="stable"), self.per_task // self.size + 1):
                yield self.fixed + float((weight * floor).sum())
                self.share_solved += sum(map(len, tasks)) / len(floor)
                solved = self.workers.map(self._solve, [_select(groups, rows) for rows in tasks])
                for rows, (cost, chance) in zip(tasks, solved, strict=True):
                    costs[rows], chances[rows], floor[rows] = cost, chance, (cost * chance).sum(1)

        costs, probability = costs.ravel(), (chances * groups.weight[:, None]).ravel()
        self.objective = self.cost = self.fixed + float((probability * costs).sum())
        if risk.weight:
            self.objective = self.fixed + risk.of(costs, probability)

    def finish(self) -> "Evaluation":
        for _ in self.rising_bounds():
            pass
        return self

    def _solve(self, groups: Groups) -> tuple[Floats, Floats]:
        return exact_costs(self.network.modes, groups, self.opened, self.network.demands)

    def _bound_groups(self, bound: Bound, floor: Floats) -> Iterator[float]:
        """Fill `floor` with a bound for each group."""
        relaxation, strata = self.relaxation, self.relaxation.groups
        if relaxation.rows is not None and not relaxation.merged:
            floor[:] = bound.second_stage
            return
        losses = (strata.chance * relaxation.at_risk).sum(axis=1)

        def ascend(rows: Ints) -> Floats:
            """Each group starts from the multipliers of the stratum most like it."""
            part = _select(self.groups, rows)
            unlike = abs((part.chance * relaxation.at_risk).sum(axis=1)[:, None] - losses)
            nearest = np.where(part.case[:, None] == strata.case, unlike, np.inf).argmin(axis=1)
            dual, steps = bound.dual[nearest], 3 * (self.size == 1)  # a lone scenario is cheap
            return relaxation.bound(self.decision, dual, groups=part, steps=steps).second_stage

        for tasks in _rounds(np.arange(len(floor)), self.per_task // 4 + 1):
            floor[np.concatenate(tasks)] = np.concatenate(self.workers.map(ascend, tasks))
            yield self.fixed + float((self.groups.weight * floor).sum())


def _select(groups: Groups, rows: Ints) -> Groups:
    return Groups._make(array[rows] for array in groups)


def _rounds(rows: Ints, size: int) -> Iterator[list[Ints]]:
    """Cut the rows into tasks, and the tasks into rounds. Early rounds are short."""
    tasks = [np.sort(rows[start : start + size]) for start in range(0, len(rows), size)]
    done = 0
    while done < len(tasks):
        count = min(MOST_TASKS, 2 + done // 8 * 2)
        yield tasks[done : done + count]
        done += count


def best_response(network: Network, design: Bools, options: ParallelOptions) -> Answer:
    """One design under its best response."""
    if closed_form_pays(network, design, options.risk):
        return by_closed_form(network, design, options)
    require_listable(network.instance, design)
    return responder(network, options.risk, options.threads)(design)


def closed_form_pays(network: Network, design: Bools, risk: Risk) -> bool:
    """Whether there is a closed form, and the design's scenarios would take long to list."""
    instance = network.instance
    if risk.weight or quick_to_list(instance, design):
        return False
    return count_scenarios(instance, design) > SAMPLE and has_closed_form(network)


def by_closed_form(network: Network, design: Bools, options: Options) -> Answer:
    """The exact cost, with a sample of scenarios for `verify` and the reports to look at."""
    cost = Offers(network).cost(design)
    policy = NearestSupplier(network, design)
    draws = draw(network, design, SAMPLE, options.random("estimate"), policy.costs)
    return Answer(design, cost, policy, cost, sample=Sample(draws, len(draws.scenarios)).scenarios)


def responder(network: Network, risk: Risk, threads: int | None) -> Callable[[Bools], Answer]:
    """The function that gives any design its best response."""
    relaxation = Relaxation(network, risk, 1)

    def respond(design: Bools) -> Answer:
        with Workers(threads) as workers:
            evaluated = Evaluation(relaxation, relaxation.decision(design), workers).finish()
        policy = BestResponse(network, design)
        return Answer(
            design, evaluated.cost, policy, evaluated.objective, objective=evaluated.objective
        )

    return respond
