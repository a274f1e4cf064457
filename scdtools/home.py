"""The folder that holds notebooks/, data/ and figures/: a checkout, or their copy in a wheel."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent
IN_CHECKOUT = not (_PACKAGE / "_study").is_dir()
ROOT = _PACKAGE.parent if IN_CHECKOUT else _PACKAGE / "_study"
