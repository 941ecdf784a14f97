"""test_terminal.py runs what these names do. This notices a release of Textual that drops one."""

import re
import sys
from pathlib import Path

import pytest
from textual.app import App
from textual.widget import Widget

import ledbench.tui

TUI = Path(ledbench.tui.__path__[0])


def test_textual_still_has_the_private_names_in_use():
    names = ("_batch_count", "_display", "_driver", "_exception", "_fatal_error")
    assert all(hasattr(App(), name) for name in names)
    assert hasattr(Widget(), "_styles_cache")


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has another driver")
def test_textuals_input_thread_still_looks_its_decoder_up_by_name():
    from textual.drivers.linux_driver import LinuxDriver

    assert "getincrementaldecoder" in LinuxDriver.run_input_thread.__code__.co_names


def test_no_other_file_uses_or_overrides_a_private_name_of_textual():
    from textual.screen import ModalScreen
    from textual.widgets import Static

    app_names = {name for name in dir(App()) if re.match("_[a-z]", name)}
    widget_names = {
        name for kind in (ModalScreen(), Static()) for name in dir(kind) if re.match("_[a-z]", name)
    }
    files = {TUI / "app.py": app_names}
    files |= dict.fromkeys([*TUI.glob("widgets/*.py"), *TUI.glob("screens/*.py")], widget_names)
    for path, private in files.items():
        assert not private & set(re.findall(r"(?:\.|def )(_\w+)", path.read_text("utf-8"))), path
    importers = [
        p.name
        for p in TUI.rglob("*.py")
        if re.search(r"textual\.(_|drivers)", p.read_text("utf-8"))
    ]
    assert importers == ["textual_internals.py"]
