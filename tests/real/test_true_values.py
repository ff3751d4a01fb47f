"""Tables without a mistake, whose strange values may be queried but are never overwritten."""

import numpy as np
import pandas as pd
import pytest

import centralnorm as cn

N_ROWS = 400


def a_day_of_ten_times_the_orders(rng):
    orders = 100 + 20 * np.sin(np.arange(N_ROWS) / 20) + rng.normal(0, 4, N_ROWS)
    orders[130] *= 10
    revenue = (orders * rng.normal(30, 1, N_ROWS)).round(2)
    days = pd.date_range("2021", periods=N_ROWS)
    return {"date": days, "orders": orders.round(), "revenue": revenue}


def bulk_orders_with_discounts(rng):
    quantity = np.where(rng.random(N_ROWS) < 0.8, 1, 2)
    quantity[[7, 20]] = 10, 100
    price = rng.choice([4.99, 9.99, 19.5, 25], N_ROWS)
    total = quantity * price * rng.choice([1, 0.95, 0.9, 0.8], N_ROWS)
    return {"quantity": quantity, "price": price, "total": total.round(2)}


def a_chief_with_ordinary_years_of_service(rng):
    salary = rng.normal(45_000, 9000, N_ROWS).round(-3)
    years = (salary / 4000 + rng.normal(0, 1, N_ROWS)).round()
    role = np.where(salary > 45_000, "engineer", "clerk")
    role[5], salary[5], years[5] = "CEO", 450_000, 11
    return {"role": role, "salary": salary, "years": years}


def two_refunds(rng):
    amount = rng.lognormal(4, 0.25, N_ROWS).round(2)
    amount[[3, 40]] *= -1
    return {"amount": amount, "kind": np.where(amount < 0, "refund", "sale")}


def a_row_out_of_place_in_a_sorted_table(rng):
    mass = np.sort(rng.lognormal(0, 1.5, N_ROWS)).round(2)
    place = np.searchsorted(mass, 2)
    mass[place] = round(mass[place] - 2, 2) + 0.01
    return {"mass": mass, "period": rng.lognormal(5, 1, N_ROWS).round(1)}


def a_list_price_of_99_among_round_ones(rng):
    prices = rng.choice([15, 20, 25, 30, 35, 45, 50, 99], N_ROWS)
    return {"unit price": prices, "sold": rng.poisson(20, N_ROWS)}


def a_day_without_a_reading(rng):
    level = (20 + 8 * np.sin(np.arange(N_ROWS) / 30) + rng.normal(0, 0.3, N_ROWS)).round()
    level[188] = 0
    return {"date": pd.date_range("2021", periods=N_ROWS), "level": level}


def half_hours_among_whole_ones(rng):
    hours = rng.integers(20, 45, N_ROWS).astype(float)
    hours[[4, 8]] = 37.5, 2.5
    return {"hours": hours, "age": rng.integers(18, 65, N_ROWS)}


@pytest.mark.parametrize(
    "make",
    [
        a_day_of_ten_times_the_orders,
        bulk_orders_with_discounts,
        a_chief_with_ordinary_years_of_service,
        two_refunds,
        a_row_out_of_place_in_a_sorted_table,
        a_list_price_of_99_among_round_ones,
        a_day_without_a_reading,
        half_hours_among_whole_ones,
    ],
)
@pytest.mark.parametrize("seed", [0, 1])
def test_nothing_is_overwritten(make, seed):
    assert cn.scan(pd.DataFrame(make(np.random.default_rng(seed)))).changes.empty
