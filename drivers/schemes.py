"""Which source a SOURCE string names."""

import os
from collections.abc import Callable
from functools import partial
from importlib import import_module
from importlib.metadata import EntryPoint, entry_points

from sfft_sdr.drivers.offsets import open_with_offsets
from sfft_sdr.drivers.radio import Radio
from sfft_sdr.drivers.source import Source, SourceError, SourceOptions
from sfft_sdr.drivers.sparse import find_sparse

_PLUG_INS = "sfft_sdr.sources"


def open_spec(spec: str, options: SourceOptions | None = None) -> Source:
    """Open a source by the name that it has on the command line.

    Parameters
    ----------
    spec
        ``sim[:SCENE]``, ``pluto[:URI]``, ``rtlsdr[:INDEX or SERIAL]``, ``rtl_tcp://HOST:PORT``,
        ``gather://HOST:PORT``, ``serial:PORT[@BAUD]``, ``soapy:driver=NAME[,KEY=VALUE...]``, a
        recording's path, or a plug-in's ``SCHEME[:ADDRESS]``, in that order of precedence.

    Raises
    ------
    SourceError
        If the source cannot be opened, or does not allow `options`.
    """
    return open_with_offsets(partial(_open, spec), options or SourceOptions())


def _open(spec: str, options: SourceOptions) -> Source:
    scheme, _, rest = spec.partition(":")
    if scheme in _BUILT_IN:
        # A scene's path keeps its slashes.
        return _BUILT_IN[scheme](rest if scheme == "sim" else rest.removeprefix("//"), options)
    if not os.path.lexists(spec):
        plug_ins = entry_points(group=_PLUG_INS)
        if scheme in plug_ins.names:
            return _open_plug_in(plug_ins[scheme], rest.removeprefix("//"), options)
        if rest.startswith("//") and len(scheme) > 1:  # One letter is a drive.
            known = ", ".join(sorted({*_BUILT_IN, *plug_ins.names}))
            raise SourceError(f"no source is called {scheme}: give a recording or one of {known}")

    if sparse := find_sparse(spec):
        from sfft_sdr.drivers.sparse.replay import Replay

        return Replay(sparse, options)

    from sfft_sdr.drivers.recording import open_recording

    return open_recording(spec, options)


def is_built_in(spec: str) -> bool:
    """Whether `spec` names a radio or the simulator, even if a file has the same name."""
    return spec.partition(":")[0] in _BUILT_IN


def _open_plug_in(entry: EntryPoint, address: str, options: SourceOptions) -> Source:
    try:
        opener = entry.load()
    except Exception as error:
        package = entry.dist.name if entry.dist else entry.module
        raise SourceError(
            f"the plug-in for {entry.name} does not load ({error!r}): reinstall {package}"
        ) from error
    source = opener(address, options)
    if not isinstance(source, Source):
        raise SourceError(f"the plug-in {entry.value} returned no Source: tell its author")
    return source


def _built_in(package: str, name: str, default: str = "") -> Callable[[str, SourceOptions], Source]:
    """`name` takes the address. Its package is imported only when it is used."""

    def open_it(address: str, options: SourceOptions) -> Source:
        driver = import_module(f"sfft_sdr.drivers.{package}")
        make = partial(getattr(driver, name), address or default)
        if package == "simulator":
            return make(options)
        return (driver.GatherSource if package == "gather" else Radio)(make, options)

    return open_it


_BUILT_IN = {
    "sim": _built_in("simulator", "open_simulator", "default"),
    "pluto": _built_in("pluto", "PlutoDevice", "usb:"),  # An empty URI would search the network.
    "rtlsdr": _built_in("rtl", "RtlSdrDevice"),
    "rtl_tcp": _built_in("rtl", "RtlTcpDevice"),
    "gather": _built_in("gather", "TcpLink"),
    "serial": _built_in("gather", "SerialLink"),
    "soapy": _built_in("soapy", "SoapyDevice"),
}
