from typing import get_args

from hypothesis import given
from hypothesis import strategies as st

from ingest.modbus.data_model import ORDERS, DataItem, NumberType
from ingest.modbus.devices.blocks import BlockDecoder, decode_one, group_items, request_for

TYPES = get_args(NumberType)
items = st.builds(
    DataItem, st.just("holding"), st.integers(0, 60), st.sampled_from(TYPES), st.sampled_from(ORDERS)
)


@given(
    st.lists(items, min_size=1),
    st.integers(4, 125),
    st.integers(0, 10),
    st.binary(min_size=128, max_size=128),
)
def test_planned_requests_give_each_value_as_if_it_were_read_alone(wanted, cap, gap, memory):
    found = {}
    for group in group_items(wanted, cap, gap):
        request = request_for(1, group)
        assert request.quantity <= cap
        found |= BlockDecoder(group).decode(memory[2 * request.start :][: 2 * request.quantity])
    alone = {each: decode_one(each, memory[2 * each.address : 2 * each.end]) for each in wanted}
    assert {each: repr(found[each]) for each in found} == {each: repr(alone[each]) for each in alone}


def test_a_request_bridges_only_small_holes_and_stays_in_one_table():
    wanted = [DataItem("holding", 0), DataItem("holding", 3), DataItem("holding", 7), DataItem("input", 8)]
    assert group_items(wanted, max_registers=125, max_gap=2) == [wanted[:2], wanted[2:3], wanted[3:]]
