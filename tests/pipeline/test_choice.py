"""The one ranking, rule by rule as the manual gives them, and the search that follows it."""

from dataclasses import replace

import pytest

import synth
from synth.circuit.grades import board_cost, part_cost
from synth.pipeline.candidate import Candidate
from synth.pipeline.choice import choose, choose_if_met
from synth.pipeline.plans import plans_for, turns_for
from synth.pipeline.ranking import Merits, rank, why_worse
from synth.realization.topology import Topology, topology_named
from synth.spec.keys import Spec
from synth.spec.rules import make_spec
from synth.spec.topologies import TOPOLOGIES
from tests.circuits import sallen_key

LOWPASS = {"passband": 1e3, "stopband": 3e3, "ripple": 1, "attenuation": 30}
TIGHT = {"passband": 10e6, "stopband": 20e6, "ripple": 0.5, "attenuation": 36}
FAULTS = [
    {"miss": 0.001},
    {"clips": True},
    {"under_target": True},
    {"oscillates": True},
    {"fails_on_bench": True},
    {"loses_traits": True},
    {"is_awkward": True},
    {"share": 0.84},
    {"has_pairs": True},
]
"""From the worst to the least."""


def winner(*rivals, turns=(0, 0), **keys):
    ranks = [rank(merits, Spec(**keys), turn) for merits, turn in zip(rivals, turns, strict=True)]
    return ranks.index(min(ranks))


@pytest.mark.parametrize("place", range(len(FAULTS)), ids=[next(iter(each)) for each in FAULTS])
def test_each_rule_outranks_all_later_ones_and_any_cost(place):
    later = {name: value for fault in FAULTS[place + 1 :] for name, value in fault.items()}
    assert winner(Merits(10, **FAULTS[place]), Merits(1000, **later)) == 1


def test_among_good_circuits_the_cheapest_wins_whatever_yield_is_to_spare():
    assert winner(Merits(21, share=1.0), Merits(20, share=0.85)) == 1


def test_among_poor_circuits_the_cheapest_good_board_wins():
    assert winner(Merits(20, share=0.3), Merits(25, share=0.6)) == 1
    assert winner(Merits(20, share=0.3), Merits(60, share=0.35)) == 0
    assert winner(Merits(20, share=0.3, loss_db=10), Merits(22, share=0.3)) == 1


def test_a_lower_target_lowers_the_bar():
    rivals = Merits(20, share=0.7), Merits(30, share=0.9)
    assert (winner(*rivals), winner(*rivals, target_yield=65)) == (1, 0)


def test_prefer_order_looks_at_neither_yield_nor_cost():
    assert winner(Merits(50, share=0.0, fails_on_bench=True), Merits(10), prefer="order") == 0
    assert winner(Merits(10, loses_traits=True), Merits(50), prefer="order") == 1


def test_a_fall_back_wins_only_over_a_miss():
    assert winner(Merits(50, share=0.0, fails_on_bench=True), Merits(10), turns=(0, 1)) == 0
    assert winner(Merits(10, miss=0.001), Merits(50, share=0.0), turns=(0, 1)) == 1
    assert winner(Merits(10, clips=True), Merits(50, share=0.0), turns=(0, 1)) == 1


def test_the_reason_is_the_rule_that_decided():
    assert why_worse(Merits(10, share=0.4, is_awkward=True), Merits(20), Spec()).startswith("has awkward")
    assert why_worse(Merits(10, share=0.395), Merits(20), Spec()) == "has a yield under 40%"
    assert why_worse(Merits(30), Merits(20), Spec()) == "costs more"


def test_the_cost_is_that_in_the_manual():
    assert [part_cost(*each) for each in (("R", 1), ("C", 2), ("L", 2), ("C", 1))] == pytest.approx([1.06, 1.3, 2, 1.6])
    assert board_cost(sallen_key()) == pytest.approx(2 * 1.06 + 2 * 1.3 + 2.25)


def test_rivals_share_the_first_turn_and_fall_backs_take_one_each():
    first, *later = ([plans[0].spec.topology for plans in turn] for turn in turns_for(make_spec(LOWPASS)))
    assert set(first) == {"sallen-key", "mfb"}
    assert later == [["sallen-key"], ["mfb"], ["state-variable"]]


@pytest.mark.parametrize("keys", [LOWPASS, TIGHT])
def test_the_search_takes_what_finishing_every_candidate_would(keys):
    spec, finished = make_spec(keys), []
    for plans in next(turns_for(spec)):
        for plan in plans[:2]:
            candidate = Candidate(plan, 0)
            while not candidate.is_finished:
                candidate.take_step()
            finished += [candidate.built] if candidate.built else []
    best = min(finished, key=lambda built: rank(built.merits, spec, 0))
    assert len(finished) > 1
    assert choose(spec).judgement.circuit == best.judgement.circuit


def test_the_estimate_drops_an_order_before_any_search(monkeypatch):
    steps, take_step = [], Candidate.take_step
    monkeypatch.setattr(
        Candidate, "take_step", lambda c: steps.append((c.plan.order, c.next_step.work)) or take_step(c)
    )
    chosen = choose(make_spec({"passband": 2e4, "stopband": 4.8e4, "ripple": 0.5, "attenuation": 50}))
    assert (5, "estimating") in steps
    assert (5, "centring") not in steps
    assert chosen.plan.order > 5


def test_the_notes_the_report_and_compare_show_the_same_list():
    spec = {"passband": 2e4, "stopband": 4.8e4, "ripple": 0.5, "attenuation": 50}
    design = synth.design(**spec, engine="builtin")
    taken, *losers = design.candidates
    textbook = next(each for each in losers if (each.topology, each.order) == (taken.topology, 5))
    assert (taken.order, taken.parts, taken.outcome) == (design.order, len(design.parts), "is taken")
    assert f"not the textbook's {textbook.order}, which {textbook.outcome}." in " ".join(design.notes)
    assert f"It {textbook.outcome}." in design.files()["report.html"]
    table = synth.compare(**spec, families="chebyshev")
    assert table.as_json()["rows"][0]["candidates"] == design.as_json()["candidates"]
    assert f"It {textbook.outcome}." in str(table)


def test_the_supply_is_part_of_a_candidate_before_it_is_ranked():
    # The first choice meets the mask alone, and misses it once the reference and the coupling have joined.
    design = synth.design(family="butterworth", order=1, cutoff=[0.33, 3.3], gain=53.4, supply=5, engine="builtin")
    assert design.meets_spec
    assert design.candidates[0].parts == len(design.parts) + len(design.support)


def test_the_references_follower_counts_towards_max_opamps():
    design = synth.design(**LOWPASS, supply=5, gain=12, max_opamps=1, samples=0, engine="builtin")
    assert (design.meets_spec, len(design.opamps)) == (True, 1)


def test_giving_up_early_changes_no_choice():
    spec = make_spec(TIGHT)
    assert choose_if_met(spec, "builtin").judgement.circuit == choose(spec).judgement.circuit
    assert choose_if_met(replace(spec, order=3), "builtin") is None


def test_a_target_yield_weighs_only_even_linkwitz_riley_orders():
    keys = {"family": "linkwitz-riley", "passband": 1e3, "stopband": 4e3, "ripple": 0.5, "attenuation": 24}
    spec = make_spec({**keys, "target_yield": 99.9})
    assert {plan.order % 2 for plans in plans_for(spec) for plan in plans} == {0}


@pytest.mark.parametrize("name", TOPOLOGIES)
def test_every_row_of_the_table_leads_to_a_form(name):
    topology = topology_named(name)
    assert isinstance(topology, Topology)
    assert topology.offers(Spec(topology=name, band=TOPOLOGIES[name].bands[0]))[0].standing == "first"


def test_a_default_that_is_stated_makes_another_spec_only_where_it_makes_another_design():
    assert make_spec({**LOWPASS, "capacitor_tolerance": 2}) != make_spec(LOWPASS)
    assert make_spec({**LOWPASS, "seed": 0, "capacitors": "E12"}) == make_spec(LOWPASS)
