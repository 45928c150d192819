"""Passing a named tuple of arrays by its address.

numba passes one as all of its fields, which for a model are hundreds of numbers. That is slow to
compile, and slower to run than many a small function.
"""

from typing import Any

from numba import types
from numba.core import cgutils
from numba.core.imputils import impl_ret_borrowed
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.extending import lower_getattr_generic, models, register_model


class Borrowed(types.Type):  # type: ignore[misc]
    """The address of a named tuple that a caller holds. Only its fields can be read."""

    def __init__(self, whole: Any) -> None:
        self.whole = whole
        super().__init__(f"borrowed({whole.instance_class.__module__}.{whole})")


def borrowed(kind: Any) -> Any:
    """The type as which a value of this type is passed."""
    is_named = isinstance(kind, types.BaseNamedTuple)
    return Borrowed(kind) if is_named and _has_arrays(kind) else kind


def _has_arrays(kind: Any) -> bool:
    is_tuple = isinstance(kind, types.BaseTuple)
    return any(map(_has_arrays, kind)) if is_tuple else isinstance(kind, types.Array)


@register_model(Borrowed)
class _Layout(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: Borrowed) -> None:
        super().__init__(manager, kind, manager.lookup(kind.whole).get_value_type().as_pointer())


@infer_getattr
class _Fields(AttributeTemplate):  # type: ignore[misc]
    key = Borrowed

    def generic_resolve(self, kind: Borrowed, name: str) -> Any:
        fields = kind.whole.fields
        return borrowed(kind.whole[fields.index(name)]) if name in fields else None


@lower_getattr_generic(Borrowed)  # type: ignore[untyped-decorator]
def _field(context: Any, builder: Any, kind: Borrowed, address: Any, name: str) -> Any:
    place = kind.whole.fields.index(name)
    held, field = borrowed(kind.whole[place]), cgutils.gep_inbounds(builder, address, 0, place)
    if isinstance(held, Borrowed):
        return field
    return impl_ret_borrowed(context, builder, held, builder.load(field))
