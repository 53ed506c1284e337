"""A record for each worker, held as one record whose arrays have a row for each. A kernel can't take a list."""

import operator
from typing import Any

from numba import types
from numba.extending import intrinsic


def _row_type(stacked: Any) -> Any:
    if isinstance(stacked, types.Array):
        return stacked.copy(ndim=1)
    return types.BaseTuple.from_types([_row_type(field) for field in stacked], stacked.instance_class)


def _row_value(context: Any, builder: Any, stacked: Any, value: Any, index: Any) -> Any:
    if isinstance(stacked, types.Array):
        return context.get_function(operator.getitem, _row_type(stacked)(stacked, types.intp))(builder, (value, index))
    fields = [(field, builder.extract_value(value, place)) for place, field in enumerate(stacked)]
    return context.make_tuple(builder, _row_type(stacked), [_row_value(context, builder, *f, index) for f in fields])


@intrinsic
def row(_: Any, stacked: Any, index: Any) -> Any:
    """The same nest of named tuples, with one row of each array."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _row_value(context, builder, stacked, *arguments)

    return _row_type(stacked)(stacked, types.intp), generate
