# For type checkers and editors. When a program runs, `moved` leads this path to `scdtools`.
from scdtools.sweep import *  # noqa: F403
