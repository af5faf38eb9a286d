"""Joins reaction matrices by eliminating the openings between them (Schur complements)."""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from ctsjax.numerics.lanes import block, inverse_symmetric, matmul, transpose


class TwoPort(NamedTuple):
    """The symmetric matrix [[entry, link], [linkᵀ, exit]]. An exit may be many slots."""

    entry: Array
    link: Array
    exit: Array

    def pick(self, index: int | slice | Array | None) -> "TwoPort":
        """Select along the first batch axis."""
        return TwoPort(*(part[:, :, index] for part in self))

    def truncated(self, size: int) -> "TwoPort":
        """Keep only the first `size` functions on the exit."""
        return TwoPort(self.entry, self.link[:, :size], self.exit[:size, :size])


def whole(two_port: TwoPort) -> Array:
    """Assemble the blocks into one matrix."""
    return block([[two_port.entry, two_port.link], [transpose(two_port.link), two_port.exit]])


def _solved(shared: Array, before: Array, after: Array) -> tuple[Array, Array, TwoPort]:
    inverse = inverse_symmetric(shared)
    left, right = matmul(before, inverse), matmul(inverse, after)
    taken = matmul(left, transpose(before)), matmul(left, after), matmul(transpose(after), right)
    return left, right, TwoPort(*taken)


@jax.custom_jvp
def _eliminate(shared: Array, before: Array, after: Array) -> TwoPort:
    """What eliminating an opening takes from the openings that it links to."""
    return _solved(shared, before, after)[2]


@_eliminate.defjvp
def _eliminate_jvp(primals: tuple, tangents: tuple) -> tuple[TwoPort, TwoPort]:
    """Use the symmetry, which halves the products that the chain rule would take."""
    left, right, taken = _solved(*primals)
    shared_dot, before_dot, after_dot = tangents
    before_dot -= matmul(left, shared_dot) / 2
    after_dot -= matmul(shared_dot, right) / 2
    entry, exit = matmul(before_dot, transpose(left)), matmul(transpose(right), after_dot)
    link = matmul(before_dot, right) + matmul(left, after_dot)
    return taken, TwoPort(entry + transpose(entry), link, exit + transpose(exit))


def join(first: TwoPort, second: TwoPort) -> TwoPort:
    """Join the exit of `first` to the entry of `second`."""
    taken = _eliminate(first.exit + second.entry, first.link, second.link)
    return TwoPort(first.entry - taken.entry, -taken.link, second.exit - taken.exit)


def close_middle(three_port: Array) -> TwoPort:
    """Eliminate the second of three openings; the blocks are on the first two axes."""
    taken = _eliminate(three_port[1, 1], three_port[0, 1], three_port[1, 2])
    kept = three_port[0, 0], three_port[0, 2], three_port[2, 2]
    return TwoPort(*(whole - part for whole, part in zip(kept, taken, strict=True)))


def cascade(two_ports: Callable[[Array], TwoPort], chains: list[list[int]]) -> TwoPort:
    """Join each chain, all chains at once. `two_ports` gives a batch of them by number."""
    steps = max(map(len, chains))
    table = jnp.array([chain + chain[-1:] * (steps - len(chain)) for chain in chains]).T
    active = np.arange(steps)[:, None] < np.array([len(chain) for chain in chains])

    def step(joined: TwoPort, following: tuple[Array, Array]) -> tuple[TwoPort, None]:
        numbers, wanted = following
        longer = join(joined, two_ports(numbers))
        return jax.tree.map(lambda a, b: jnp.where(wanted[:, None], a, b), longer, joined), None

    return lax.scan(step, two_ports(table[0]), (table[1:], jnp.asarray(active[1:])))[0]


def halve(tee: Array) -> TwoPort:
    """The right half of a T with its exits driven alike and opposed, on a new third axis."""
    signs = np.array([1.0, -1.0]).reshape(2, *(1,) * (tee.ndim - 4))
    tee = tee[:, :, :, :, None]
    entry = jnp.concatenate([tee[0, 0] / 2] * 2, axis=2)
    return TwoPort(entry, (tee[0, 2] + signs * tee[0, 1]) / 2, tee[2, 2] + signs * tee[2, 1])


def unfold(halves: TwoPort, tee_entry: Array) -> TwoPort:
    """The whole branch from its even and odd halves: the left slots, mirrored, then the right."""
    even, odd = halves.pick(0), halves.pick(1)
    alike, opposed = (even.exit + odd.exit) / 2, (even.exit - odd.exit) / 2
    entry = 2 * (even.entry + odd.entry) - tee_entry
    link = block([[even.link - odd.link, even.link + odd.link]])
    return TwoPort(entry, link, block([[alike, opposed], [opposed, alike]]))


def branch(tee: Array, left: TwoPort, right: TwoPort) -> TwoPort:
    """Join a T's second and third openings to two unlike loads. Its exit is theirs, in turn."""
    size = tee.shape[2]
    kept = block([[tee[0, 0], tee[0, 2]], [tee[2, 0], tee[2, 2]]])
    entry, link, exit = join(TwoPort(kept, block([[tee[0, 1]], [tee[2, 1]]]), tee[1, 1]), left)
    kept = whole(TwoPort(entry[:size, :size], link[:size], exit))
    onward = block([[entry[:size, size:]], [transpose(link[size:])]])
    entry, link, exit = join(TwoPort(kept, onward, entry[size:, size:]), right)
    to_loads = block([[entry[:size, size:], link[:size]]])
    loads = whole(TwoPort(entry[size:, size:], link[size:], exit))
    return TwoPort(entry[:size, :size], to_loads, loads)


def slot_order(levels: int) -> tuple[np.ndarray, np.ndarray]:
    """Return each slot's number from the left, and whether `unfold` has mirrored it."""
    numbers, mirrored = np.zeros(1, int), np.zeros(1, bool)
    for _ in range(levels):
        numbers = np.concatenate([numbers.size - 1 - numbers, numbers.size + numbers])
        mirrored = np.concatenate([~mirrored, mirrored])
    return numbers, mirrored
