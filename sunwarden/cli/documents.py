"""The documents that `demo` prints."""

from sunwarden.report.documents import Json, alarm_json, view_json

__all__ = ["Json", "alarm_json", "view_json"]
