"""The JSON that every command prints."""

import json
from typing import Any

SCHEMA = 1


def dumps(data: dict[str, Any]) -> str:
    return json.dumps(data, indent=2, allow_nan=False) + "\n"
