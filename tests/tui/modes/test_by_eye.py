"""`verify by-eye` in the app."""

import asyncio

import pytest

from ledbench.drivers.commands.parse import Parser
from ledbench.drivers.events import BY_EYE, CommandGiven, Note
from ledbench.tui.modes import question
from ledbench.tui.modes.pages import ResultsPage
from ledbench.tui.modes.question import QuestionPage
from standins.observer import Observer

TYPED = " ".join([*":verify", "space", *"by-eye", "enter"])


def press(app, keys):
    app.press(keys)
    app.router.offer_results()


def questions(app):
    return [event for event in app.events if event.kind == "question"]


def test_the_answers_are_keys_and_the_results_follow(stage, monkeypatch, text_of):
    monkeypatch.setattr(question, "_REPEAT_S", 0)
    app, eye, told = stage(), Observer("sc662", dead=[4]), 0

    async def use():
        nonlocal told
        async with app.app.run_test(size=(80, 24)) as pilot:
            await app.play(pilot, TYPED)
            first = text_of(app.app)
            while isinstance(app.router.mode, QuestionPage):
                news, told = app.events[told:], len(app.events)
                (answer,) = filter(None, map(eye.take, news))
                await app.play(pilot, answer)
            return first, text_of(app.app)

    first, last = asyncio.run(use())
    assert "How many times did BL1 blink?" in first and "0-9 blinks" in first
    assert "writes" not in first and "mA" not in first, "the log and the pane would tell"
    assert isinstance(app.router.mode, ResultsPage)
    assert "FAILED (7 pass, 1 fail, 0 unsure), as seen by eye" in last
    assert app.state.found(app.state.chip).failed_outputs == ["BL4"]


def test_a_held_key_answers_once_and_other_keys_do_nothing(stage, monkeypatch):
    monkeypatch.setattr(question, "monotonic", lambda: 0.0)
    press(app := stage(), TYPED)
    press(app, "f y : enter")
    press(app, "3 3 3 3")
    assert len(questions(app)) == 2 and app.state.chosen == 0
    assert [event.text for event in app.events if event.kind == "command"] == [
        "sc662 verify by-eye"
    ]


@pytest.mark.parametrize("key", ["escape", "x"])
def test_leaving_stops_it_with_no_pass(stage, key):
    press(app := stage(), TYPED)
    press(app, key)
    run = app.state.found(app.state.chip).verify
    assert run.ended and run.result.outcome.value == "NOT FINISHED"
    assert not isinstance(app.router.mode, QuestionPage) and not any(app.outputs("sc662").values())


def test_verify_with_no_meter_offers_the_eye(stage):
    app = stage()
    app.session.parser = Parser(app.session.parser.chips, simulated=False)
    press(app, " ".join([*":verify", "enter"]))
    assert app.router.mode.text == "sc662 verify by-eye" and not questions(app)
    press(app, "enter")
    assert isinstance(app.router.mode, QuestionPage)


def test_another_programs_run_opens_no_page(stage):
    app = stage()
    app.session.stream.emit(CommandGiven(0.0, "sc662 verify by-eye", "sc662", "other", id=99))
    app.session.stream.emit(Note(0.0, "look", "sc662", code=BY_EYE, command_id=99))
    press(app, "down")
    assert len(app.router.modes) == 1
