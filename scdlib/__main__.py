import sys

from scdlib.cli import main

sys.exit(main())
