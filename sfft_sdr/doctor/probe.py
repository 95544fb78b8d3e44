"""Runs a check in another process, where a library that crashes or hangs harms nothing."""

import json
import os
import signal
import subprocess
import sys
from pathlib import Path
from typing import Literal, NamedTuple

import sfft_sdr

_PATIENCE_SECONDS = 60
_MARK = "sfft-sdr probe: "
# The mark tells the answer from what libraries print, and _exit skips their clean-up.
_CHILD = f"""
import json, os, sys
sys.path.append(sys.argv[2])
scope = {{"answer": ""}}
try:
    exec(sys.argv[1], scope)
    result = "answered", str(scope["answer"])
except Exception as error:
    ours = type(error).__module__.startswith("sfft_sdr.")
    text = getattr(error, "obstacle", error)
    result = ("refused", str(text)) if ours else ("raised", f"{{type(error).__name__}}: {{text}}")
print("\\n" + {_MARK!r} + json.dumps(result), flush=True)
os._exit(0)
"""


class Outcome(NamedTuple):
    kind: Literal["answered", "refused", "raised", "died"]
    """A refusal is one of this program's own errors, which name their remedy."""
    text: str


def probe(code: str, **environment: str) -> Outcome:
    """Run `code` with these extra variables, and return what it assigns to ``answer``."""
    # Without the working folder on its path, the child needs this to find a bare checkout.
    package_folder = str(Path(sfft_sdr.__file__).parent.parent)
    try:
        child = subprocess.run(
            [sys.executable, "-P", "-c", _CHILD, code, package_folder],
            env=os.environ | environment,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
            timeout=_PATIENCE_SECONDS,
        )
    except subprocess.TimeoutExpired:
        return Outcome("died", f"no answer in {_PATIENCE_SECONDS} s")
    _, marked, answer = child.stdout.rpartition(_MARK)
    if marked:
        return Outcome(*json.loads(answer.partition("\n")[0]))
    status = child.returncode
    cause = signal.strsignal(-status) if status < 0 else f"exit status {status}"
    return Outcome("died", f"Python crashed: {cause}")
