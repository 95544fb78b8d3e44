"""Loading pyadi-iio and libiio, with the remedy for each way in which that fails."""

import sys
from types import ModuleType

from sfft_sdr.drivers.source import SourceError

_INSTALL_EXTRA = 'run `pip install ".[pluto]"` in your clone of sfft-sdr'
_INSTALL_LIBIIO = {
    "linux": "run `sudo apt install libiio0` (on Fedora, `sudo dnf install libiio`)",
    "darwin": "install the libiio 0.26 package from github.com/analogdevicesinc/libiio/releases",
    "win32": "run the libiio 0.26 installer from github.com/analogdevicesinc/libiio/releases",
}


def load_libraries() -> tuple[ModuleType, ModuleType]:
    """The modules `adi` and `iio`, or a `SourceError` that says what to install."""
    try:
        import adi
        import iio
    except ImportError as error:
        raise SourceError(f"a Pluto needs pyadi-iio ({error}): {_INSTALL_EXTRA}") from None
    # The binding looks up every C function on import. Windows gives TypeError for a missing DLL.
    except (OSError, AttributeError, TypeError) as error:
        raise _unusable(str(error)) from None
    if iio.version[0] != 0:
        # With 1.x, pyadi-iio cannot flush its buffers, so frames could be from an old tuning.
        raise _unusable(f"found version {iio.version[0]}.{iio.version[1]}")
    return adi, iio


def _unusable(cause: str) -> SourceError:
    install = _INSTALL_LIBIIO.get(sys.platform, "install libiio 0.26")
    return SourceError(
        f"the C library libiio 0.x is missing or does not match its Python binding ({cause}): "
        f"{install}, and {_INSTALL_EXTRA}"
    )
