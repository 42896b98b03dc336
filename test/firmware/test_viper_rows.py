"""Float32 arithmetic on integers, against numpy's in double precision."""

import numpy as np
import pytest

EPSILON = 2.0**-23


def on_board(target, source, factors, layout):
    from array import array

    from attitude_ros.viper_rows import add_products

    target, source, factors = (array("f", map(float, values)) for values in (target, source, factors))
    at, step, start, stride, count, first, rows, subtract = layout
    add_products(target, at, step, source, start, stride, count, factors, first, rows, subtract)
    return [repr(value) for value in target]


@pytest.fixture
def add_products(board):
    def run(target, source, factors, *layout):
        texts = [[repr(float(value)) for value in np.ravel(values)] for values in (target, source, factors)]
        return np.array(board(on_board, *texts, layout), float)

    return run


@pytest.mark.parametrize("decades", [0, 1, 10])
@pytest.mark.parametrize("subtract", [0, 1])
def test_a_sum_is_off_by_no_more_than_float32_arithmetic_is(add_products, decades, subtract):
    dice = np.random.default_rng(decades)
    target, source, factors = (
        np.float32(dice.normal(size=shape) * 10 ** dice.uniform(-decades, decades, shape)).astype(float)
        for shape in ((40, 50), (40, 50), (40, 1))
    )
    product = (-1 if subtract else 1) * factors * source
    result = add_products(target, source, factors, 0, 50, 0, 50, 50, 0, 40, subtract).reshape(40, 50)
    assert np.all(
        abs(result - (target + product))
        <= EPSILON / 2 * (abs(target + product) + abs(product) + abs(target) / 4)
    )


def test_rows_add_up_where_they_are_told_to_and_nowhere_else(add_products):
    result = add_products([7, 1, 0, 7], [9, 1, 2, 9, 3, 4, 9], [9, 10, -100], 1, 0, 1, 3, 2, 1, 2, 0)
    assert result.tolist() == [7, 1 + 10 - 300, 20 - 400, 7]


def test_a_covariance_stays_symmetric_to_the_bit(add_products):
    gain = np.random.default_rng(0).normal(size=17)
    result = add_products(np.eye(17), gain, gain, 0, 17, 0, 0, 17, 0, 17, 1).reshape(17, 17)
    assert np.array_equal(result, result.T)
    assert result == pytest.approx(np.eye(17) - np.outer(gain, gain), abs=1e-5)


def test_zeros_cancellation_and_underflow_give_zero(add_products):
    result = add_products([0, 2.0**-100, 0], [0, -1, 2.0**-100], [2.0**-100], 0, 0, 0, 0, 3, 0, 1, 0)
    assert result.tolist() == [0, 0, 0]


@pytest.mark.parametrize(
    ("own", "value", "factor"), [(np.nan, 1, 1), (1, np.inf, 0), (1, 0, np.nan), (1, 1e30, 1e30)]
)
def test_what_is_not_finite_stays_so_for_the_filter_to_see(add_products, own, value, factor):
    assert np.isnan(add_products([own], [value], [factor], 0, 0, 0, 0, 1, 0, 1, 0)).all()
