"""`python -m dlba` is the `dlba` command."""

import sys

from dlba.cli.main import main

sys.exit(main())
