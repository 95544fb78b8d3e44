"""Levels and widths as the window words them. A level is in dBFS, or with a calibration in dB."""

from typing import Any

from sfft_sdr.common.units import format_hz


def level_unit(offset_db: float | None) -> str:
    return "dBFS" if offset_db is None else "dB"


def short_level(level_dbfs: float, offset_db: float | None) -> str:
    """The level as the axes have it, where there is no room for both of `format_level`."""
    return f"{level_dbfs + (offset_db or 0.0):z.1f} {level_unit(offset_db)}"


def short_hz(hz: float) -> str:
    """To three digits."""
    return format_hz(float(f"{hz:.3g}"))


def calibrated(table: list[tuple[Any, ...]], offset_db: float | None) -> list[tuple[Any, ...]]:
    """A header and rows, whose third column is in dBFS. A calibration adds that in dB."""
    if offset_db is None:
        return table
    header, *rows = table
    rows = [(*row, round(row[2] + offset_db, 2)) for row in rows]
    return [(*header, header[2].removesuffix("fs")), *rows]
