"""The Python end of python-peer.ts."""

import json
import sys
from collections.abc import Callable, Iterable
from typing import Any


def serve(functions: Iterable[Callable[..., Any]], encode: Callable[[Any], Any] = str) -> None:
    """Answers one JSON line at a time. `encode` is for the values that JSON has no form for."""
    commands = {each.__name__: each for each in functions}
    for line in sys.stdin:
        command, *arguments = json.loads(line)
        try:
            reply = {"value": commands[command](*arguments)}
        except Exception as error:
            reply = {"error": repr(error)}
        print(json.dumps(reply, default=encode), flush=True)
