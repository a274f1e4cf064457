"""What the notebooks share: the experiment, its tables and figures, and the batch runner."""

from pathlib import Path

# The folder that holds notebooks/, data/ and figures/: a checkout, or their copy in a wheel.
_PACKAGE = Path(__file__).resolve().parents[1]
IN_CHECKOUT = not (_PACKAGE / "_study").is_dir()
ROOT = _PACKAGE.parent if IN_CHECKOUT else _PACKAGE / "_study"
