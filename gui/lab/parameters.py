"""The lab's controls for the form of the algorithm, and for the paper's parameters."""

from PySide6.QtWidgets import QCheckBox, QGridLayout, QLabel, QWidget

from sfft_sdr.algorithms import PUBLISHED
from sfft_sdr.algorithms.published import SUFFIX
from sfft_sdr.gui.controller import Controller
from sfft_sdr.gui.controls.field import Field
from sfft_sdr.gui.widgets import release_focus
from sfft_sdr.measure.choice import parameters_of

_DEFAULTS = "defaults"
_MEANINGS = {
    "B": "the number of buckets",
    "a_m": "the most tones that one bucket may hold",
    "P": "the number of random shifts",
    "stop": "the share of K nodes that must be live for the search to stop",
    "stages": "the stages' numbers of buckets, as 495/528/720",
    "decoder": "erasure or sweep",
    "m": "the number of shifts in a cluster",
    "C": "the number of clusters",
    "borders": "moving or fixed",
    "R": "the number of shifts",
    "K": "the number of bins to expect",
}


class ParameterControls(QWidget):
    """Edits the parts of the algorithm's text, such as ``dt3-published:B=256,a_m=3``."""

    def __init__(self, controller: Controller) -> None:
        super().__init__()
        self._controller = controller
        self._name = self._parameters = ""
        self.published = QCheckBox()
        self.published.setAccessibleName("Published form")
        self.parameters = Field("Parameters", "", _parse_parameters, (_DEFAULTS,), letters=10)
        grid = QGridLayout(self)
        grid.setContentsMargins(0, 0, 0, 0)
        grid.setVerticalSpacing(2)
        grid.addWidget(self.published, 0, 0, 1, 2)
        grid.addWidget(QLabel("Parameters"), 1, 0)
        grid.addWidget(self.parameters, 1, 1)
        grid.setColumnStretch(1, 1)
        self.published.clicked.connect(self._choose_form)
        self.parameters.chosen.connect(lambda parameters: self._choose(self._name, parameters))
        self.show_state()

    def show_state(self) -> None:
        state = self._controller.state
        self.setEnabled(state.settings is not None)
        if state.busy and self._name:  # The controls go on showing what was asked.
            return
        algorithm = state.settings.algorithm if state.settings else "pursuit"
        self._name, _, self._parameters = algorithm.partition(":")
        ours = self._name.removesuffix(SUFFIX)
        is_papers = ours + SUFFIX in PUBLISHED
        self.published.setText(f"{ours} as published")
        self.published.setEnabled(is_papers)
        self.published.setChecked(self._name != ours)
        self.published.setToolTip(
            "Run it as the paper describes it, without our changes"
            if is_papers
            else "This one is not in the paper. Pick another Algorithm in Settings."
        )
        names = parameters_of(self._name)
        meanings = (f"{name}: {_MEANINGS[name]}" if name in _MEANINGS else name for name in names)
        self.parameters.setEnabled(bool(names))
        self.parameters.setToolTip("\n".join(["Type NAME=VALUE, with commas between.", *meanings]))
        self.parameters.show_value(self._parameters or _DEFAULTS)

    def _choose_form(self, published: bool) -> None:
        """The parameters stay, apart from those that the other form lacks."""
        self.show_state()  # They may have changed since the panel was last drawn.
        self.published.setChecked(published)
        name = self._name.removesuffix(SUFFIX) + SUFFIX * published
        known = parameters_of(name)
        settings = self._parameters.split(",")
        self._choose(name, ",".join(one for one in settings if one.split("=")[0].strip() in known))
        release_focus(self)

    def _choose(self, name: str, parameters: str) -> None:
        self._name, self._parameters = name, parameters
        self._controller.configure("algorithm", f"{name}:{parameters}" if parameters else name)


def _parse_parameters(text: str) -> str:
    return "" if text.strip().lower() == _DEFAULTS else text.strip()
