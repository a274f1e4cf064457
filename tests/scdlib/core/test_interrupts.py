"""Ctrl-C waits while numba converts a kernel's result."""

import sys
from types import SimpleNamespace

import pytest

from scdlib.core import interrupts


def frame_in(module):
    return SimpleNamespace(f_globals={"__name__": module}, f_back=None)


def test_an_interrupt_waits_for_the_converter_alone_or_else_for_all_of_numba(monkeypatch):
    interrupts._raise_if_safe(frame_in(interrupts.CONVERTER))
    with pytest.raises(KeyboardInterrupt):
        interrupts._raise_if_safe(frame_in("numba.core.compiler"))

    monkeypatch.delitem(sys.modules, interrupts.CONVERTER)
    interrupts._raise_if_safe(frame_in("numba.renamed"))
    with pytest.raises(KeyboardInterrupt):
        interrupts._raise_if_safe(frame_in("scdlib.solving"))
