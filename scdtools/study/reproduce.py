"""`scd reproduce`: rerun every notebook, and compare what comes out with what is committed."""

import os
import shutil
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing
from pathlib import Path
from typing import Any, NamedTuple

import nbformat
from tqdm import tqdm

import scdlib as scd
from scdlib.errors import (
    MOST_PROBLEMS_SHOWN,
    InputError,
    ScdError,
    refuse,
    require_number,
    suggestion,
)
from scdlib.milp.solvers import gurobi_expired
from scdtools.cores import cores
from scdtools.home import IN_CHECKOUT, ROOT
from scdtools.study import readings
from scdtools.study.catalogue import FRESH, select
from scdtools.study.compare import Agreement
from scdtools.study.experiment import SETS
from scdtools.sweep.execute import Job
from scdtools.sweep.notebook import parameters_of, read_notebook
from scdtools.sweep.pool import run_locally

NOTEBOOKS, RESULTS, FIGURES = ROOT / "notebooks", ROOT / "data" / "results", ROOT / "figures"
FOLDERS = ("results", "figures", "notebooks")
GUROBI = NOTEBOOKS / "run_gurobi.ipynb"
SLOW = ("08", "10", "12", "16")  # these chapters start first, so that no core waits at the end
MARKER = ".scd-reproduce"
# For processes that run side by side, one on each core. Idle BLAS threads would spin, and glibc
# would return each large array to the system, only to fetch its pages again for the next.
SIDE_BY_SIDE = {
    "OMP_NUM_THREADS": "1",
    "OPENBLAS_NUM_THREADS": "1",
    "MALLOC_MMAP_THRESHOLD_": str(32 << 20),
    "MALLOC_TRIM_THRESHOLD_": str(128 << 20),
}


class Step(NamedTuple):
    notebook: Path
    output: Path
    parameters: Mapping[str, Any]


def reproduce(
    out: Path,
    update: bool = False,
    workers: int | None = None,
    printed_milp: float | None = None,
    only: Sequence[str] = (),
) -> None:
    """Recompute the study into `out`. Raises if a value differs, unless `update` commits it.

    With `only`, just those tables and figures are made, from just the experiments that they need.
    """
    workers = cores() if workers is None else workers
    require_number("workers", workers, 1, whole=True)
    if printed_milp is not None:
        require_number("the time limit of --printed-milp", printed_milp, strict=True)
    if update and not IN_CHECKOUT:
        raise InputError("--update rewrites the study's own files, so it works only in a checkout")
    if update and only:
        raise InputError("--update replaces the whole study, so it cannot go with --only")
    products = select(only)
    needs = {need for product in products.values() for need in product.needs}
    out = prepare(out)
    results, figures, notebooks = (out / name for name in FOLDERS)

    print("Loading the compiled kernels; the first run compiles them.", flush=True)
    for method in ("exact", "vns_p") if only else ("exact", "vns_p", "sample"):
        scd.verify(scd.solve(scd.generate(2, 2), method))

    batches = list(experiments(needs, printed_milp, out))
    run_notebooks(batches, workers, "Experiment")
    # A notebook reads all its results, so it borrows those that were not recomputed.
    whole = {step.output.stem for step in batches if step.parameters.get("heuristics", True)}
    for path in RESULTS.iterdir():
        if not (results / path.name).exists():
            shutil.copyfile(path, results / path.name)

    paths = sorted(NOTEBOOKS.glob("*.ipynb"), key=lambda path: (path.name[:2] not in SLOW, path))
    if only:
        paths = [path for path in paths if path.stem in {p.notebook for p in products.values()}]
    elif gurobi_expired():
        print(f"Gurobi's licence has expired, so {GUROBI.name} is skipped.", flush=True)
        paths.remove(GUROBI)
    folders = {"results": str(results), "figures": str(figures)}
    steps = [Step(path, notebooks / path.name, _taken_by(path, folders)) for path in paths]
    run_notebooks(steps, workers, "Chapters")

    if only:  # what rests on borrowed results has not been reproduced
        for path in [*results.iterdir(), *figures.iterdir()]:
            if path.stem not in (whole if path.parent == results else products):
                path.unlink()
    conclude(out, update, printed_milp is not None, {*products, *whole} if only else None)


def experiments(needs: set[str], printed_milp: float | None, out: Path) -> Iterator[Step]:
    """The runs of batch notebooks that give these raw results, the longest first."""

    def step(notebook: str, file: str, **parameters: object) -> Step:
        output = out / "notebooks" / "sets" / f"{file}.ipynb"
        return Step(NOTEBOOKS / notebook, output, {"results": str(out / "results")} | parameters)

    for file in sorted(needs & set(FRESH)):
        of_text = file == "fresh_text"  # it leaves out set 13, the slowest
        reading = {} if "default" in file else readings.nearest(readings.load_sweep(), of_text)
        more = {"name": file, "sets": list(SETS if of_text else readings.SIZES), "fresh": True}
        yield step("run_reading.ipynb", file, **reading, **more)
    for number in sorted(SETS, key=lambda number: SETS[number][::-1], reverse=True):
        if (file := f"set{number:02}") in needs or f"optima{number:02}" in needs:
            yield step("run_set.ipynb", file, set_number=number, heuristics=file in needs)
        if printed_milp is not None:
            file = f"printed{number:02}"
            yield step("run_printed_milp.ipynb", file, set_number=number, time_limit=printed_milp)


def run_notebooks(steps: Sequence[Step], workers: int, label: str) -> None:
    """Run the steps, starting them in order. The first failure, or Ctrl-C, ends them all."""
    jobs, extra = {}, {name: os.environ.get(name, value) for name, value in SIDE_BY_SIDE.items()}
    for notebook, output, parameters in steps:
        known = parameters_of(notebook)
        unknown = [name for name in parameters if name not in known]
        refuse([f"{notebook.name} has no parameter {n!r}{suggestion(n, known)}" for n in unknown])
        jobs[output] = Job(nbformat.writes(read_notebook(notebook)), parameters, environment=extra)
    with closing(run_locally(jobs, workers)) as outcomes, tqdm(desc=label, total=len(jobs)) as bar:
        for output, outcome in outcomes:
            output.parent.mkdir(parents=True, exist_ok=True)
            output.write_text(outcome.notebook, encoding="utf-8")
            if outcome.cause:
                raise ScdError(f"{output} failed: {outcome.cause}")
            bar.update()


def conclude(
    out: Path, update: bool, reran_printed: bool = False, only: set[str] | None = None
) -> None:
    # What HiGHS reaches in limited time is no more repeatable than a time.
    comparison = Agreement(only=only)
    comparison.folders(out / "results", RESULTS, skip="^printed|^capacity")
    comparison.folders(out / "figures", FIGURES, skip="^HiGHS" if reran_printed else r"$^")
    for difference in comparison.differences[:MOST_PROBLEMS_SHOWN]:
        print(difference)
    print(f"Tables and figures are in {out / 'figures'}.")
    if update:
        commit(out)
        print("Updated data/results, figures and the notebooks' outputs.")
    print(
        f"{comparison.agreeing:,} values agree with the committed ones, times aside, "
        f"and {len(comparison.differences):,} differ."
    )
    if comparison.differences and not update:
        raise ScdError("the recomputed study differs from the committed one")


def prepare(out: Path) -> Path:
    """Empty what an earlier run left. A folder of anything else is never touched."""
    out = out.resolve()
    taken = [name for name in FOLDERS if (out / name).exists()]
    if taken and not (out / MARKER).is_file():
        raise InputError(
            f"{out} already holds {', '.join(taken)}, which scd reproduce did not write; "
            "choose another folder with --out"
        )
    for name in taken:
        shutil.rmtree(out / name)
    for name in FOLDERS:
        (out / name).mkdir(parents=True)
    (out / MARKER).write_text(f"Each run of scd reproduce replaces {', '.join(FOLDERS)} here.\n")
    return out


def commit(out: Path) -> None:
    """Copy results and figures into the checkout, and outputs into its notebooks."""
    shutil.copytree(out / "results", RESULTS, dirs_exist_ok=True)
    shutil.copytree(out / "figures", FIGURES, dirs_exist_ok=True)
    for executed in (out / "notebooks").glob("*.ipynb"):
        copy_outputs(executed, NOTEBOOKS / executed.name)


def copy_outputs(executed: Path, source: Path) -> None:
    """Take the outputs alone: papermill's parameters and metadata name this run's folders."""
    notebook = nbformat.read(source, as_version=4)
    ran = {cell.id: cell for cell in nbformat.read(executed, as_version=4).cells}
    code = [cell for cell in notebook.cells if cell.cell_type == "code"]
    if any(cell.id not in ran or cell.source != ran[cell.id].source for cell in code):
        raise ScdError(f"{source} was edited during the run; run again")
    for count, cell in enumerate(code, 1):
        cell.execution_count, cell.outputs = count, ran[cell.id].outputs
        for output in cell.outputs:
            if "execution_count" in output:
                output.execution_count = count
    nbformat.write(notebook, source)


def _taken_by(notebook: Path, offered: dict[str, str]) -> dict[str, str]:
    """A batch notebook gets no folder here: it runs its small default, to show its outputs."""
    known = {} if notebook.name.startswith("run_") else parameters_of(notebook)
    return {name: value for name, value in offered.items() if name in known}
