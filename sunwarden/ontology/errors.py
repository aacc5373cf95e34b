"""Where drivers that were written for release 0.1 find the errors."""

from sunwarden.base.errors import InputError, Problem, SunwardenError, unknown

__all__ = ["InputError", "Problem", "SunwardenError", "unknown"]
