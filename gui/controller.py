"""Turns the user's changes into requests to the session, and keeps those that took effect."""

import os
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import Any

from PySide6.QtCore import QObject, Signal

from sfft_sdr.common.errors import UserError
from sfft_sdr.common.notices import News
from sfft_sdr.drivers.schemes import is_built_in
from sfft_sdr.drivers.source import SourceOptions, TooShort, Undescribed
from sfft_sdr.gui.controls.field import AUTO, OFF
from sfft_sdr.gui.notices import Caught, Failure
from sfft_sdr.gui.preferences import Preferences, Values
from sfft_sdr.sensing.settings import Settings
from sfft_sdr.session import SCENE, Session, State, Update
from sfft_sdr.sweep.saved import is_saved_sweep

_OPTIONS = tuple(key.name for key in fields(SourceOptions))
_SETTINGS = tuple(key.name for key in fields(Settings))
_CENTER, _OFFSET, _CALIBRATION = "center_hz", "frequency_offset_hz", "level_offset_db"


@dataclass
class _Opening:
    """A request to open a source, with its settings by origin. See `Controller.open`."""

    spec: str
    flags: Values
    answers: Values
    kept: Values
    again: bool
    """Whether this source is open already."""
    errors: list[Exception] = field(default_factory=list)
    kept_errors: list[Exception] = field(default_factory=list)
    """Why a first try, with the kept settings, failed."""

    @property
    def values(self) -> Values:
        auto = {"auto_budget": False} if "budget" in self.flags else {}
        given = self.flags | auto | self.answers
        return _with_offset(self.kept, given.get(_OFFSET)) | given


class Controller(QObject):
    """Settings are named by the fields of `SourceOptions` and `Settings`."""

    asked = Signal()
    """The user has asked for a change."""
    opening = Signal()
    failed = Signal()
    """An error has been reported."""
    undescribed = Signal(str, object, SourceOptions)
    """A recording needs describing: its path, the `Undescribed` error, and what was tried."""

    sweep_chosen = Signal(Path)
    """What is to be opened is a saved sweep, and no source."""

    def __init__(self, session: Session, preferences: Preferences) -> None:
        super().__init__()
        self.state = State()
        self.auto_budget = False
        self._session, self._preferences = session, preferences
        self._opening: _Opening | None = None
        self._flags: Values = {}
        self._settings = Settings()
        """As last requested, so that each change builds on those that are still pending."""
        self._touched: set[str] = set()
        self._kept: Values = {}

    @property
    def awaited(self) -> str | None:
        """The source that is being opened."""
        return self._opening.spec if self._opening else None

    @property
    def is_tunable(self) -> bool:
        """Whether the source's centre frequency can really be changed."""
        return bool(self.state.limits and self.state.limits.center_hz) and self.state.length is None

    def open(self, spec: str, flags: Values | None = None, answers: Values | None = None) -> None:
        """Open a source with its kept settings.

        `flags` override them for this run. `answers` override both, and are kept in turn.
        """
        if spec == self.state.spec == SCENE:
            return  # It is open, and has no name by which to open it again.
        self.asked.emit()
        if not ((flags or {}).get("format") or is_built_in(spec)) and is_saved_sweep(spec):
            self.sweep_chosen.emit(Path(spec))
            return
        self.opening.emit()
        kept = self._preferences.sources.get(_key(spec), {})
        again = spec == self.state.spec
        if flags is None and again and self.state.live:
            flags = _among(self._flags, (_OFFSET,))  # The radio stays open, and keeps its offset.
        self._request(_Opening(spec, flags or {}, answers or {}, kept, again))

    def fail(self, error: Exception) -> None:
        """Report an error in the banner and on stderr."""
        Failure(error).publish()
        self.failed.emit()

    def retune(self, key: str, value: Any) -> None:
        is_offset = key in (_OFFSET, _CALIBRATION)
        if self.state.spec and self.state.length is not None and not is_offset:
            # A recording cannot be tuned, but what it is said to hold can be put right.
            self.open(self.state.spec, self._flags, {key: value})
        else:
            self._touch(key)
            self._session.retune(SourceOptions(**{key: value}))

    def configure(self, key: str, value: Any) -> None:
        if value == AUTO and key == "budget":
            self._touch("auto_budget")
            self._set_auto_budget(True)
            return
        self._touch(key)
        try:
            self._settings = replace(self._settings, **{key: value})
        except UserError as error:
            self.fail(error)
            return
        if key == "budget":
            self._touch("auto_budget")
            self._set_auto_budget(False)
        elif key == "n" and self.auto_budget:
            self._settings = replace(self._settings, budget=None)
        self._session.configure(self._settings)

    def apply(self, remedy: Settings) -> None:
        for key, value in vars(remedy).items():
            if self.state.settings and value != getattr(self.state.settings, key):
                self.configure(key, value)

    def poll(self) -> Update:
        update = self._session.poll()
        before, self.state = self.state, update.state
        if self.state.spec != before.spec:
            self._touched.clear()
            self._kept, self._flags = {}, {}
        elif _CENTER in self._flags and before.tuning and (now := self.state.tuning):
            self._flags[_CENTER] += now.frequency_offset_hz - before.tuning.frequency_offset_hz
        if opening := self._opening:
            opening.errors += update.failures
            if not self.state.opening:
                self._conclude(opening)
        else:
            for error in update.failures:
                self.fail(error)
        if not (self._opening or self.state.busy):
            if update.sweep.planner and not update.sweep.ended:
                self._touched -= {_CENTER, "gain"}  # They are the sweep's, and not the user's.
            self._follow_state()
        return update

    def _request(self, opening: _Opening) -> None:
        self._opening = opening
        try:
            settings = Settings(**_among(opening.values, _SETTINGS))
        except UserError as error:
            opening.errors.append(error)
        else:
            options = SourceOptions(**_among(opening.values, _OPTIONS))
            self._session.open(opening.spec, options, settings)

    def _conclude(self, opening: _Opening) -> None:
        """Accept the new source, try again with other settings, ask the user, or give up."""
        self._opening = None
        opened = self.state.spec == opening.spec and not (opening.again and opening.errors)
        match opening.errors:
            case _ if opened:
                self._settle(opening)
            case errors if opening.kept and not opening.again:
                # What was kept may no longer suit, and must not lock the user out of the source.
                return self._request(replace(opening, kept={}, errors=[], kept_errors=errors))
            case [*_, TooShort(fitting_size=int(size))] if "n" not in opening.values:
                return self._request(replace(opening, flags=opening.flags | {"n": size}, errors=[]))
            case [*_, Undescribed() as question] if _is_file(opening.spec):
                options = SourceOptions(**_among(opening.values, _OPTIONS))
                return self.undescribed.emit(opening.spec, question, options)
        for error in opening.errors:
            self.fail(error)

    def _settle(self, opening: _Opening) -> None:
        self._flags = {k: v for k, v in opening.flags.items() if k not in opening.answers}
        self._settings = Settings(**_among(opening.values, _SETTINGS))
        self._set_auto_budget(opening.values.get("auto_budget", False))
        for error in opening.kept_errors:
            Caught(error, "The settings kept for it were not used: ").publish()
        if opening.kept.get("swap_iq") and not opening.again:
            News("I and Q are exchanged, as was kept for this recording.").publish()
        if opening.answers:
            self._keep(opening.spec, opening.answers)

    def _follow_state(self) -> None:
        """Drop the requests that were refused, and keep the values that took effect."""
        spec, tuning, settings = self.state.spec, self.state.tuning, self.state.settings
        if not (spec and tuning and settings):
            return
        left_open: Values = {
            key: None for key, value in vars(self._settings).items() if value is None
        }
        if self.auto_budget:
            left_open.pop("budget", None)
        self._settings = Settings(**vars(settings) | left_open)
        in_force = vars(tuning) | vars(settings) | {"auto_budget": self.auto_budget}
        if self.auto_budget:
            in_force["budget"] = None
        if tuning.level_offset_db is None:
            in_force[_CALIBRATION] = OFF  # A recording may bring a calibration of its own.
        changed = {key: in_force[key] for key in self._touched}
        if changed != self._kept and spec != SCENE:
            self._kept = changed
            self._keep(spec, changed)

    def _keep(self, spec: str, changes: Values) -> None:
        """A kept centre includes the kept frequency offset, whichever offset is in force."""
        kept = self._preferences.sources.get(_key(spec), {})
        if changes.get(_CENTER) is None:
            moved = _with_offset(kept, changes.get(_OFFSET))
            changes = _among(moved, (_CENTER,)) | changes
        elif tuning := self.state.tuning:
            offset_hz = (kept | changes).get(_OFFSET) or 0.0
            changes = changes | {_CENTER: changes[_CENTER] + offset_hz - tuning.frequency_offset_hz}
        self._preferences.keep_source(_key(spec), changes)

    def _touch(self, key: str) -> None:
        self.asked.emit()
        self._touched.add(key)
        self._flags.pop(key, None)

    def _set_auto_budget(self, on: bool) -> None:
        self.auto_budget = on
        self._session.set_auto_budget(on)


def _among(values: Values, keys: tuple[str, ...]) -> Values:
    return {key: value for key, value in values.items() if key in keys}


def _with_offset(kept: Values, offset_hz: float | None) -> Values:
    """The kept settings, with the centre at which another offset leaves the tuner in its place."""
    if offset_hz is None or _CENTER not in kept:
        return kept
    return kept | {_CENTER: kept[_CENTER] + offset_hz - kept.get(_OFFSET, 0.0)}


def _is_file(spec: str) -> bool:
    return os.path.isfile(spec)  # noqa: PTH113  Path.is_file raises on a name that is too long.


def _key(spec: str) -> str:
    return str(Path(spec).absolute()) if _is_file(spec) else spec
