"""Users' text in the names of files."""

import re


def folder_name(text: str) -> str:
    """Return a user's text as one harmless part of a path."""
    return re.sub(r"^[.-]|[^\w.-]", "_", text)[:60]
