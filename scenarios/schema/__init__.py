"""The format of a scenario file: its keys, their bounds and defaults, and its text.

Each TOML table is a pydantic model, a `Section`, in one of the `*_keys` modules. docs/reference
explains every key. `document` reads a file, `validation` turns pydantic's errors into messages for
users, and `spelling` writes keys back as TOML. Nothing here opens the files that a scenario names.
"""

from scenarios.schema.document import Document, make_document, read_document
from scenarios.schema.trace_keys import LoadTrace, TariffTrace, Trace

__all__ = ["Document", "LoadTrace", "TariffTrace", "Trace", "make_document", "read_document"]
