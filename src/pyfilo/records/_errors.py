"""The error that costs one record and not the job."""

from pyfilo._errors import InputError


class UnusableRecord(InputError):
    """One record cannot be used, though others may be. The message gives the reason."""
