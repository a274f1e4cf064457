"""Simulated annealing (section 4.3 and Figure 11)."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from scdlib.arrays import Bools, Ints
from scdlib.core.base import Answer
from scdlib.core.feasibility import feasible
from scdlib.errors import InputError, require_choice, require_number
from scdlib.heuristics.evaluators import Evaluator, History, MetaheuristicOptions
from scdlib.heuristics.improvement import STARTS, improve_start
from scdlib.heuristics.stages import Candidate

# The neighbourhoods of section 4.3.2, by how many entries each turns (off, on).
MOVES = {"swap": (1, 1), "add": (0, 1), "remove": (1, 0), "2swap": (2, 2)}
REDRAWS = 20


@dataclass(frozen=True, kw_only=True)
class AnnealingOptions(MetaheuristicOptions):
    initial_temperature: float = 8000.0  # T0
    cooling: float = 0.75  # θ
    final_temperature: float = 0.01
    max_iterations: int | None = None  # by default 100, or 350 from ten facilities on
    moves_per_temperature: int = 1
    move_weights: tuple[float, ...] = (0.25, 0.25, 0.25, 0.25)  # in the order of MOVES
    acceptance: str = "metropolis"  # or "printed": never accept a worse solution
    stopping: str = "earlier"  # or "printed": go on until both limits are reached
    start: str = "constructive"  # or "local_x": line 2 of Figure 11 allows either

    def __post_init__(self) -> None:
        super().__post_init__()
        require_number("initial_temperature", self.initial_temperature, strict=True)
        require_number("cooling", self.cooling, 0, 1, strict=True)
        require_number("final_temperature", self.final_temperature, strict=True)
        if self.max_iterations is not None:
            require_number("max_iterations", self.max_iterations, whole=True)
        require_number("moves_per_temperature", self.moves_per_temperature, 1, whole=True)
        if not isinstance(self.move_weights, tuple | list) or len(self.move_weights) != len(MOVES):
            raise InputError(f"move_weights needs one number for each of {', '.join(MOVES)}")
        for weight in self.move_weights:
            require_number("each of move_weights", weight)
        require_number("the sum of move_weights", sum(self.move_weights), strict=True)
        schedule = self.cooling, self.max_iterations, self.moves_per_temperature, self.stopping
        if self.evaluations is not None and schedule != (0.75, None, 1, "earlier"):
            raise InputError(
                "evaluations sets the whole schedule, so it cannot go with cooling, "
                "max_iterations, moves_per_temperature or stopping"
            )
        require_choice("acceptance", self.acceptance, ("metropolis", "printed"))
        require_choice("stopping", self.stopping, ("earlier", "printed"))
        require_choice("start", self.start, STARTS)


def anneal(evaluator: Evaluator, options: AnnealingOptions) -> Answer:
    """Simulated annealing, SA (section 4.3 and Figure 11).

    At each of the `temperatures` T, draw a `neighbour` of the current solution. If it raises the
    cost by δ, move to it with probability min(1, exp(-δ / T)). Return the best solution seen.
    The parameters are those of `AnnealingOptions`.
    """
    if options.start == "local_x":
        improve_start(evaluator, options)
    start, rng = evaluator.start, options.random("sa")
    # A closed facility's entries of z cost nothing, but they count once a move opens it.
    # We set them so that it then begins by inspecting whenever it fails.
    of_closed_facilities = evaluator.may_inspect & ~start.design
    current = best = start._replace(inspections=start.inspections | of_closed_facilities)
    history: History = [_record("start", options.initial_temperature, best, best, best)]

    for temperature in temperatures(options, len(start.design)):
        if not options.seconds_left:
            break
        move, trial = neighbour(evaluator, current, options.move_weights, rng)
        if rng.random() < acceptance_probability(trial.cost - current.cost, temperature, options):
            current = trial
        if current.cost < best.cost:
            best = current
        history.append(_record(move, temperature, trial, current, best))
    return evaluator.answer(best, history)


def acceptance_probability(increase: float, temperature: float, options: AnnealingOptions) -> float:
    """The Metropolis rule of the text. Line 23 of Figure 11, as printed, accepts no increase."""
    if increase <= 0:
        return 1.0
    if options.acceptance == "printed" or temperature == 0:
        return 0.0
    return math.exp(-increase / temperature)


def temperatures(options: AnnealingOptions, facilities: int) -> Iterator[float]:
    """The geometric schedule T ← θ T of section 4.3.1, with one temperature for each move."""
    if options.evaluations is not None:  # the same range of temperatures, in that many steps
        span = options.initial_temperature, options.final_temperature
        yield from np.geomspace(*span, options.evaluations).tolist()
        return
    most = options.max_iterations
    if most is None:
        most = 100 if facilities < 10 else 350
    temperature = options.initial_temperature
    for iteration in itertools.count():
        cold, late = temperature <= options.final_temperature, iteration >= most
        finished = (cold or late) if options.stopping == "earlier" else (cold and late)
        if finished:
            return
        yield from itertools.repeat(temperature, options.moves_per_temperature)
        temperature *= options.cooling


def neighbour(
    evaluator: Evaluator, current: Candidate, weights: tuple[float, ...], rng: np.random.Generator
) -> tuple[str, Candidate]:
    """Draw one of the four moves, and make it on x and on z.

    x stays as it is if the move would leave demand unmet. z counts as one long vector, with an
    entry for each open facility in each scenario in which it fails. If the evaluator sets z
    itself, a move that leaves x as it is would do nothing, so another is drawn.
    """
    moves_z = len(evaluator.may_inspect) > 0
    every_facility = np.ones_like(current.design)
    cumulative = np.cumsum(weights)
    for _ in range(REDRAWS):
        move = list(MOVES)[np.searchsorted(cumulative, rng.random() * cumulative[-1], side="right")]
        design = flip(current.design, every_facility, *MOVES[move], rng)
        if not feasible(evaluator.network, design):
            design = current.design
        if moves_z or design is not current.design:
            break
    inspections = flip(current.inspections, evaluator.may_inspect & design, *MOVES[move], rng)
    return move, evaluator.evaluate(design, inspections)


def flip(bits: Bools, eligible: Bools, off: int, on: int, rng: np.random.Generator) -> Bools:
    """Turn `off` random eligible ones into zeros, and `on` zeros into ones, if there are enough."""
    ones, zeros = np.flatnonzero(bits & eligible), np.flatnonzero(~bits & eligible)
    if len(ones) < off or len(zeros) < on:
        return bits
    changed = bits.copy()
    for position in _draw_distinct(ones, off, rng) + _draw_distinct(zeros, on, rng):
        changed.flat[position] ^= True
    return changed


def _draw_distinct(pool: Ints, count: int, rng: np.random.Generator) -> list[int]:
    """The first `count` steps of a Fisher-Yates shuffle, which reorder `pool`."""
    for first in range(count):
        pick = first + int(rng.random() * (len(pool) - first))
        pool[first], pool[pick] = pool[pick], pool[first]
    return pool[:count].tolist()


def _record(
    move: str, temperature: float, trial: Candidate, current: Candidate, best: Candidate
) -> dict[str, object]:
    return {
        "move": move,
        "temperature": temperature,
        "design": trial.design,
        "cost": trial.cost,
        "accepted": trial is current,
        "current": current.cost,
        "best": best.cost,
    }
