"""This module collects what the user should know of how a file was read."""

from dataclasses import dataclass, field

from shared.errors import InputError


@dataclass
class Notes:
    """Notes are the facts and warnings gathered while one trace or list is read.

    `subject` names what is read, such as a file and a column, and starts each message. `facts` maps
    a topic, such as "samples", to a description for the user.
    """

    subject: str
    facts: dict[str, str] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    in_utc: bool | None = None  # whether the times are left in UTC; None if they have no dates

    def warn(self, text: str) -> None:
        self.warnings.append(f"{self.subject}: {text}")

    def fault(self, text: str) -> InputError:
        """Return an error about the subject, for the caller to raise."""
        return InputError(f"{self.subject}: {text}")
