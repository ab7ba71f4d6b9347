"""An OAuth server on loopback, and the unsigned tokens that the test broker takes."""

import base64
import json
import ssl
import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qs, unquote_plus

from tests.support.kafka_secured import SCOPE, USER

CLIENT_SECRET = "tr0ub4dor:&3+/="


def unsigned_token(lifetime_seconds=600, scope=SCOPE):
    now = time.time()
    parts = {"alg": "none"}, {"sub": USER, "scope": scope, "iat": now - 60, "exp": now + lifetime_seconds}
    return "".join(base64.urlsafe_b64encode(json.dumps(p).encode()).decode().rstrip("=") + "." for p in parts)


class TokenServer(ThreadingHTTPServer):
    """`with TokenServer() as server`. It speaks TLS if it is given the folder of `make_certificates`."""

    def __init__(self, lifetime_seconds=600, certificates=None):
        super().__init__(("127.0.0.1", 0), _Grant)
        self.lifetime_seconds = lifetime_seconds
        self.is_down = False
        self.issued = []
        self.url = f"{'https' if certificates else 'http'}://127.0.0.1:{self.server_port}/token"
        if certificates:
            context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
            context.load_cert_chain(certificates / "broker.pem", certificates / "broker.key")
            self.socket = context.wrap_socket(self.socket, server_side=True)
        threading.Thread(target=self.serve_forever, args=[0.05], daemon=True).start()

    def __exit__(self, *exception):
        self.shutdown()
        self.server_close()


class _Grant(BaseHTTPRequestHandler):
    def do_POST(self):
        form = parse_qs(self.rfile.read(int(self.headers["Content-Length"])).decode())
        basic = base64.b64decode(self.headers["Authorization"].removeprefix("Basic ")).decode()
        login = tuple(map(unquote_plus, basic.split(":")))
        if self.server.is_down:
            self._answer(503, {})
        elif login != (USER, CLIENT_SECRET) or form["grant_type"] != ["client_credentials"]:
            self._answer(401, {"error": "invalid_client", "error_description": f"{login} is unknown"})
        else:
            lifetime = self.server.lifetime_seconds
            self.server.issued.append(token := unsigned_token(lifetime, form.get("scope", ["nothing"])[0]))
            self._answer(200, {"access_token": token, "token_type": "Bearer", "expires_in": lifetime})

    def _answer(self, status, document):
        self.send_response(status)
        self.end_headers()
        self.wfile.write(json.dumps(document).encode())

    def log_message(self, *arguments):
        pass
