"""Sources of samples. Each is imported only when it is opened."""

from sfft_sdr.drivers.source import Source, SourceOptions


def open_source(spec: str, options: SourceOptions | None = None) -> Source:
    """Open ``sim``, ``sim:SCENE`` or a recording's path."""
    options = options or SourceOptions()
    scheme, _, address = spec.partition(":")
    if scheme == "sim":
        from sfft_sdr.drivers.simulator import open_simulator

        return open_simulator(address or "default", options)

    from sfft_sdr.drivers.recording import open_recording

    return open_recording(spec, options)
