"""The No-U-Turn sampler (Hoffman and Gelman 2014), with multinomial draws (Betancourt 2017).

The caller evaluates the density, because numba cannot cache a kernel that is passed another:

    begin(chain, cost(chain.x, chain.gradient))
    while extend(chain, cost(chain.x, chain.gradient)):
        pass

`cost` is minus the log density. Afterwards `chain.x` is the next draw; other moves may change it.
A path runs in coordinates u, where x = centre + scale u and the centre is the path's start, and
the scale is near to a Cholesky factor of the covariance.
"""

import math
from typing import NamedTuple

import numpy as np

from mse.numerics.arrays import Floats, dense
from mse.numerics.compile import inlined, inner
from mse.numerics.random import Generator, normal, uniform
from mse.numerics.vectors import add, add_rows, assign, copy, dot

_BLOCK = 16  # places of x; also how many numbers each block passes on to the next
_DEEPEST = 9  # doublings of a path
_TARGET_ACCEPTANCE = 0.88  # to which the warm-up tunes the step
_DIVERGENCE = 1000.0  # the error in energy at which a path is given up

# The places in `Chain.scalars`: what a caller may read, the state of a path, and that of `adapt`.
STEP, DIVERGED, ACCEPTANCE, STEPS = range(4)
_ENERGY, _DEPTH, _LEAF, _SIDE, _TREE_WEIGHT, _BRANCH_WEIGHT = range(4, 10)
_ERROR, _MEAN_STEP = range(10, 12)
# The rows of `Chain.vectors`. A sum is of momenta.
_DRAW, _BRANCH_DRAW, _TREE_SUM, _BRANCH_SUM, _SCRATCH = range(5)


class Chain(NamedTuple):
    """The state of one chain."""

    x: Floats
    gradient: Floats
    centre: Floats
    windows: Floats  # (block, output, input), from `scale_of`
    windows_transposed: Floats
    room: Floats  # for a vector as it passes through the windows
    generator: Generator
    ends: Floats  # (side, 3, size): u, momentum and the cost's slope in u, at each end of the path
    marks: Floats  # (depth, 2, size): momentum, and its running sum, where each open branch began
    vectors: Floats
    scalars: Floats


def scale_of(covariance: Floats) -> Floats:
    """Its Cholesky factor as a row of windows, which multiply a vector in time linear in its size.

    A window takes a summary of the earlier u, and a block of u. It gives that block of x, and a new
    summary: the principal components of all that the later x owe to the u so far. That is exact
    for three blocks, and for any chain of states that few other things tie together.
    """
    sd, spare = np.sqrt(np.diag(covariance)), -len(covariance) % _BLOCK
    factor = np.pad(np.linalg.cholesky(covariance) / sd[:, None], (0, spare))
    sd, owed, windows = np.pad(sd, (0, spare)), np.zeros((len(factor), _BLOCK)), []
    for first in range(0, len(factor), _BLOCK):
        block = slice(first, first + _BLOCK)
        now, later = np.split(np.hstack([owed, factor[first:, block]]), [_BLOCK])
        summary = np.linalg.eigh(later.T @ later)[1][:, -_BLOCK:]
        windows.append(np.vstack([sd[block, None] * now, summary.T]))
        owed = later @ summary
    return dense(windows)


def new_chain(start: Floats, windows: Floats, step: float, generator: Generator) -> Chain:
    """A chain at `start`, which it overwrites as it moves."""
    size = start.size
    chain = Chain(
        start,
        np.zeros(size),
        np.zeros(size),
        windows,
        dense(windows.swapaxes(1, 2)),
        np.zeros((len(windows) + 3) * _BLOCK),
        generator,
        np.zeros((2, 3, size)),
        np.zeros((_DEEPEST + 1, 2, size)),
        np.zeros((5, size)),
        np.zeros(12),
    )
    chain.scalars[STEP] = step
    return chain


@inlined
def _dot(first: Floats, second: Floats) -> float:
    """The scalar product."""
    return dot(first, second, first.size)


@inner
def _multiply(transposed: Floats, room: Floats, block: int) -> None:
    """Multiply two blocks of `room` by a window, in place. Its last two are for the product."""
    part, product = room[block * _BLOCK : (block + 2) * _BLOCK], room[-2 * _BLOCK :]
    product.fill(0.0)
    add_rows(part, transposed, product, 2 * _BLOCK)
    copy(product, part)


@inner
def _place(chain: Chain, u: Floats) -> None:
    """x = centre + the scale times u, the position on whitened axes."""
    chain.room.fill(0.0)
    copy(u, chain.room[_BLOCK:])
    for block in range(len(chain.windows)):
        _multiply(chain.windows_transposed[block], chain.room, block)
    copy(chain.centre, chain.x)
    add(1.0, chain.room, chain.x, u.size)


@inner
def _pull_back(chain: Chain, slope: Floats) -> None:
    """The gradient on the whitened axes."""
    chain.room.fill(0.0)
    copy(chain.gradient, chain.room)
    for block in range(len(chain.windows) - 1, -1, -1):
        _multiply(chain.windows[block], chain.room, block)
    assign(1.0, chain.room[_BLOCK:], slope, slope.size)


@inner
def begin(chain: Chain, cost: float) -> None:
    """Start a path from `chain.x`, whose cost and gradient have just been evaluated."""
    first, scalars = chain.ends[0], chain.scalars
    copy(chain.x, chain.centre)
    first[0].fill(0.0)
    chain.vectors[_DRAW].fill(0.0)
    for i in range(chain.x.size):
        first[1, i] = normal(chain.generator)
    _pull_back(chain, first[2])
    for part in range(3):
        copy(first[part], chain.ends[1, part])
    copy(first[1], chain.vectors[_TREE_SUM])
    scalars[_ENERGY] = cost + 0.5 * _dot(first[1], first[1])
    scalars[DIVERGED] = scalars[ACCEPTANCE] = scalars[STEPS] = scalars[_DEPTH] = 0.0
    scalars[_TREE_WEIGHT] = 1.0
    _branch(chain)
    _leap(chain)


@inner
def _branch(chain: Chain) -> None:
    """Start the branch that doubles the path, forward or backward with equal chance."""
    chain.scalars[_SIDE] = 1.0 if uniform(chain.generator) < 0.5 else 0.0
    chain.scalars[_LEAF] = chain.scalars[_BRANCH_WEIGHT] = 0.0
    chain.vectors[_BRANCH_SUM].fill(0.0)


@inner
def _leap(chain: Chain) -> None:
    """The first half of a leapfrog step, up to where the gradient is needed."""
    end = chain.ends[int(chain.scalars[_SIDE])]
    step = chain.scalars[STEP] * (2.0 * chain.scalars[_SIDE] - 1.0)
    add(-0.5 * step, end[2], end[1], chain.x.size)
    add(step, end[1], end[0], chain.x.size)
    _place(chain, end[0])


@inner
def extend(chain: Chain, cost: float) -> bool:
    """Take in the cost at `chain.x`, and move on. False when the path has ended."""
    scalars, vectors = chain.scalars, chain.vectors
    end = chain.ends[int(scalars[_SIDE])]
    _pull_back(chain, end[2])
    add(-0.5 * scalars[STEP] * (2.0 * scalars[_SIDE] - 1.0), end[2], end[1], chain.x.size)
    error = cost + 0.5 * _dot(end[1], end[1]) - scalars[_ENERGY]
    scalars[STEPS] += 1.0
    going = error < _DIVERGENCE
    if going:
        weight = math.exp(min(-error, 600.0))
        scalars[ACCEPTANCE] += min(weight, 1.0)
        scalars[_BRANCH_WEIGHT] += weight
        if uniform(chain.generator) * scalars[_BRANCH_WEIGHT] < weight:
            copy(end[0], vectors[_BRANCH_DRAW])
        going = not _branch_turns(chain, int(scalars[_LEAF]), end[1])
        scalars[_LEAF] += 1.0
    else:
        scalars[DIVERGED] = 1.0

    if going and scalars[_LEAF] == 2.0 ** scalars[_DEPTH]:  # the branch has doubled the path
        if uniform(chain.generator) * scalars[_TREE_WEIGHT] < scalars[_BRANCH_WEIGHT]:
            copy(vectors[_BRANCH_DRAW], vectors[_DRAW])
        scalars[_TREE_WEIGHT] += scalars[_BRANCH_WEIGHT]
        scalars[_DEPTH] += 1.0
        add(1.0, vectors[_BRANCH_SUM], vectors[_TREE_SUM], chain.x.size)
        turned = _turns(vectors[_TREE_SUM], chain.ends[0, 1], chain.ends[1, 1])
        going = scalars[_DEPTH] < _DEEPEST and not turned
        _branch(chain)
    if going:
        _leap(chain)
    else:
        scalars[ACCEPTANCE] /= scalars[STEPS]
        _place(chain, vectors[_DRAW])
    return going


@inlined
def _turns(total: Floats, first: Floats, last: Floats) -> bool:
    """The U-turn test: whether the summed momentum opposes that at either end."""
    return _dot(total, first) <= 0.0 or _dot(total, last) <= 0.0


@inner
def _branch_turns(chain: Chain, leaf: int, momentum: Floats) -> bool:
    """Check the branch's balanced parts that end at this leaf: one for each trailing 1 bit."""
    running, part = chain.vectors[_BRANCH_SUM], chain.vectors[_SCRATCH]
    slot, bits = 0, leaf >> 1
    while bits:
        slot += bits & 1
        bits >>= 1
    if leaf % 2 == 0:
        copy(momentum, chain.marks[slot, 0])
        copy(running, chain.marks[slot, 1])
    add(1.0, momentum, running, chain.x.size)
    while leaf & 1:
        copy(running, part)
        add(-1.0, chain.marks[slot, 1], part, chain.x.size)
        if _turns(part, chain.marks[slot, 0], momentum):
            return True
        slot, leaf = slot - 1, leaf >> 1
    return False


@inner
def adapt(chain: Chain, draw: int, draws: int, first_step: float) -> None:
    """Tune the step after one of `draws` warm-up draws, by dual averaging. The last fixes it."""
    scalars, count = chain.scalars, draw + 1.0
    scalars[_ERROR] += (_TARGET_ACCEPTANCE - scalars[ACCEPTANCE] - scalars[_ERROR]) / (count + 10.0)
    log_step = math.log(2.0 * first_step) - math.sqrt(count) * scalars[_ERROR] / 0.1
    scalars[_MEAN_STEP] += (log_step - scalars[_MEAN_STEP]) * count**-0.75
    scalars[STEP] = math.exp(log_step if count < draws else scalars[_MEAN_STEP])
