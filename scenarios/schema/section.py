"""The base class of every table of keys in a scenario file."""

from collections.abc import Iterable

from pydantic import BaseModel, ConfigDict, model_validator

from shared.errors import suggest


class UnknownKeyError(ValueError):
    """A table has a key that it does not allow. The message suggests the nearest that it does."""

    def __init__(self, key: str, known: Iterable[str]) -> None:
        super().__init__(f"unknown key {key!r:.60}; {suggest(key.lower()[:60], known)}")
        self.key = key


class Section(BaseModel):
    """One TOML table, validated strictly: values are not coerced, and unknown keys are refused."""

    model_config = ConfigDict(strict=True, frozen=True, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, data: object) -> object:
        for key in data if isinstance(data, dict) else ():
            if key not in cls.model_fields:
                raise UnknownKeyError(key, cls.model_fields)
        return data

    def given(self, *keys: str) -> list[str]:
        """Return those of `keys` that have a value, in the same order."""
        return [key for key in keys if getattr(self, key) is not None]
