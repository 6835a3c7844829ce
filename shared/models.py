"""The known cost models, and how their operators, plans and schedules are read and written.

The values of the two built-in models are stored bare. Each is told from the other by a field
that only it has, so pydantic tries them in order and calls no Python code. The values of any
model that is added with `register` are stored under its name: `{"model": ..., "value": ...}`.
"""

from dataclasses import dataclass
from functools import cache
from typing import Annotated, Any, NamedTuple, TypeVar

from pydantic import AfterValidator, Field, GetPydanticSchema, PlainSerializer, TypeAdapter
from pydantic_core.core_schema import SerializationInfo

from shared.game.cost_model import Player
from shared.model import Model, OperatorSchedule
from shared.network_model.model import NetworkModel
from shared.paper_model.model import PaperModel

ModelT = TypeVar("ModelT", bound=Model)

DEFAULT_MODEL: Model = PaperModel()
"""The model of a scenario or a roster that names none."""

_MODELS: dict[str, type[Model]] = {each.name: each for each in (PaperModel, NetworkModel)}


def register(model: type[ModelT]) -> type[ModelT]:
    """Let a further model's values be read and written. This is a class decorator."""
    if _MODELS.setdefault(model.name, model) is not model:
        raise ValueError(f"there is a cost model named {model.name!r} already")
    return model


def model_named(name: str) -> type[Model]:
    """Return the class of a known model, or raise `ValueError`."""
    if name not in _MODELS:
        raise ValueError(f"there is no cost model {name!r:.60}")
    return _MODELS[name]


@dataclass(frozen=True)
class _Tagged:
    model: str
    value: Any


@cache
def _adapter(kind: type) -> TypeAdapter[Any]:
    return TypeAdapter(kind)


class _TaggedCodec(NamedTuple):
    """Reads and writes one of the three types of any registered model."""

    attribute: str  # of `Model`, which holds that type

    def read(self, tagged: _Tagged) -> object:
        kind = getattr(model_named(tagged.model), self.attribute)
        return _adapter(kind).validate_python(tagged.value)

    def write(self, value: object, info: SerializationInfo) -> dict[str, object]:
        names = {getattr(model, self.attribute): name for name, model in _MODELS.items()}
        kind: type = type(value)
        fields = _adapter(kind).dump_python(
            value, mode="json", exclude_defaults=info.exclude_defaults
        )
        return {"model": names[kind], "value": fields}


def _of_any_model(attribute: str, first: type[Model], second: type[Model]) -> GetPydanticSchema:
    """Return the schema for one of a model's types. `first` needs a field that `second` lacks."""
    codec = _TaggedCodec(attribute)
    tagged: Any = Annotated[_Tagged, AfterValidator(codec.read), PlainSerializer(codec.write)]
    choices: Any = getattr(first, attribute) | getattr(second, attribute) | tagged
    in_order = Annotated[choices, Field(union_mode="left_to_right")]
    return GetPydanticSchema(lambda _, handler: handler.generate_schema(in_order))


AnyOperator = Annotated[Player, _of_any_model("operator_type", NetworkModel, PaperModel)]
AnySchedule = Annotated[OperatorSchedule, _of_any_model("schedule_type", NetworkModel, PaperModel)]
AnyPlan = tuple[Annotated[object, _of_any_model("plan_part_type", PaperModel, NetworkModel)], ...]
