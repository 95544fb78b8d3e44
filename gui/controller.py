"""Turns the user's changes into requests to the session, and keeps those that took effect.

The session owns every setting that is in force or on its way. The window only reads its `State`.
"""

import os
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import Any

from PySide6.QtCore import QObject, Signal

from sfft_sdr.common.errors import UserError
from sfft_sdr.common.notices import News
from sfft_sdr.drivers.schemes import is_built_in
from sfft_sdr.drivers.source import SourceOptions, Undescribed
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
    """A request to open a source. See `Controller.open`."""

    spec: str
    kept: Values
    given: Values
    answers: Values
    again: bool
    """Whether this source is open already."""
    errors: list[Exception] = field(default_factory=list)
    kept_errors: list[Exception] = field(default_factory=list)
    """Why a first try, with the kept settings, failed."""

    @property
    def values(self) -> Values:
        return _overlaid(self.kept, self.given)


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
        self._session, self._preferences = session, preferences
        self._opening: _Opening | None = None
        self._chosen: Values = {}
        """What the open source would have to be opened with, to be as it is now."""
        self._touched: set[str] = set()
        """The settings that the user has changed, until the session has dealt with them."""

    @property
    def awaited(self) -> str | None:
        """The source that is being opened."""
        return self._opening.spec if self._opening else None

    @property
    def is_tunable(self) -> bool:
        """Whether the source's centre frequency can really be changed."""
        return bool(self.state.limits and self.state.limits.center_hz) and self.state.length is None

    def open(self, spec: str, flags: Values | None = None, answers: Values | None = None) -> None:
        """Open a source with its kept settings, or as it is now if it is open.

        `flags` override them for this run. `answers` override both, and are kept in turn.
        """
        if spec == self.state.spec == SCENE:
            return  # It is open, and has no name by which to open it again.
        self.asked.emit()
        if not ((flags or {}).get("format") or is_built_in(spec)) and is_saved_sweep(spec):
            self.sweep_chosen.emit(Path(spec))
            return
        self.opening.emit()
        given, again = (flags or {}) | (answers or {}), spec == self.state.spec
        if "budget" in given:
            given["auto_budget"] = False
        kept = self._chosen | {"bias_tee": None} if again else self._kept(spec)
        self._request(_Opening(spec, kept, given, answers or {}, again))

    def fail(self, error: Exception) -> None:
        """Report an error in the banner and on stderr."""
        Failure(error).publish()
        self.failed.emit()

    def retune(self, key: str, value: Any) -> None:
        is_offset = key in (_OFFSET, _CALIBRATION)
        if self.state.spec and self.state.length is not None and not is_offset:
            # A recording cannot be tuned, but what it is said to hold can be put right.
            self.open(self.state.spec, answers={key: value})
        else:
            self._touch(key)
            self._session.retune(SourceOptions(**{key: value}))

    def configure(self, key: str, value: Any) -> None:
        self._touch(key)
        is_auto = key == "budget" and value == AUTO
        try:
            if key == "n" and self.state.auto_budget:
                self._session.adjust(n=value, budget=None)
            elif not is_auto:
                self._session.adjust(**{key: value})
        except UserError as error:
            self.fail(error)
        else:
            if key == "budget":
                self._touch("auto_budget")
                self._session.switch(auto_budget=is_auto)

    def apply(self, remedy: Settings) -> None:
        for key, value in vars(remedy).items():
            if self.state.settings and value != getattr(self.state.settings, key):
                self.configure(key, value)

    def poll(self) -> Update:
        update = self._session.poll()
        before, self.state = self.state, update.state
        if self.state.spec != before.spec:
            self._chosen, self._touched = {}, set()
        if opening := self._opening:
            opening.errors += update.failures
            if not self.state.opening:
                self._conclude(opening)
        else:
            for error in update.failures:
                self.fail(error)
        if self._touched and not (self._opening or self.state.busy):
            if update.sweep.planner and not update.sweep.ended:
                self._touched.discard(_CENTER)  # It is the sweep's, and not the user's.
            self._keep_touched()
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
        cause = opening.errors[-1] if opening.errors else None
        if opened:
            self._settle(opening)
        elif opening.kept and not opening.again:
            # What was kept may no longer suit, and must not lock the user out of the source.
            return self._request(replace(opening, kept={}, errors=[], kept_errors=opening.errors))
        elif isinstance(cause, Undescribed) and _is_file(opening.spec):
            options = SourceOptions(**_among(opening.values, _OPTIONS))
            return self.undescribed.emit(opening.spec, cause, options)
        for error in opening.errors:
            self.fail(error)

    def _settle(self, opening: _Opening) -> None:
        self._chosen = opening.values
        self.state = replace(self.state, auto_budget=bool(self._chosen.get("auto_budget")))
        self._session.switch(auto_budget=self.state.auto_budget)
        for error in opening.kept_errors:
            Caught(error, "The settings kept for it were not used: ").publish()
        if opening.kept.get("swap_iq") and not opening.again:
            News("I and Q are exchanged, as was kept for this recording.").publish()
        self._keep(opening.answers)

    def _keep_touched(self) -> None:
        """What is kept is the value in force, so a refused one is not."""
        state, touched, self._touched = self.state, self._touched, set()
        if state.tuning and state.settings:
            in_force = vars(state.tuning) | vars(state.settings)
            in_force["auto_budget"] = state.auto_budget
            if state.auto_budget:
                in_force["budget"] = None
            if state.tuning.level_offset_db is None:
                in_force[_CALIBRATION] = OFF  # A recording may bring a calibration of its own.
            changes = {key: in_force[key] for key in touched}
            self._chosen = _overlaid(self._chosen, changes)
            self._keep(changes)

    def _keep(self, changes: Values) -> None:
        """A kept centre includes the kept frequency offset, though a flag may have set another."""
        if not (changes and (spec := self.state.spec)) or spec == SCENE:
            return
        kept = self._kept(spec)
        offset = {_OFFSET: (kept | changes).get(_OFFSET) or 0.0}
        centre = _overlaid(self._chosen if _CENTER in changes else kept, offset).get(_CENTER)
        self._preferences.keep_source(_key(spec), changes | {_CENTER: centre})

    def _kept(self, spec: str) -> Values:
        return self._preferences.sources.get(_key(spec), {})

    def _touch(self, key: str) -> None:
        self.asked.emit()
        self._touched.add(key)


def _among(values: Values, keys: tuple[str, ...]) -> Values:
    return {key: value for key, value in values.items() if key in keys}


def _overlaid(values: Values, changes: Values) -> Values:
    """A new frequency offset alone moves the centre, which leaves the tuner in its place."""
    if changes.get(_OFFSET) is None or values.get(_CENTER) is None:
        return values | changes
    at_tuner = values[_CENTER] - (values.get(_OFFSET) or 0.0)
    return values | {_CENTER: at_tuner + changes[_OFFSET]} | changes


def _is_file(spec: str) -> bool:
    return os.path.isfile(spec)  # noqa: PTH113  Path.is_file raises on a name that is too long.


def _key(spec: str) -> str:
    return str(Path(spec).absolute()) if _is_file(spec) else spec
