"""What the notebooks share: the experiment, its tables and figures, and the batch runner."""

from scdtools.home import ROOT

__all__ = ["ROOT"]
