"""What a person should know of how a trace was read."""

from dataclasses import dataclass, field

from shared.errors import InputError


@dataclass
class Notes:
    subject: str
    facts: dict[str, str] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    in_utc: bool | None = None  # None where the trace has no dates

    def warn(self, text: str) -> None:
        self.warnings.append(f"{self.subject}: {text}")

    def fault(self, text: str) -> InputError:
        return InputError(f"{self.subject}: {text}")
