from PySide6.QtCore import QPoint, Qt
from PySide6.QtGui import QKeySequence
from PySide6.QtWidgets import QApplication

from sfft_sdr.common.notices import Notice
from sfft_sdr.gui.help import KeysDialog
from support.window_user import N


def place(widget):
    return widget.mapTo(widget.window(), QPoint()), widget.size()


def test_short_banners_move_nothing_and_long_ones_cover_nothing(show, recording, monkeypatch):
    user = show(recording, paused=True)
    window, messages = user.window, user.window.messages
    user.click(messages.notice.button)
    user.until(lambda: not user.notice)
    parts = window.spectra.sparse.spectrum, window.transport.slider, user.sensing.budget
    before = [*map(place, parts)]
    user.type(user.sensing.budget, "much")
    user.until_laid_out(lambda: user.error)
    assert [*map(place, parts)] == before
    Notice("A long story. " * 40).publish()
    user.until_laid_out(lambda: user.notice)
    assert messages.geometry().bottom() < place(window.spectra.sparse.heading)[0].y()
    for label in (messages.error.label, messages.notice.label):
        assert label.height() >= label.heightForWidth(label.width())
    monkeypatch.setattr("sfft_sdr.gui.notices._ERROR_SECONDS", 0)
    user.until(lambda: not user.error)
    monkeypatch.setattr("sfft_sdr.gui.messages._LINGER_SECONDS", 0)
    user.click(messages.notice.button)
    user.until_laid_out(lambda: not user.notice)
    assert [*map(place, parts)] == before


def test_every_panel_fits_a_small_screen_and_no_figure_is_clipped(show, bench):
    user = show("scripted", n=4096, paused=True)
    window = user.window
    window.resize(956, 498)  # What is left of 1920x1080 at a scale of 2.
    for keys in ("Ctrl+1", "Ctrl+2", "Ctrl+4", "Ctrl+3"):
        user.press(keys)
        user.until_laid_out(lambda: True)
        assert window.minimumSizeHint().height() <= window.height() == 498
    assert window.emitters.isVisible()
    assert window.controls.panel.isVisible()
    for label in (*window.status.values.values(), *window.status._captions.values()):
        assert label.isHidden() or label.sizeHint().width() <= label.width(), label.text()
    plot = window.spectra.sparse.spectrum
    assert plot.geometry().bottom() <= window.spectra.panes.height()
    low, high = window.sweep.view.spectrum.view.viewRange()[0]
    assert (round(low / 1e6), round(high / 1e6)) == (400, 470)


def test_shortcuts_work_after_enter_a_dialog_and_a_closed_panel(show):
    user = show("sim:tones", n=N, paused=True)
    window = user.window

    def shortcuts_work():
        window.activateWindow()
        user.until(window.isActiveWindow)
        held = window.spectra.options.hold
        user.qtbot.keyClick(QApplication.focusWidget(), "h")
        return window.spectra.options.hold != held

    user.sensing.budget.setFocus(Qt.FocusReason.MouseFocusReason)
    user.until(lambda: user.sensing.budget.lineEdit().selectedText().endswith("%"))
    user.type(user.sensing.budget, "10%")
    assert shortcuts_work()
    window.controls.source.setFocus()
    user.press("F1")
    dialog = window.findChild(KeysDialog)
    assert "Shift+M\nClear markers" in dialog.page.toPlainText()
    dialog.reject()
    assert shortcuts_work()
    user.press("Ctrl+2")
    user.enter(window.view_options.span, "5")
    assert shortcuts_work()
    window.view_options.span.setFocus()
    user.press("Ctrl+2")
    assert shortcuts_work()


def test_a_dialog_closes_on_ctrl_w_and_quits_on_ctrl_q(show, recording):
    user = show(recording, paused=True)

    def press_in_dialog(opener, keys):
        user.press(opener)
        dialog = QApplication.activeModalWidget()
        dialog.activateWindow()
        user.until(dialog.isActiveWindow)
        user.qtbot.keySequence(QApplication.focusWidget(), QKeySequence(keys))
        assert QApplication.activeModalWidget() is None

    for opener in ("F1", "B", "Ctrl+O", "Ctrl+E", "Ctrl+R"):
        press_in_dialog(opener, "Ctrl+W")
        assert user.window.isVisible()
    press_in_dialog("F1", "Ctrl+Q")
    assert not user.window.isVisible()
