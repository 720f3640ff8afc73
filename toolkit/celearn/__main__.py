"""`python -m celearn`."""

from celearn.cli import main

raise SystemExit(main())
