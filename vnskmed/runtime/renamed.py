"""Attributes that a released class had under other names."""

from collections.abc import Callable
from operator import attrgetter
from typing import Any, TypeVar

Class = TypeVar("Class", bound=type)


def formerly(**new_names: str) -> Callable[[Class], Class]:
    """Each old name still reads its attribute, and a pickle that holds it still opens."""

    def set_state(self: Any, state: dict[str, Any]) -> None:
        vars(self).update({new_names.get(name, name): value for name, value in state.items()})

    def decorate(cls: Any) -> Any:
        cls.__setstate__ = set_state
        for old, new in new_names.items():
            setattr(cls, old, property(attrgetter(new)))
        return cls

    return decorate
