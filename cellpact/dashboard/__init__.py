"""A live page for a running cluster. It has no vote, and the cluster runs without it.

`server.py` joins the parts. `feed_writer.py` turns what an observer sees into events in the `Feed`,
which `routes.py` streams to browsers. `radios.py` adds what stations are commanded and reported to
do. `controls.py` sends visitors' events to the agents. All that depends on the cost model is in
`cellpact/live_presenters/`, and in `static/presenters.js` for the page.
"""

from cellpact.dashboard.server import serve_dashboard

__all__ = ["serve_dashboard"]
