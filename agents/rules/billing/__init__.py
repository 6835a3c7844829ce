"""The evidence that bills rest on: an operator's own spans, and its guests' signed receipts."""

from agents.rules.billing.log import BillingLog

__all__ = ["BillingLog"]
