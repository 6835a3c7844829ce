"""A live page for a running cluster. It has no vote, and the cluster runs without it."""

from cellpact.dashboard.server import serve_dashboard

__all__ = ["serve_dashboard"]
