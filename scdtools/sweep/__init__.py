"""Sweeps: one notebook, run once for each point of a grid of parameters.

`spec` reads the request and checks it against the `notebook`. `inputs` finds its data, from what
the code `mentions`. `execute` runs one notebook, in a `kernel` and a `workspace` of its own, and
`pool` and `cluster` run many. `folder` keeps what comes back, `table` gathers it, and `earlier`
keeps what it replaces. `plan` knows what is left to do, and `run` ties these together.
"""

from scdtools.sweep.folder import load, read_manifest
from scdtools.sweep.run import SweepError, sweep
from scdtools.sweep.spec import read_spec

__all__ = ["SweepError", "load", "read_manifest", "read_spec", "sweep"]
