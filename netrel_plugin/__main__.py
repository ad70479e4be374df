"""``python -m netrel_plugin``."""

from .cli import main

raise SystemExit(main())
