"""Looking back along a jump that puts an item in a list and takes it out again."""

import pytest

from symq.readers.language import read_model
from symq.theory.balance.global_balance import balance
from symq.theory.chain.process import process_of
from symq.theory.theorem import Unsupported

QUEUE = """
state x in sequences of 1..1
up: x -> replace(insert(x, 1, {item}), 1, 1) at {rate}
down: x -> remove(x, 1) at 1
guess pi ~ {ratio}^len(x)
"""


@pytest.mark.parametrize("item", [0, 2])
def test_the_flow_in_is_not_overlooked(item):
    source = QUEUE.format(item=item, rate="(2 if len(x) = 0 else 1)", ratio=2)
    with pytest.raises(Unsupported):
        balance(process_of(read_model(source)))


def test_an_item_within_the_bounds_is_no_obstacle():
    source = QUEUE.format(item=1, rate="1/2", ratio="(1/2)")
    assert balance(process_of(read_model(source))).statement.claim == "global"
