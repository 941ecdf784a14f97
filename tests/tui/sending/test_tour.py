"""The demo."""

from ledbench.tui.sending.tour import Tour, tour_text


def advance(bench, times):
    for _ in range(times):
        bench.router.tour.keep_playing()
        bench.settle()


def test_space_pauses_it_and_any_other_key_takes_over_with_nothing_to_keep(stage):
    bench = stage()
    bench.router.tour = Tour(bench.state, bench.session)
    advance(bench, 2)
    bench.press("space")
    count, caption = len(bench.events), bench.state.message
    advance(bench, 3)
    assert (len(bench.events), bench.state.message) == (count, caption)
    assert ("space", "continue") in bench.router.hints()[0]
    bench.press("space")
    advance(bench, 1)
    assert len(bench.events) > count
    bench.press("0")
    bench.state.submit("keep k.txt").result(30)
    bench.settle()
    assert bench.router.tour is None and "nothing to keep" in bench.state.message[0]


def test_it_leaves_nothing_running_and_quotes_the_true_largest_step(stage):
    bench = stage()
    bench.run(tour_text() + "\nwait idle")
    bench.settle()
    start = next(e for e in bench.events if e.kind == "pattern" and e.chip == "sc662")
    step = "from {:g} to {:g} mA, which is {:.1f} points".format(*start.step_ma, start.largest_step)
    assert step in tour_text()
