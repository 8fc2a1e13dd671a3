"""A small tRPC client and its driver, with nothing but the standard library.

trpc-conformance client --driver 'python3 driver.py'
"""

import json
import sys
import threading
from dataclasses import dataclass
from http.client import HTTPConnection, HTTPException
from typing import Any
from urllib.parse import quote, urlencode, urlsplit

Json = dict[str, Any]


@dataclass
class Client:
    """Queries and mutations over HTTP, one by one or in batches."""

    url: str
    headers: dict[str, str]
    batches: bool

    def send(self, calls: list[Json]) -> list[Any]:
        """Makes one request for calls of one type, and gives an envelope for each call."""
        base = urlsplit(self.url)
        inputs = {str(at): call["input"] for at, call in enumerate(calls) if "input" in call}
        params = {"batch": "1"} if self.batches else {}
        text = json.dumps(inputs if self.batches else inputs["0"]) if inputs else ""
        if calls[0]["type"] == "query":
            method, body, headers = "GET", None, self.headers
            params |= {"input": text} if text else {}
        else:
            method, body = "POST", text.encode()
            headers = {"content-type": "application/json", **self.headers}
        paths = ",".join(quote(call["path"]) for call in calls)
        query = "&".join(part for part in (base.query, urlencode(params)) if part)
        connection = HTTPConnection(base.netloc, timeout=60)
        try:
            connection.request(method, f"{base.path.rstrip('/')}/{paths}?{query}", body, headers)
            reply = json.load(connection.getresponse())
        finally:
            connection.close()
        if self.batches and isinstance(reply, list) and len(reply) == len(calls):
            return reply
        if self.batches and "error" not in reply:
            raise ValueError("the reply does not answer each call")
        return [reply] * len(calls)


OUTPUT = threading.Lock()


def write(line: Json) -> None:
    with OUTPUT:
        print(json.dumps(line), flush=True)


def report(client: Client, calls: list[Json]) -> None:
    try:
        envelopes = client.send(calls)
    except (OSError, HTTPException, TypeError, ValueError) as error:
        envelopes = [error] * len(calls)
    for call, envelope in zip(calls, envelopes, strict=True):
        match envelope:
            case {"error": {"code": int(), "message": str()} as shape}:
                write({"id": call["id"], "error": shape})
            case {"result": dict(result)}:
                write({"id": call["id"]} | ({"value": result["data"]} if "data" in result else {}))
                write({"id": call["id"], "end": True})
            case _:
                write({"id": call["id"], "error": {"message": f"no tRPC reply: {envelope}"}})


def main() -> None:
    clients: dict[str, Client] = {}
    write({"hello": 1, "links": ["http", "batch"], "transformers": ["none"], "lacks": ["abort"]})
    for line in sys.stdin.buffer:
        match json.loads(line):
            case {"op": "open", "client": name, "url": url, "link": link} as order:
                clients[name] = Client(url, order.get("headers", {}), link == "batch")
            case {"op": "start", "client": name, "calls": calls}:
                client = clients[name]
                groups: dict[str, list[Json]] = {}
                for call in calls:
                    groups.setdefault(call["type" if client.batches else "id"], []).append(call)
                for group in groups.values():
                    threading.Thread(target=report, args=(client, group), daemon=True).start()
            case {"op": "close", "client": name}:
                del clients[name]


if __name__ == "__main__":
    main()
