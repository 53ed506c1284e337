"""Upper planes for a quadratic knapsack in which exactly `count` of the free items, or ANY number, are chosen.

With x for items and y for pairs, the relaxation is Caprara, Pisinger and Toth's, with the count if there is one:

    maximise   gain . x + profit . y                                multiplier
    pairs      y_ij <= x_i,  y_ij <= x_j,  y_ij >= x_i + x_j - 1    ROW_SHARE, COLUMN_SHARE, PENALTY
    items j    sum_i weight_i y_ij <= (residual - weight_j) x_j     weight_price[j]
               sum_i y_ij = (count - 1) x_j                         count_price[j]
    overall    weight . x <= residual,  sum x = count               the same two, at index `size`

Any multipliers give an upper plane: a linear function of x that is nowhere below the profit. `improve` moves them
towards the best by Chambolle and Pock's primal-dual steps, in float32. `upper_plane` works in float64, allows for its
own round-off, and is valid for any multipliers.

Profits are in units of `unit`. Weights are scaled, and if there is a count they are centred too; otherwise the weight
and count constraints would be nearly parallel, and the steps would converge slowly.

References: Caprara, Pisinger and Toth, "Exact solution of the quadratic knapsack problem" (1999); Chambolle and Pock,
"A first-order primal-dual algorithm for convex problems with applications to imaging" (2011).
Cost: O(k^2) time for a step or a bound, with k free items. The step sizes are tuned, not those for which convergence is
proved.
"""

from typing import NamedTuple

import numpy as np

from pdflow._arrays import Amounts, Floats, Indices, Money
from pdflow.kernels.base.jit import inline, step
from pdflow.kernels.knapsack.lanes import LANES, larger, read, smaller, spread, total, write
from pdflow.kernels.knapsack.tree import ANY

# Row i's pairs (i, j < i) lie in blocks of LANES columns. A block holds these fields, each LANES long.
BOTH, ROW_SHARE, COLUMN_SHARE, PENALTY, PROFIT, PRESENT = range(0, 6 * LANES, LANES)
BLOCK = 6 * LANES

# A warm start saves the first fields of a block for each pair, and three numbers for each item.
_SAVED_ROW_SHARE, _SAVED_COLUMN_SHARE, _SAVED_PENALTY = ROW_SHARE // LANES, COLUMN_SHARE // LANES, PENALTY // LANES
SAVED_A_PAIR = 4
_SAVED_X, _SAVED_WEIGHT_PRICE, _SAVED_COUNT_PRICE = range(3)
SAVED_AN_ITEM = 3

# Step sizes, tuned on problems from `random_knapsack`. They change the speed, never the optimal value.
# `python -m bench knapsack` measures them.
_X_STEP, _Y_STEP = 0.55, 0.17
_SHARE_STEP, _PENALTY_STEP, _WEIGHT_STEP, _COUNT_STEP, _OVERALL_STEP = 0.42, 0.28, 0.55, 1.3, 0.3

_ROUND_OFF = 2.0**-50  # allowed for each term of a sum, relative to the sum of magnitudes


class Planes(NamedTuple):
    """One worker's relaxation. Unless they say otherwise, arrays go by position in `free`."""

    profit: Floats  # by item and item, in units; nobody writes it
    unit: float
    free: Indices  # items, by rising weight
    blocks: Floats  # the pairs, in float32
    gain: Floats
    weight: Floats  # with the residual budget at index `size`
    slope: Floats  # of the upper plane
    # float32, padded to whole lanes:
    rough_weight: Floats  # a copy of `weight`
    x: Floats
    x_ahead: Floats  # extrapolated
    weight_price: Floats
    count_price: Floats
    shares: Floats  # the sum of the item's shares less its penalties
    pair_weight: Floats  # sum_i weight_i y_ij
    pair_count: Floats  # sum_i y_ij
    overestimate: Floats  # see `measure_overestimates`
    # By warm start, and then by pair of items or by item:
    saved_pairs: Floats
    saved_items: Floats


@inline
def _pair_index(row: int, column: int) -> int:
    """Where a warm start holds the pair of these two items."""
    return (row * (row - 1) // 2 + column) * SAVED_A_PAIR


@inline
def _weight_scale(planes: Planes, weight: Amounts, size: int, count: int) -> tuple[int, float]:
    """The centre of the free weights, and their deviation from it."""
    centre, squares = 0, 0.0
    for item in planes.free[:size]:
        centre += weight[item]
    centre = 0 if count == ANY else centre // size
    for item in planes.free[:size]:
        squares += float(weight[item] - centre) ** 2
    return centre, np.sqrt(max(squares, 1.0) / size)


@step
def restore(
    planes: Planes, warm_start: int, weight: Amounts, gain: Money, size: int, count: int, residual: int
) -> None:
    """Set up the relaxation of `free[:size]`, from the multipliers that were saved as `warm_start`."""
    centre, scale = _weight_scale(planes, weight, size, count)
    for row in range(size + 1):
        item = planes.free[row] if row < size else len(weight)
        record = planes.saved_items[warm_start, item]
        weight_price, count_price = record[_SAVED_WEIGHT_PRICE], record[_SAVED_COUNT_PRICE]
        planes.x[row], planes.shares[row] = record[_SAVED_X], 0
        planes.weight_price[row] = weight_price * scale
        planes.count_price[row] = (count_price + weight_price * centre) * (count != ANY)
        planes.weight[row] = (weight[item] - centre if row < size else residual - count * centre) / scale
        planes.rough_weight[row] = planes.weight[row]
    blocks, saved, start = planes.blocks, planes.saved_pairs[warm_start], 0
    for row in range(size):
        item = planes.free[row]
        planes.gain[row] = gain[item] / planes.unit
        end = start + (row + LANES - 1) // LANES * BLOCK
        for field in range(max(start, end - BLOCK), end, LANES):
            write(blocks, field, spread(0))
        for column in range(row):
            at, source = start + column // LANES * BLOCK + column % LANES, _pair_index(item, planes.free[column])
            for field in range(SAVED_A_PAIR):
                blocks[at + field * LANES] = saved[source + field]
            blocks[at + PROFIT], blocks[at + PRESENT] = planes.profit[item, planes.free[column]], 1
            planes.shares[row] += saved[source + _SAVED_ROW_SHARE] - saved[source + _SAVED_PENALTY]
            planes.shares[column] += saved[source + _SAVED_COLUMN_SHARE] - saved[source + _SAVED_PENALTY]
        start = end


@step
def save(planes: Planes, warm_start: int, weight: Amounts, size: int, count: int) -> None:
    """Save the solution and the multipliers as `warm_start`, for weights that are neither centred nor scaled."""
    centre, scale = _weight_scale(planes, weight, size, count)
    for row in range(size + 1):
        record = planes.saved_items[warm_start, planes.free[row] if row < size else len(weight)]
        record[_SAVED_X], record[_SAVED_WEIGHT_PRICE] = planes.x[row], planes.weight_price[row] / scale
        record[_SAVED_COUNT_PRICE] = planes.count_price[row] - record[_SAVED_WEIGHT_PRICE] * centre
    blocks, saved, start = planes.blocks, planes.saved_pairs[warm_start], 0
    for row in range(size):
        for column in range(row):
            at = start + column // LANES * BLOCK + column % LANES
            target = _pair_index(planes.free[row], planes.free[column])
            for field in range(SAVED_A_PAIR):
                saved[target + field] = blocks[at + field * LANES]
        start += (row + LANES - 1) // LANES * BLOCK


@inline
def _priced_gain(planes: Planes, row: int, size: int, count: int) -> float:
    """An item's slope, without its shares of the pairs."""
    weight, residual = planes.weight[row], planes.weight[size]
    own = planes.weight_price[row] * (residual - weight) + np.float64(planes.count_price[row]) * (count - 1)
    return planes.gain[row] + own - planes.weight_price[size] * weight - planes.count_price[size]


@inline
def _step_items(planes: Planes, size: int, count: int) -> None:
    for row in range(size):
        slope = _priced_gain(planes, row, size, count) + planes.shares[row]
        x = min(max(planes.x[row] + _X_STEP / size * slope, 0.0), 1.0)
        planes.x[row], planes.x_ahead[row] = x, 2 * x - planes.x[row]
        planes.shares[row] = planes.pair_weight[row] = planes.pair_count[row] = 0


@inline
def _step_pairs(planes: Planes, size: int) -> None:
    """Move each y, then its three multipliers, and sum both for the items. Nearly all the time goes here."""
    blocks, at, zero, one = planes.blocks, 0, spread(0), spread(1)
    y_step, share_step, penalty_step = spread(_Y_STEP), spread(_SHARE_STEP), spread(_PENALTY_STEP)
    for row in range(1, size):
        row_x, row_weight = spread(planes.x_ahead[row]), spread(planes.rough_weight[row])
        row_weight_price, row_count_price = spread(planes.weight_price[row]), spread(planes.count_price[row])
        shares = pair_weight = pair_count = zero
        for column in range(0, row, LANES):
            x, weight = read(planes.x_ahead, column), read(planes.rough_weight, column)
            present, old_y = read(blocks, at + PRESENT), read(blocks, at + BOTH)
            row_share, column_share = read(blocks, at + ROW_SHARE), read(blocks, at + COLUMN_SHARE)
            penalty = read(blocks, at + PENALTY)
            price = row_weight_price * weight + (read(planes.weight_price, column) * row_weight + row_count_price)
            slope = read(blocks, at + PROFIT) - read(planes.count_price, column) + penalty - (row_share + column_share)
            y = smaller(larger(old_y + y_step * (slope - price), zero), present)
            y_ahead = y + y - old_y
            row_share = larger(row_share + share_step * (y_ahead - row_x), zero) * present
            column_share = larger(column_share + share_step * (y_ahead - x), zero) * present
            penalty = larger(penalty + penalty_step * (row_x - one + x - y_ahead), zero) * present
            write(blocks, at + BOTH, y)
            write(blocks, at + ROW_SHARE, row_share)
            write(blocks, at + COLUMN_SHARE, column_share)
            write(blocks, at + PENALTY, penalty)
            write(planes.shares, column, read(planes.shares, column) + column_share - penalty)
            write(planes.pair_weight, column, read(planes.pair_weight, column) + y_ahead * row_weight)
            write(planes.pair_count, column, read(planes.pair_count, column) + y_ahead)
            shares = shares + (row_share - penalty)
            pair_weight, pair_count = pair_weight + y_ahead * weight, pair_count + y_ahead
            at += BLOCK
        planes.shares[row] = total(shares)  # the later rows add to these
        planes.pair_weight[row], planes.pair_count[row] = total(pair_weight), total(pair_count)


@inline
def _step_prices(planes: Planes, size: int, count: int) -> None:
    residual, weight, chosen = planes.weight[size], 0.0, 0.0
    weight_step, count_step = _WEIGHT_STEP / (size + abs(residual)), _COUNT_STEP / (size + abs(count))
    counted = count != ANY
    for row in range(size):
        x = planes.x_ahead[row]
        excess = planes.pair_weight[row] - (residual - planes.weight[row]) * x
        planes.weight_price[row] = max(planes.weight_price[row] + weight_step * excess, 0.0)
        planes.count_price[row] += counted * count_step * (planes.pair_count[row] - (count - 1) * x)
        weight, chosen = weight + planes.weight[row] * x, chosen + x
    planes.weight_price[size] = max(planes.weight_price[size] + _OVERALL_STEP * (weight - residual), 0.0)
    planes.count_price[size] += counted * _OVERALL_STEP * (chosen - count)


@step
def improve(planes: Planes, size: int, count: int, steps: int) -> None:
    """Take this many primal-dual steps."""
    for _ in range(steps):
        _step_items(planes, size, count)
        _step_pairs(planes, size)
        _step_prices(planes, size, count)


@step
def upper_plane(planes: Planes, size: int, count: int) -> float:
    """Fill `slope`, and return a bound on what the free items add, in the problem's own units.

    Choosing an item of negative slope, or leaving out one of positive slope, lowers the bound by that slope.
    """
    blocks, slope, residual, start = planes.blocks, planes.slope, planes.weight[size], 0
    bound = planes.weight_price[size] * residual + np.float64(planes.count_price[size]) * count
    magnitude = (planes.weight_price[size] * (2 * size + abs(residual))) + abs(planes.count_price[size]) * 2.0 * size
    for row in range(size):
        profit, row_slope = planes.profit[planes.free[row]], _priced_gain(planes, row, size, count)
        magnitude += abs(planes.gain[row]) + planes.weight_price[row] * (2 * size + abs(residual))
        magnitude += abs(planes.count_price[row]) * 2.0 * size
        for column in range(row):
            at = start + column // LANES * BLOCK + column % LANES
            row_share, column_share = np.float64(blocks[at + ROW_SHARE]), np.float64(blocks[at + COLUMN_SHARE])
            penalty, pair_profit = np.float64(blocks[at + PENALTY]), profit[planes.free[column]]
            price = planes.weight_price[row] * planes.weight[column] + planes.weight_price[column] * planes.weight[row]
            price = price + planes.count_price[row] + planes.count_price[column]
            # The shares must cover what is left of the pair's profit, and need not do more.
            left = max(pair_profit - price + penalty, 0.0)
            to_row = min(max((left + row_share - column_share) / 2, 0.0), left)
            row_slope += to_row - penalty
            slope[column] += left - to_row - penalty
            bound += penalty
            magnitude += pair_profit + 4 * penalty
        slope[row] = row_slope
        start += (row + LANES - 1) // LANES * BLOCK
    for row in range(size):
        bound += max(slope[row], 0.0)
        slope[row] *= planes.unit
    return (bound + magnitude * _ROUND_OFF * (size + 8) ** 2) * planes.unit


@step
def measure_overestimates(planes: Planes, size: int) -> float:
    """Fill `overestimate` with the sum of profit_ij * (y_ij - x_i * x_j) over each item's pairs.

    Return the total for all pairs, in the problem's own units.
    """
    blocks, overestimate, at, overestimated = planes.blocks, planes.overestimate, 0, 0.0
    for row in range(size):
        row_x, sums = spread(planes.x[row]), spread(0)
        for column in range(0, row, LANES):
            excess = read(blocks, at + PROFIT) * (read(blocks, at + BOTH) - row_x * read(planes.x, column))
            write(overestimate, column, read(overestimate, column) + excess)
            sums = sums + excess
            at += BLOCK
        overestimate[row] = total(sums)  # the later rows add to it
        overestimated += overestimate[row]
    return overestimated * planes.unit
