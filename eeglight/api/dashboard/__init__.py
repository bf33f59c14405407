"""`eeglight dashboard`. `server.py` answers requests, the other modules compute, and `static/` holds the pages."""

from eeglight.api.dashboard.server import Dashboard

__all__ = ["Dashboard"]
