"""nginx follows the replicas' name, which a name server on loopback answers as Docker's would."""

import socket
import struct
import threading
from contextlib import ExitStack
from http.server import BaseHTTPRequestHandler, HTTPServer
from socketserver import BaseRequestHandler, UDPServer
from types import SimpleNamespace

from tests import servers
from tests.deployment import parts
from tests.deployment.client import Tab


class Names(BaseRequestHandler):
    def handle(self):
        query, link = self.request
        addresses = self.server.addresses
        head = query[:2] + struct.pack("!5H", 0x8180, 1, len(addresses), 0, 0)
        record = struct.pack("!3HIH", 0xC00C, 1, 1, 600, 4)  # the name asked for has an address
        answers = b"".join(record + socket.inet_aton(each) for each in addresses)
        link.sendto(head + query[12:] + answers, self.client_address)


class Replica(BaseHTTPRequestHandler):
    def do_POST(self):
        self.send_response(200)
        self.end_headers()
        seen = self.server.server_address[0], self.path, self.headers["X-Forwarded-For"]
        self.wfile.write(" ".join(seen).encode())


def test_nginx_follows_replicas_that_come_and_go(tmp_path):
    with ExitStack() as stack:

        def start(server):
            threading.Thread(target=stack.enter_context(server).serve_forever, args=[0.02]).start()
            stack.callback(server.shutdown)
            return server

        port, names = servers.free_port(), start(UDPServer(("127.0.0.1", 0), Names))
        names.addresses = ["127.0.0.2"]
        first, _ = (start(HTTPServer((f"127.0.0.{last}", port), Replica)) for last in (2, 3))
        proxy = parts.nginx([SimpleNamespace(port=port)], tmp_path, names.server_address[1])
        tab = stack.enter_context(Tab(stack.enter_context(proxy).url))
        tab.headers["X-Forwarded-For"] = "made up"
        assert tab.post("a?b").text == f"127.0.0.2 {parts.PREFIX}a?b 127.0.0.1"

        names.addresses = ["127.0.0.2", "127.0.0.3"]
        servers.wait_until(lambda: "127.0.0.3" in tab.post("").text, "the new replica is used")
        first.shutdown()
        first.server_close()
        assert all("127.0.0.3" in tab.post("").text for _ in range(20))
