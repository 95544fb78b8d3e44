"""The reference, as the site's build generates it."""

import runpy

from support import ROOT

PAGE = runpy.run_path(str(ROOT / "docs" / "tools" / "make_reference.py"))["reference"]()
