import pytest

from devs_kernel import simulate
from devs_kernel.blocks import NOS, Combi, Counter, Network, Pool, Sink, Source, warm_up
from devs_kernel.studies import study
from tests.studies.parts import Coin


def hauling():
    model, truck = Network("site"), Pool("truck", 1)
    model.wire((truck, Combi("haul", 10), Counter("loads"), truck))
    return model


@pytest.mark.parametrize("edge", [10, 55, 60])
def test_a_run_to_the_edge_and_one_warmed_up_to_it_count_each_event_once(edge):
    warmed = hauling()
    warm_up(warmed, edge)
    whole, before, after = (
        simulate(model, until).results
        for model, until in ((hauling(), 120), (hauling(), edge), (warmed, 120))
    )
    for path, name in ("site.loads", "count"), ("site.haul", "served"), ("site.truck", "served"):
        assert before[path][name] + after[path][name] == whole[path][name]
    assert after["site.loads"]["count"] == 12 - edge // 10


def test_with_no_warm_up_an_event_at_time_zero_counts():
    model = Network("line")
    model.wire((Source("source", 1, first=0), Sink("sink")))
    warm_up(model, 0)
    assert simulate(model, 3).results["line.sink"]["count"] == 4


def test_the_components_that_it_does_not_reach_are_named(caplog):
    class Gross(Counter):
        def results(self):
            return {"total": self.total}

    def mixed():
        model = Network("line")
        model.wire((Source("source", 1), NOS("starts"), Gross("gross"), Sink("sink")))
        model.add(Coin())
        return model

    words = "did not reach line.starts, line.gross, line.coin."
    assert words in study(mixed, 9, 2, warm_up=3, engine="python").notes[0]
    assert study(hauling, 90, 2, warm_up=30, engine="python").notes == ()
    assert not caplog.text
    warm_up(mixed(), 3)
    assert words in caplog.text
