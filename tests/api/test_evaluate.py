"""`evaluate` takes the settings of `run`, and refuses those that make no sense for a plan."""

import pytest

import smbench
from smbench.api.fixed_plan import REFUSED_SETTINGS
from smbench.base.settings import SETTINGS

PATH = smbench.Graph(4, [0, 1, 2], [1, 2, 3], [1, 2, 1.5], labels="abcd")
QUICK = {"exact": True, "debug": True}


def test_a_new_setting_must_be_honoured_or_refused():
    honoured = """
        also baseline metrics pv pe cycles chains truth rules untested skip_refused gap time_limit
        ceiling degree queries budget edge_cost vertex_cost separately trials repeats precision
        exact engine seed jobs timeout memory scheduler debug plugins output force ceiling_effort
    """
    harmless = "graphs sparsifiers target_by full rows json"
    assert sorted([*honoured.split(), *harmless.split(), *REFUSED_SETTINGS]) == sorted(SETTINGS)


@pytest.mark.parametrize(
    ("name", "value"), [("hard", True), ("tune", True), ("target", 0.5), ("fresh", True)]
)
def test_what_it_cannot_honour_is_refused(name, value):
    with pytest.raises(smbench.InputError, match=f"evaluate cannot take {name}"):
        smbench.evaluate(PATH, [0, 1], **{name: value}, **QUICK)


def test_a_switch_that_is_off_is_no_fault():
    assert len(smbench.evaluate(PATH, [0, 1], hard=False, tune=False, **QUICK).rows) == 1


@pytest.mark.parametrize("name", ["also", "baseline"])
def test_a_rival_gets_its_repeats_but_no_later_round(write, name):
    settings = {name: "random", "queries": 1, "repeats": 7, **QUICK}
    (as_in_a_study,) = smbench.run(PATH, "random", queries=1, repeats=7, **QUICK).rows
    rival = smbench.evaluate(PATH, [0], **settings).rows[1]
    assert (rival.repeats, rival.ratio) == (7, as_in_a_study.ratio)
    with pytest.raises(smbench.InputError, match=f"cannot take {name} together with after"):
        smbench.evaluate(
            PATH, [0], after=write("first.csv", "source,target,outcome\nb,c,fail\n"), **settings
        )


def test_a_plan_is_scored_only_on_a_graph_in_which_its_ids_mean_the_same():
    plan = smbench.sparsify(PATH, "greedy", queries=1)
    assert (
        smbench.evaluate(PATH.replace(weight=[1, 8, 1]), plan, pv=1, pe=1, **QUICK).rows[0].value
        == 8
    )
    reordered = smbench.Graph(4, [1, 0, 2], [2, 1, 3], labels="abcd")
    for other in (
        reordered,
        smbench.Graph(2, [0], [1]),
        smbench.Pool(4, [0, 1, 2], [1, 2, 1], cycles=2),
    ):
        with pytest.raises(smbench.InputError, match="the plan was made for another graph"):
            smbench.evaluate(other, plan, **QUICK)
