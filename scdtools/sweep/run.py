"""`scd sweep`: run what is left to do, and tell the user what became of it."""

import contextlib
import time
import warnings
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from tqdm import tqdm

from scdlib.errors import MOST_PROBLEMS_SHOWN, ScdError, listing, require_number
from scdtools.cores import cores
from scdtools.sweep import earlier, folder
from scdtools.sweep.cluster import connect, run_on_cluster
from scdtools.sweep.library import library
from scdtools.sweep.plan import Plan
from scdtools.sweep.pool import Watch, note, run_locally
from scdtools.sweep.spec import read_spec

LONG_RUN = 5.0  # seconds, after which the progress bar names a run


class SweepError(ScdError):
    """Some runs failed. The results of the others are gathered all the same."""


def sweep(
    spec: str | Path,
    out: str | Path,
    workers: int | None = None,
    scheduler: str | None = None,
    *,
    time_limit: float | None = None,
    dry_run: bool = False,
    progress: bool = True,
    delete_earlier: bool = False,
) -> list[str]:
    """Run a notebook for each point of a grid, and gather the results. The same call resumes.

    Parameters
    ----------
    spec : str or Path
        A YAML file that names the notebook and the values to try.
    out : str or Path
        The folder to bring up to date. Results that are replaced move to `out/earlier`.
    workers : int, optional
        Notebooks that run at once. By default, one for each core.
    scheduler : str, optional
        The address of a Dask cluster, to run them there.
    time_limit : float, optional
        Seconds for each run, in place of the spec's.
    dry_run : bool
        Only list the runs that are due.
    progress : bool
        Show a progress bar.
    delete_earlier : bool
        Empty `out/earlier`, if no run fails.

    Returns
    -------
    list of str
        The names of the runs that were due.

    Raises
    ------
    InputError
        If the spec is wrong, or the folder holds something else.
    SweepError
        If some runs failed.

    Examples
    --------
    >>> from pathlib import Path
    >>> _ = Path("spec.yaml").write_text("notebook: run_experiment\\ngrid: {method: [sa, tabu]}")
    >>> due = sweep("spec.yaml", "results", dry_run=True)
    73e442d6e763  to do  method='sa'
    9820043f02ee  to do  method='tabu'
    2 runs of run_experiment.ipynb, 2 to do.
    """
    if workers is not None:
        require_number("workers", workers, 1, whole=True)
        if scheduler:
            warnings.warn("--workers is ignored: a cluster has its own", stacklevel=2)
    request, out = read_spec(spec), Path(out)
    if time_limit is not None:
        require_number("time_limit", time_limit, strict=True)
        request = replace(request, time_limit=time_limit)
    folder.require_ours(out)
    plan = Plan(request, out, library())
    if dry_run or scheduler:
        plan.resume()
    if dry_run:
        print(_listing(plan))
        return list(plan.jobs())

    with contextlib.ExitStack() as stack:
        client = stack.enter_context(connect(scheduler)) if scheduler and plan.jobs() else None
        stack.enter_context(folder.locked(out))
        plan.resume()
        todo = list(plan.jobs())
        kept = plan.begin()
        if kept and not delete_earlier:
            _tell(
                f"The former results are kept in {kept / folder.RESULTS}, and "
                f"load(out, earlier={kept.name}) returns them.",
                progress,
            )
        try:
            with folder.room_for_manifest(out):
                _run(plan, client, workers or cores(), progress)
        finally:
            plan.publish()
        deleted = earlier.delete(out) if delete_earlier and not plan.failed else 0
    if progress:
        print(
            f"{len(plan.done)} of {len(plan.runs)} runs are done, {len(plan.runs) - len(todo)} of "
            f"them from before. Results are in {out / folder.RESULTS}."
        )
        if plan.done and not any(map(folder.tables, plan.done.values())):
            print("It lists only the parameters, as no run wrote a CSV file in its working folder.")
        if deleted:
            print(f"Deleted the earlier results in {out / folder.EARLIER}.")
    _tell_of_files(plan, progress)
    if plan.failed:
        raise SweepError(_failures(plan, kept))
    return todo


def _run(plan: Plan, client: Any, workers: int, progress: bool) -> None:
    bar = tqdm(desc="Runs", total=len(plan.runs), initial=len(plan.done), disable=not progress)
    since: dict[str, float] = {}

    def show(running: list[str]) -> None:
        """Name the run that has lasted longest, so that one that hangs is seen."""
        nonlocal since
        since = {run: since.get(run, time.monotonic()) for run in running}
        text = f"failed={len(plan.failed)}"
        oldest = min(running, key=since.__getitem__, default=None)
        if oldest and time.monotonic() - since[oldest] >= LONG_RUN:
            text += f", {time.monotonic() - since[oldest]:.0f} s in {_named(plan, oldest)}"
        if not bar.disable and text != bar.postfix:
            bar.set_postfix_str(text)

    watch = Watch(show)
    try:
        while jobs := plan.jobs():
            watch.cut_short.clear()
            if client:
                outcomes = run_on_cluster(jobs, client, watch)
            else:
                outcomes = run_locally(jobs, workers, watch)
            with contextlib.closing(outcomes):
                for run, outcome in outcomes:
                    if plan.revise(run, outcome):
                        break
                    plan.keep(run, outcome)
                    bar.update(len(plan.done) + len(plan.failed) - bar.n)
    except KeyboardInterrupt:
        for run, outcome in watch.cut_short.items():
            plan.keep_interrupted(run, outcome)
            note(
                f"run {_named(plan, run)} was interrupted after {outcome.seconds:.0f} s; "
                f"its notebook so far is in {plan.out / folder.RUNS / run}"
            )
        raise
    finally:
        show([])
        bar.close()


def _tell(message: str, progress: bool) -> None:
    """Say what the user must hear, even one who asked for no progress."""
    if progress:
        print(message, flush=True)
    else:
        warnings.warn(message, stacklevel=3)


def _tell_of_files(plan: Plan, progress: bool) -> None:
    """A notebook's files are not where it would have put them by itself, so say where they are."""
    others = {
        name: plan.places[run] / folder.stored_as(name)
        for run, record in plan.done.items()
        for name in sorted(record["files"].keys() - set(folder.tables(record)))
    }
    outside = [name for name in others if name.startswith("../")]
    if outside or (others and progress):
        first = (outside or list(others))[0]
        _tell(
            f"The runs wrote {listing(others, most=3)}, kept with each run and not gathered. "
            f"For example, {first} is at {others[first]}.",
            progress,
        )


def _listing(plan: Plan) -> str:
    lines = [
        f"{run}  {'done ' if run in plan.done else 'to do'}  {_words(parameters)}"
        for run, parameters in plan.runs.items()
    ]
    names = {name for found in plan.found.values() for name in (*found.archives, *found.watched)}
    shown = sorted(name for name in names - plan.withheld if not name.endswith("/"))
    if shown:
        lines.append(f"Inputs: {', '.join(shown)}")
    leaving = earlier.outdated(plan.out, set(plan.places.values()))
    if leaving:
        lines.append(
            f"Finished runs that would move to {plan.out / folder.EARLIER}: {len(leaving)}"
        )
    left = len(plan.runs) - len(plan.done)
    return "\n".join([*lines, f"{len(plan.runs)} runs of {plan.spec.notebook.name}, {left} to do."])


def _failures(plan: Plan, kept: Path | None) -> str:
    lines = [f"{len(plan.failed)} of {len(plan.runs)} runs failed:"]
    for run in [run for run in plan.runs if run in plan.failed][:MOST_PROBLEMS_SHOWN]:
        cause = " ".join(plan.failed[run]["cause"].split())[:500]
        lines.append(f"{_named(plan, run)}: {cause}")
    causes = " ".join(record["cause"] for record in plan.failed.values())
    if any(sign in causes for sign in ("NotFound", "not found", "No such file", "non-existent")):
        lines.append("Each run has a folder of its own: list the files it needs under inputs.")
    lines.append(
        f"Every cause is in {plan.out / folder.MANIFEST}, and the notebooks are in "
        f"{plan.out / folder.RUNS}. The same command tries these runs again."
    )
    if library() != plan.code["library"]:
        lines.append(
            "scdlib was edited during the sweep, and the results hold only runs of the code as it "
            "was. The same command now redoes every run, unless you first undo the edit."
        )
    if kept:
        lines.append(f"The former runs are in {kept}. Undo the change, and they count again.")
    return "\n  ".join(lines)


def _named(plan: Plan, run: str) -> str:
    point = {name: plan.runs[run][name] for name in plan.spec.grid}
    return f"{run} ({_words(point)})"


def _words(parameters: Mapping[str, Any]) -> str:
    return ", ".join(f"{name}={value!r}" for name, value in parameters.items())
