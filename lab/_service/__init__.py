"""The service that owns a station: its queue, its acquisition, and the analysis workers that follow it."""
