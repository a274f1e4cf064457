"""`python -m scdlib` is the `scd` command."""

import sys

from scdlib import tools

sys.exit(tools.main())
