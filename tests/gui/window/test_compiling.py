from sfft_sdr.common.notices import Compiling


def test_a_new_algorithm_shows_a_live_psd_and_nothing_of_the_old_one(show, uncompiled):
    user = show("sim:tones", n=65536, budget=0.125)
    user.until(lambda: user.trace().size and user.trace("full").size)
    user.press("Ctrl+3")
    user.window.controller.configure("algorithm", "dt3")
    user.until(lambda: user.figure("Status") == "compiling")
    frames = user.window.counter.frames
    user.until(lambda: user.window.counter.frames > frames + 3 and "Compiling" in user.work)
    assert "no lines from dt3" in user.work
    assert user.trace("psd").size
    assert not user.trace().size
    assert not user.trace("full").size
    assert not user.window.heard.tracks
    assert not user.window.lab.tabs.isVisible()
    assert {user.figure(name) for name in ("Speed-up", "Recall", "Threshold")} == {"-"}

    uncompiled.set()
    user.until(lambda: user.trace().size and user.is_ready() and not user.work)
    assert user.window.lab.tabs.isVisible()


def test_each_compilation_shows_until_it_ends_though_frames_come(show):
    user = show("sim:tones", n=65536, budget=0.125)
    for subject in ("first", "second"):
        notice = Compiling(subject, "It is not kept.")
        notice.publish()
        user.window.messages.notice.button.click()
        user.until_drawn()
        user.until(lambda text=f"{subject}. It is not kept.": text in user.work)
        notice.finished = True
        user.until(lambda: not user.work)
