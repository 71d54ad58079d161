"""Small deals whose every payment was worked out on paper."""

import numpy as np
import pytest
from pytest import approx

import cdocore as cdo
from cdocore import Note, Step
from cdocore.stress import replay

A, B = Note("A", 0.6, coupon=0.05), Note("B", 0.2, coupon=0.10, deferrable=True)
PAY_A, PAY_B, REST = Step("interest", "A"), Step("interest", "B"), Step("equity")


def loans(**terms):
    base = {"par": [100.0], "rating": "B", "maturity": 4, "coupon": 0.10, "floating": False}
    return cdo.Pool(base | {"recovery": 0.5} | terms)


def run(rates=(), pool=None, notes=(A, B), maturity=4, **terms):
    return replay(cdo.Deal(notes, maturity, **terms), pool or loans(), rates, then=0)


def test_a_failed_test_its_cure_and_a_deferral():
    steps = [Step("senior_fee"), PAY_A, Step("oc_test", "A", 1.5), PAY_B, REST]
    trace = run([0, 0.3], senior_fee=0.01, recovery_lag=1, interest_steps=steps, principal_steps=[])
    # Year 1: 10 of interest pays a fee of 1, then 3 and 2, and leaves 4.
    # Year 2: 30 defaults. 7 pays 1% of 85 and A's 3. The ratio is (70 + 15) / 60, and a cure needs
    #   60 - 85 / 1.5 = 3.33, but only 3.15 is left. B's 2 is deferred.
    # Year 3: 7 pays 1% of 77.5 and 5% of 56.85. The cure takes its last 0.1833. B is owed
    #   2 + 10% of 22, and gets the 3.1992 that is left.
    # Year 4: 7 + 70 + 15 pays 1% of 85, A's 56.6667 * 1.05, and B's 22 + 1.0008 * 1.1.
    expected = {
        "senior_fee": [1, 0.85, 0.775, 0.85],
        "A": [3, 3 + 3.15, 2.8425 + 0.183333, 59.5],
        "B": [2, 0, 3.199167, 23.100917],
        "equity": [4, 0, 0, 8.549083],
    }
    for claim, amounts in expected.items():
        assert trace.payments[claim].tolist() == approx(amounts, abs=1e-6)
    assert trace.balances["A"].tolist() == approx([60, 56.85, 85 / 1.5, 0])
    assert trace.arrears["B"].tolist() == approx([0, 2, 1.000833, 0], abs=1e-6)
    assert trace.tests["ratio"].tolist() == approx([100 / 60, 85 / 60, 85 / 56.85])
    assert trace.tests["passed"].tolist() == [True, False, False]
    assert trace.collateral["recovered"].tolist() == approx([0, 0, 15, 0])
    assert trace.outcome["years_late"].tolist() == [0, 2]
    cure = trace.steps.query("period == 2 and action == 'oc_test'").iloc[0]
    assert (cure["available"], cure["paid"], cure["to"]) == (approx(3.15), approx(3.15), "A")


def test_a_cure_from_principal_allows_for_the_par_it_spends():
    # After 20 defaults, 80 + 10 covers 60 at 1.5. Paying x gives (90 - x) / (60 - x) = 1.55.
    trace = run([0.2], principal_steps=[Step("oc_test", "A", 1.55)])
    assert trace.balances.loc[1, "A"] == approx(60 - 3 / 0.55)
    assert trace.collateral.loc[1, "held"] == approx(10 - 3 / 0.55)


def test_an_interest_cover_cure_repays_the_top_note_first():
    # 10 covers 3 + 2 twice. For 2.05 times, interest must fall to 4.878, by repaying 5% debt.
    steps = [PAY_A, PAY_B, Step("ic_test", "B", 2.05), REST]
    trace = run(interest_steps=steps)
    assert trace.balances.loc[1].tolist() == approx([60 - (5 - 10 / 2.05) / 0.05, 20])
    assert trace.tests["ratio"].tolist()[:2] == approx([2, 2.05])


def test_a_cure_moves_down_to_the_next_note():
    steps = [Step("oc_test", "B", 1.25), REST]
    trace = run(notes=[Note("A", 0.02), Note("B", 0.83)], interest_steps=steps)
    assert trace.balances.loc[1].tolist() == approx([0, 80])


def test_a_cure_clears_a_notes_interest_before_it_moves_down():
    # Year 1 pays no interest, so A is owed 20, 2 overdue and 2.2 current when 50 is repaid.
    notes = [Note("A", 0.2, coupon=0.1, deferrable=True), Note("B", 0.8)]
    pool = loans(par=[50, 50], maturity=[2, 4], coupon=0)
    trace = run(pool=pool, notes=notes, principal_steps=[Step("oc_test", "B", 1.5)])
    assert trace.payments.loc[2, ["A", "B"]].tolist() == approx([24.2, 25.8])


def test_a_diversion_test_buys_loans_only_while_the_deal_reinvests():
    steps = [PAY_A, PAY_B, Step("diversion_test", "B", 1.3, share=0.5), REST]
    trace = run(interest_steps=steps, reinvestment=cdo.Reinvestment(2, 2))
    # 104 is wanted: half of the spare 5 in year 1, and the last 1.5 in year 2.
    assert trace.collateral["bought"].tolist() == approx([2.5, 1.5, 0, 0])
    assert trace.collateral["interest"].tolist()[:3] == approx([10, 10.25, 10.4])


def test_notes_of_equal_rank_share_a_shortfall_pro_rata():
    both = ("A", "B")
    final = [Step("interest", both), Step("principal", both), REST]
    notes = [Note("A", 0.6), Note("B", 0.2)]
    trace = run([1.0], notes=notes, principal_steps=[], final_steps=final)
    assert trace.outcome["paid"].tolist() == approx([37.5, 12.5])


def test_principal_is_reinvested_and_then_pays_down():
    trace = run(pool=loans(maturity=1), maturity=6, reinvestment=cdo.Reinvestment(2, 2))
    assert trace.collateral["bought"].tolist() == approx([100, 0, 0, 0, 0, 0])
    # A third in each of years 3, 4 and 5 is an average of two years after reinvestment ends.
    assert trace.collateral["repaid"].tolist() == approx([100, 0, 100 / 3, 100 / 3, 100 / 3, 0])
    assert trace.balances["A"].tolist() == approx([60, 60, 60 - 100 / 3, 0, 0, 0])


def test_amortisation_and_prepayment():
    trace = run(pool=loans(amortisation=0.1, prepayment=0.2))
    assert trace.collateral["performing"].tolist() == approx([72, 51.2, 35.84, 0])
    assert trace.collateral["interest"].tolist() == approx([10, 7.2, 5.12, 3.584])


def test_floors_on_loans_and_notes():
    pool = loans(floating=True, coupon=0.04, floor=0.02)
    notes = [Note("A", 0.6, 0.01, floor=0.03), Note("B", 0.2, 0.02)]
    first = run(pool=pool, notes=notes, index_rate=0.01, frequency=4).payments.loc[1]
    assert first[["A", "B", "equity"]].tolist() == approx([0.6, 0.15, 1.5 - 0.75])


def test_the_reserve_fills_to_its_cap_and_covers_a_shortfall():
    trace = run([0, 0, 0.7], reserve=cdo.Reserve(0.01, cap=0.07), principal_steps=[])
    assert trace.collateral["reserve"].tolist() == approx([6, 7, 5, 0])
    assert trace.payments["equity"].tolist()[:3] == approx([0, 4, 0])
    assert trace.arrears.loc[3].sum() == 0


@pytest.mark.parametrize(("kind", "net"), [("pay_fixed", 1), ("receive_fixed", -1), ("cap", 1)])
def test_hedges(kind, net):
    trace = run(index_rate=0.05, hedges=[cdo.Hedge(kind, 0.5, 0.03, years=2)])
    assert trace.payments["equity"].tolist()[:3] == approx([5 + net, 5 + net, 5])


def test_a_cap_out_of_the_money_pays_nothing():
    trace = run(index_rate=0.02, hedges=[cdo.Hedge("cap", 0.5, 0.03, years=2)])
    assert trace.payments.loc[1, "equity"] == approx(5)


def test_a_call_ends_the_deal_only_if_all_can_be_paid():
    called = run(call=cdo.Call(2, price=0.99))
    assert called.payments["equity"].tolist() == approx([5, 10 + 99 - 85, 0, 0])
    assert called.collateral["sold"].tolist() == approx([0, 99, 0, 0])
    assert run(call=cdo.Call(2, price=0.7)).payments["equity"].tolist() == approx([5, 5, 5, 25])


def test_loans_that_outlast_the_deal_are_sold():
    trace = run(pool=loans(maturity=9), sale_price=0.9)
    assert trace.payments.loc[4, "equity"] == approx(10 + 90 - 85)


def test_haircuts_on_excess_ccc_and_defaulted_loans():
    pool = loans(par=[70, 20, 10], rating=["B", "CCC", "D"])
    haircuts = cdo.Haircuts(ccc_limit=0.1, ccc_value=0.6, defaulted_value=0.5)
    steps = [Step("oc_test", "A", 1.0), REST]
    trace = run(pool=pool, haircuts=haircuts, recovery_lag=2, interest_steps=steps)
    assert trace.tests["ratio"][0] == approx((90 - 0.4 * (20 - 9) + 0.5 * 5) / 60)


def test_a_synthetic_deal_settles_at_once_and_earns_the_index_on_its_cash():
    pool = loans(floating=True, coupon=0.02, floor=0.1)
    trace = run([0.2], pool, synthetic=True, index_rate=0.03, recovery_lag=2, principal_steps=[])
    assert trace.collateral.loc[1, ["interest", "recovered"]].tolist() == approx([3 + 1.6, 10])
    assert trace.collateral.loc[2, ["interest", "other_income"]].tolist() == approx([4, 0.3])


@pytest.mark.parametrize(
    ("fee", "expected"),
    [
        # 20 grows at 10% and is paid down by 5 a year: 17, 13.7, 10.07, and 11.077 in year 4.
        (cdo.IncentiveFee(0.2, 0.1, basis="par"), 0.2 * (25 - 11.077)),
        (cdo.IncentiveFee(0.2, 0.1, "summed", "par"), 0.2 * (40 - 20 * 1.1**4)),
        (cdo.IncentiveFee(0.2, 0.1, "summed", "price"), 0.2 * (40 - 25 * 1.1**4)),
    ],
)
def test_incentive_fee(fee, expected):
    trace = run(incentive_fee=fee, equity_price=0.25)
    assert trace.payments["incentive_fee"].tolist() == approx([0, 0, 0, expected])


def test_scholz_deal_against_a_plain_numpy_waterfall():
    deal, defaults = cdo.load_deal("scholz"), cdo.simulate(cdo.Pool.homogeneous(), 3000, seed=4)
    lost = np.pad(defaults.default_rate, ((0, 0), (1, 0))).T
    volume, coupon = 1 - 0.6 * lost, defaults.pool.loans["coupon"][0]
    owed = dict.fromkeys(["senior_fee", *(n.name for n in deal.notes), "subordinated_fee"], 0.0)
    paid, cash = dict(owed), 0.0
    for year in range(1, 8):
        cash = cash + coupon * (1 - lost[year]) + (year == 7) * volume[7]
        for fee in ("senior_fee", "subordinated_fee"):
            owed[fee] = owed[fee] + getattr(deal, fee) * (volume[year - 1] + volume[year]) / 2
        for note in deal.notes:
            owed[note.name] = owed[note.name] + note.size * (note.spread + (year == 7))
        for claim in owed:
            amount = np.minimum(cash, owed[claim])
            cash, owed[claim], paid[claim] = (
                cash - amount,
                owed[claim] - amount,
                paid[claim] + amount,
            )
    paid["incentive_fee"] = 0.2 * np.maximum(cash - deal.equity_price * 1.08**7, 0)
    paid["equity"] = cash - paid["incentive_fee"]
    values = cdo.run_waterfall(deal, defaults).values
    for claim, amounts in paid.items():
        np.testing.assert_allclose(values[claim], 480 * amounts, atol=1e-9)


def test_a_test_that_interest_has_just_cured_takes_no_principal():
    # Below 100%, spending principal cannot help, so rounding error must not seem a shortfall.
    test, interest = Step("oc_test", "C", 0.95), Step("interest", "A")
    deal = cdo.Deal(
        [cdo.Note("A", 0.57), cdo.Note("B", 0.31), cdo.Note("C", 0.11)],
        3,
        interest_steps=[interest, test, Step("equity")],
        principal_steps=[test],
    )
    pool = cdo.Pool({"par": [100], "rating": "B", "maturity": 3, "coupon": 0.3})
    cdr = np.linspace(0.07, 0.2, 40)[:, None]
    result = cdo.run_waterfall(deal, cdo.Defaults.from_rates(pool, cdr, cpr=0.3, recovery=0))
    for path in range(40):
        cures = result.trace(path).steps.query("period == 1 and action == 'oc_test'")["paid"]
        debt_allowed = 100 * (1 - cdr[path, 0]) / 0.95
        assert cures.tolist() == [approx(99 - debt_allowed), 0]
