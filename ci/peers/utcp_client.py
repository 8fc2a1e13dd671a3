"""Drives a UTCP provider with the unmodified Python client.

Usage: utcp_client.py [--token TOKEN] http://127.0.0.1:PORT/utcp
"""

import argparse
import asyncio
import json
import logging
import sys

from utcp.utcp_client import UtcpClient

MANUAL = "provider"
TIMEOUT_SECONDS = 60
COUNT_TO = 5


def expect(what: str, actual: object, expected: object) -> None:
    if actual != expected:
        sys.exit(f"FAIL {what}: expected {expected!r}, got {actual!r}")
    print(f"ok   {what}")


def summarise(reply: object) -> tuple[object, object]:
    """A reply's type and result. The client hands over the provider's whole message."""
    message = reply if isinstance(reply, dict) else {}
    return message.get("type"), message.get("result", reply)


async def check_discovery(client: UtcpClient) -> None:
    tools = await client.config.tool_repository.get_tools()
    missing = {f"{MANUAL}.{name}" for name in ("echo", "add", "count")}
    missing -= {tool.name for tool in tools}
    expect("discovery leaves no tool missing", sorted(missing), [])


async def check_calls(client: UtcpClient) -> None:
    # The client gives every call of a tool the same id, so the second echo reuses a finished one.
    for text in ("hello", 'é😀 "quoted"\n'):
        reply = await client.call_tool(f"{MANUAL}.echo", {"text": text})
        expect(f"echo {text!a}", summarise(reply), ("result", {"text": text}))
    reply = await client.call_tool(f"{MANUAL}.add", {"a": 2, "b": 3.5})
    expect("add", summarise(reply), ("result", {"sum": 5.5}))


async def check_stream(client: UtcpClient) -> None:
    # A stream's frames arrive as text, and only the provider's close ends it.
    frames = client.call_tool_streaming(f"{MANUAL}.count", {"to": COUNT_TO})
    messages = [json.loads(frame) async for frame in frames]
    expect(
        "count streams to its end",
        [(*summarise(message), message.get("partial")) for message in messages],
        [("result", {"n": n}, n < COUNT_TO) for n in range(1, COUNT_TO + 1)],
    )


async def check_provider(manual_url: str, token: str | None) -> None:
    manual = {
        "name": MANUAL,
        "call_template_type": "http",
        "url": manual_url,
        "allowed_communication_protocols": ["websocket"],
    }
    # The client puts the manual's name before each variable that the manual uses.
    variables = {} if token is None else {f"{MANUAL}_UTCP_TOKEN": token}
    config = {"manual_call_templates": [manual], "variables": variables}
    async with asyncio.timeout(TIMEOUT_SECONDS):
        client = await UtcpClient.create(config=config)
        try:
            await check_discovery(client)
            await check_calls(client)
            await check_stream(client)
        finally:
            await client.close()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Drive a UTCP provider.")
    parser.add_argument("manual_url", help="such as http://127.0.0.1:3000/utcp")
    parser.add_argument("--token", help="the value of the manual's UTCP_TOKEN variable")
    arguments = parser.parse_args()
    logging.disable(logging.INFO)
    asyncio.run(check_provider(arguments.manual_url, arguments.token))
