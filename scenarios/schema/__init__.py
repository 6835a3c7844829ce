"""The scenario file: its keys, their bounds, and its text."""

from scenarios.schema.document import Document, make_document, read_document
from scenarios.schema.trace_keys import LoadTrace, TariffTrace, Trace

__all__ = ["Document", "LoadTrace", "TariffTrace", "Trace", "make_document", "read_document"]
