import jax

from ctsjax import Accuracy, Slots
from ctsjax.slots.coupling import coupling, harmonics
from ctsjax.slots.spectrum import families
from tests.support import MM


def test_the_tails_weights_are_not_repeated_for_each_pair_of_functions():
    """XLA would fold so large a constant slowly, and print a plea to file a bug."""
    accuracy = Accuracy(fine=True)
    size = 7

    def prepare(width):
        coupling(Slots(width, 4.5 * MM, count=4), (), 4, size, accuracy)

    steps = jax.make_jaxpr(prepare)(4 * MM).eqns
    largest = max(result.aval.size for step in steps for result in step.outvars)
    pairs = families(size, scalar=False)[0].size ** 2
    nodes = 10 * harmonics(accuracy)
    assert largest <= 2 * pairs * nodes
