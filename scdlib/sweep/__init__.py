"""Sweeps: one notebook, run once for each point of a grid of parameters.

`spec` reads the request and checks it against the `notebook`, and `inputs` finds its data.
`execute` runs one notebook, `pool` and `cluster` run many, and `folder` keeps what comes back,
which `table` gathers. `run` ties these together.
"""

from scdlib.sweep.folder import load, read_manifest
from scdlib.sweep.run import SweepError, sweep
from scdlib.sweep.spec import read_spec

__all__ = ["SweepError", "load", "read_manifest", "read_spec", "sweep"]
