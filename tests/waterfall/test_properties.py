"""What must hold on every path of every deal, checked on random ones."""

import dataclasses
import functools

import numpy as np
import pytest
from pytest import approx

import cdocore as cdo
from cdocore import Step
from cdocore.waterfall._kernel import _dates

SEEDS = range(40)
WITH_RULES = range(40, 100)  # these deals also have a random mix of conditions and events
TRADED = range(100, 124)  # and these a manager who trades, too
ALL = [*SEEDS, *WITH_RULES]


def random_pool(rng, years):
    n = rng.integers(1, 15)
    terms = {
        "par": rng.uniform(1, 20, n),
        "obligor": rng.integers(0, 10, n),
        "rating": rng.choice(["BB", "B", "B-", "CCC", "CCC-", "D"], n),
        "maturity": rng.uniform(0.3, years + 2, n),
        "coupon": rng.uniform(0, 0.12, n),
        "floating": rng.random(n) < 0.7,
        "floor": rng.choice([0, 0.02], n),
        "payments": rng.choice([1, 2, 4, 12], n),
        "recovery": rng.random(n),
        "amortisation": rng.choice([0, 0.05, 0.4], n),
        "prepayment": rng.choice([0, 0.2], n),
        "asset": rng.choice(["loan", "bond"], n),
    }
    return cdo.Pool(terms, frequency=int(rng.choice([1, 4])))


def random_deal(rng, years):
    def maybe(value):
        return value if rng.random() < 0.5 else None

    sizes = rng.dirichlet(np.ones(rng.integers(2, 7)))[:-1]
    notes, ranks = [], []
    for i, size in enumerate(sizes):
        rate = {rng.choice(["spread", "coupon"]): rng.uniform(0, 0.1)}
        notes.append(cdo.Note(f"N{i}", size, **rate, deferrable=rng.random() < 0.5))
        ranks += [[]] if not ranks or rng.random() < 0.7 else []
        ranks[-1].append(f"N{i}")
    top, fee = [Step("senior_fee"), Step("hedges")], Step("subordinated_fee")
    rest = [Step("incentive_fee"), Step("equity")]
    interest, tests, in_full = [], [], []
    for rank in ranks:
        kinds = [k for k in ("oc_test", "ic_test", "diversion_test") if rng.random() < 0.4]
        own = [Step(k, rank, rng.uniform(0.9, 1.6), rng.choice([0.5, 1])) for k in kinds]
        interest += [Step("interest", rank), *own]
        tests += own
        in_full += [Step("interest", rank), Step("principal", rank)]
    return cdo.Deal(
        notes,
        years,
        frequency=int(rng.choice([1, 2, 4])),
        index_rate=rng.choice([0, 0.04]),
        senior_fee=rng.uniform(0, 0.01),
        subordinated_fee=rng.uniform(0, 0.01),
        incentive_fee=cdo.IncentiveFee(0.2, rng.uniform(0, 0.1), rng.choice(["irr", "summed"])),
        interest_steps=[Step("draw_reserve"), *top, *interest, fee, Step("fill_reserve"), *rest],
        principal_steps=[*top, *tests, Step("reinvest"), *(maybe([*in_full, fee, *rest]) or [])],
        final_steps=[*top, *in_full, fee, *rest],
        interest_on_arrears=rng.random() < 0.5,
        reserve=cdo.Reserve(rng.choice([0, 0.02]), maybe(0.05)),
        reinvestment=maybe(cdo.Reinvestment(years / 3, years / 2)),
        haircuts=cdo.Haircuts(0.075, 0.6, 0.8),
        hedges=maybe([cdo.Hedge(rng.choice(["pay_fixed", "receive_fixed", "cap"]), 0.5, 0.03, 3)])
        or [],
        call=maybe(cdo.Call(years / 2, rng.uniform(0.8, 1.05))),
        recovery_lag=rng.choice([0, 0.5, 2]),
        forced_sale=maybe(1),
        sale_price=rng.uniform(0.7, 1),
        synthetic=rng.random() < 0.2,
    )


def with_rules(rng, deal):
    def maybe(value):
        return value if rng.random() < 0.5 else None

    def proviso():
        first, second = rng.choice(names, 2, replace=False)
        return {"when": maybe(first) or (), "unless": maybe(second) or ()}

    def limited(step):
        return (
            step
            if step.action in ("incentive_fee", "equity") or rng.random() < 0.8
            else dataclasses.replace(step, **proviso())
        )

    notes, years = deal.note_names, deal.maturity
    levels = {
        "year": {"above": years / 3},
        "cumulative_defaults": {"above": [0.1, 0.3]},
        "pool_factor": {"below": 0.4},
        "oc_ratio": {"below": 1.05, "notes": notes[-1]},
        "par_ratio": {"below": 1.025, "notes": notes[0]},
        "ic_ratio": {"below": 1, "notes": notes[-1]},
        "arrears": {"above": 0, "notes": notes[0]},
    }
    names = list(levels)
    conditions = [cdo.Condition(m, m, **levels[m], curable=rng.random() < 0.5) for m in names]
    capped, excess = Step("expenses", cap=0.002), Step("expenses")
    turbo = Step("principal", notes[-1], share=rng.random(), **proviso())
    pro_rata = Step("principal", notes, share=0.8, **proviso())
    *interest, fee, rest = deal.interest_steps
    longer = {"maturity": years + 2, "reinvestment_years": deal.reinvestment and years / 2 + 1}
    refinancing = cdo.Refinancing(
        years / 3, notes[0], 0.01, 0.01, **maybe(longer) or {}, **proviso()
    )
    lasting = [c.name for c in conditions if not c.curable and rng.random() < 0.2]
    today = maybe(cdo.Seasoning(*rng.uniform(0, 0.05, 5), 0.8, 0.05, lasting))
    return deal.replace(
        notes=[dataclasses.replace(n, arrears=0.002 * bool(today)) for n in deal.notes],
        conditions=conditions,
        expenses=[0.01, 0.001],
        interest_steps=[*map(limited, [capped, *interest, turbo, excess]), fee, rest],
        principal_steps=[*map(limited, [capped, pro_rata, *deal.principal_steps])],
        final_steps=[capped, *deal.final_steps[:-2], excess, fee, rest],
        call=maybe(cdo.Call(price=rng.uniform(0.8, 1.05), when="pool_factor")) or deal.call,
        event_of_default=maybe(cdo.EventOfDefault(["par_ratio", "arrears"], maybe(0.8))),
        refinancing=refinancing if years > 1 and rng.random() < 0.7 else None,
        seasoning=today,
        day_count=rng.choice(["30/360", "actual/360"]),
    )


@functools.cache
def case(seed):
    rng = np.random.default_rng(seed)
    years = int(rng.integers(1, 8))
    deal, pool = random_deal(rng, years), random_pool(rng, years)
    defaults = cdo.simulate(pool, 8, seed, 0.4, 0.4)
    if seed in WITH_RULES:
        deal = with_rules(rng, deal)
        if seed % 2:
            cdr = rng.uniform(0, 0.4, (8, years)) ** 2
            defaults = cdo.Defaults.from_rates(pool, cdr, reinvestment_price=[0.9, 1.02])
    if seed in TRADED:
        policy = ["hold", "sell_ccc", "build_par", "buy_risk"][seed % 4]
        trading = cdo.Trading(policy, cushion=0.1)
        deal = with_rules(rng, deal).replace(trading=trading, synthetic=False)
        defaults = cdo.simulate(pool, 8, seed, cycle=cdo.Cycle())
    result = cdo.run_waterfall(deal, defaults)
    return deal, pool, result, [result.trace(path) for path in range(8)]


@pytest.mark.parametrize("seed", [*ALL, *TRADED])
def test_cash_in_equals_cash_out_on_every_date(seed):
    deal, pool, _, traces = case(seed)
    for trace in traces:
        books = trace.collateral
        cash_in = books[["interest", "repaid", "recovered", "other_income", "sold"]].sum(axis=1)
        today = deal.seasoning or cdo.Seasoning()
        opening = deal.reserve.initial + today.principal_cash + today.interest_cash
        kept = np.diff(books["held"] + books["reserve"], prepend=opening * pool.par)
        cash_out = trace.payments.sum(axis=1) + books.get("cost", books["bought"]) + kept
        by_step = trace.steps.query("to not in ('reserve', 'new loans')")["paid"].sum()
        assert by_step == approx(trace.payments.to_numpy().sum(), abs=1e-8)
        np.testing.assert_allclose(cash_in, cash_out, atol=1e-8)
        assert books[["held", "reserve", "performing"]].iloc[-1].tolist() == [0, 0, 0]


@pytest.mark.parametrize("seed", ALL)
def test_par_is_accounted_for(seed):
    deal, pool, _, traces = case(seed)
    for trace in traces:
        books = trace.collateral
        left = pool.par + (books["bought"] - books["repaid"] - books["defaulted"]).cumsum()
        end = trace.events["period"].iloc[-1]
        np.testing.assert_allclose(books["performing"][: end - 1], left[: end - 1], atol=1e-8)
        assert books["recovered"].sum() <= books["defaulted"].sum() + 1e-9
        if end == deal.periods:  # what is sold is the par that is left, and no more
            assert books.loc[end, "sold"] == approx(deal.sale_price * left[end], abs=1e-8)


@pytest.mark.parametrize("seed", [*ALL, *TRADED])
def test_nothing_is_negative_and_debt_never_grows(seed):
    for trace in case(seed)[3]:
        for table in (trace.collateral, trace.payments, trace.balances, trace.arrears):
            assert table.to_numpy().min() >= -1e-12
        assert trace.steps["available"].min() >= 0
        assert (np.diff(trace.balances, axis=0) <= 0).all()


@pytest.mark.parametrize("seed", SEEDS)
def test_nothing_junior_is_paid_while_something_senior_is_due(seed):
    for trace in case(seed)[3]:
        steps = trace.steps
        lists = [steps["period"], steps["waterfall"]]
        short = (steps["due"] - steps["paid"] > 1e-9).astype(int)
        below_a_shortfall = short.groupby(lists).cumsum() - short > 0
        assert (steps["paid"][below_a_shortfall].abs() < 1e-9).all()
        assert not (steps["paid"] > steps["due"] + 1e-9).any()


@pytest.mark.parametrize("seed", SEEDS)
def test_no_note_is_repaid_while_a_senior_one_is_owed_anything(seed):
    deal, pool, _, traces = case(seed)
    ranks = [list(step.notes) for step in deal.final_steps if step.action == "principal"]
    for trace in traces:
        owed_above = 0
        for rank in ranks:
            opening = pool.par * sum(note.size for note in deal.notes if note.name in rank)
            repaid = -np.diff(trace.balances[rank].sum(axis=1), prepend=opening)
            assert not ((repaid > 1e-9) & (owed_above > 1e-9)).any()
            owed_above = owed_above + (trace.balances[rank] + trace.arrears[rank]).sum(axis=1)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_last_period_is_paid_once(seed):
    for trace in case(seed)[3]:
        steps = trace.steps
        (end,) = steps.query("waterfall == 'final'")["period"].unique()
        assert set(steps[steps["period"] >= end]["waterfall"]) == {"final"}
        final = steps[steps["period"] == end]
        assert trace.payments.loc[end:].to_numpy().sum() == approx(final["available"].iloc[0])


@pytest.mark.parametrize("seed", ALL)
def test_a_path_alone_is_the_same_as_in_its_batch(seed):
    deal, _, result, traces = case(seed)
    discount = (1 + deal.index_rate * deal.accrual) ** -np.arange(1.0, deal.periods + 1)
    alone = np.array([discount @ trace.payments for trace in traces])
    np.testing.assert_allclose(result.values, alone, atol=1e-9)
    np.testing.assert_allclose(result.summary()["value"], alone.mean(axis=0), atol=1e-9)


@pytest.mark.parametrize("seed", [*ALL, *TRADED][::3])
def test_the_kernel_uncompiled_gives_the_same_cash(seed, monkeypatch):
    deal, _, result, _ = case(seed)
    compiled = result.values
    monkeypatch.setattr(_dates, "_waterfall", _dates._waterfall.py_func)
    with np.errstate(divide="ignore", invalid="ignore"):  # in the unused half of a `where`
        np.testing.assert_array_equal(cdo.run_waterfall(deal, result.defaults).values, compiled)


@pytest.mark.parametrize("seed", WITH_RULES)
def test_any_mix_of_rules_survives_a_deal_file(seed, tmp_path):
    cdo.save_deal(case(seed)[0], tmp_path / "deal.yaml")
    assert cdo.load_deal(tmp_path / "deal.yaml") == case(seed)[0]


def test_the_random_rules_reach_every_event():
    seen = {event for seed in WITH_RULES for t in case(seed)[3] for event in t.events["event"]}
    assert seen == {"refinancing", "reset", "event of default", "liquidation", "call", "maturity"}


def test_the_random_deals_reach_the_hard_cases():
    traces = [(case(seed)[0], trace) for seed in SEEDS for trace in case(seed)[3]]
    cures = {
        row
        for _, t in traces
        for row in t.tests.query("diverted > 0")[["waterfall", "test"]].itertuples(
            index=False, name=None
        )
    }
    assert cures >= {(w, k) for w in ("interest", "principal") for k in ("oc_test", "ic_test")}
    assert ("interest", "diversion_test") in cures
    assert any(t.steps["period"].max() < deal.periods for deal, t in traces)  # a call
    assert any(t.outcome["unpaid"].any() for _, t in traces)
