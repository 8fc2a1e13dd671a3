"""Checks that the Python UTCP client resolves the variables of each example as the example says.

Usage: python utcp_variables.py EXAMPLES.json
"""

import asyncio
import contextlib
import json
import os
import sys
import tempfile
from pathlib import Path
from typing import Any
from unittest import mock

from utcp.data.call_template import CallTemplate, CallTemplateSerializer
from utcp.exceptions import UtcpVariableNotFound
from utcp.utcp_client import UtcpClient

REGISTER = (
    "utcp_websocket.websocket_communication_protocol.WebSocketCommunicationProtocol.register_manual"
)


class Reached(Exception):
    """Carries the key that the client was about to connect with."""


async def stop_before_connecting(_self: object, _client: object, template: CallTemplate) -> None:
    raise Reached(template.auth.api_key)


async def resolve(example: dict[str, Any]) -> str | None:
    """The key of the example's provider, or None if a variable is not set."""
    template = {
        "name": example["name"],
        "call_template_type": "websocket",
        "url": "ws://127.0.0.1:1",
        "auth": {"auth_type": "api_key", "api_key": example["key"]},
    }
    try:
        client = await UtcpClient.create(config=example["config"])
        with mock.patch(REGISTER, stop_before_connecting):
            await client.register_manual(CallTemplateSerializer().validate_dict(template))
    except UtcpVariableNotFound:
        return None
    except Reached as reached:
        return str(reached)
    sys.exit("the client never came to connect")


def main() -> None:
    examples = json.loads(Path(sys.argv[1]).read_text(encoding="utf-8"))
    for example in examples:
        with (
            tempfile.TemporaryDirectory() as folder,
            contextlib.chdir(folder),
            mock.patch.dict(os.environ, example.get("environment", {}), clear=True),
        ):
            for name, text in example.get("files", {}).items():
                Path(name).write_text(text, encoding="utf-8")
            resolved = asyncio.run(resolve(example))
        if resolved != example["resolved"]:
            sys.exit(f"the client gives {resolved!r} for {json.dumps(example)}")
    print(f"{len(examples)} examples agree")


if __name__ == "__main__":
    main()
