import os
import signal
import uuid

import pytest
from hypothesis import settings

os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")

# Under nohup or in the background these are ignored, and the programs that tests signal would
# inherit that. A handler that does nothing has the same effect here, and is not inherited.
for name in ("SIGHUP", "SIGINT", "SIGQUIT"):
    if hasattr(signal, name) and signal.getsignal(getattr(signal, name)) == signal.SIG_IGN:
        signal.signal(getattr(signal, name), lambda *_: None)

# Seeded, and with no deadline because the first example may compile a kernel.
settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def settings_file(tmp_path_factory, monkeypatch):
    """Keeps every test, and every process that it starts, off the user's own settings."""
    folder = tmp_path_factory.getbasetemp() / f"config-{uuid.uuid4().hex}"
    monkeypatch.setenv("XDG_CONFIG_HOME", str(folder))
    return folder / "sfft-sdr" / "gui.json"
