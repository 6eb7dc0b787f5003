"""The server's side of TLS, over memory buffers."""

import ssl

# The whitepaper requires the two plain RSA suites, which Python leaves out.
CIPHERS = "ECDHE+AESGCM:ECDHE+CHACHA20:ECDHE+AES:AES128-GCM-SHA256:AES256-GCM-SHA384:!aNULL"


def new_server_context() -> ssl.SSLContext:
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.minimum_version = ssl.TLSVersion.TLSv1_2
    context.set_ciphers(CIPHERS)
    return context


class TlsSession:
    """`receive` and `wrap` leave what must go on the wire to `unsent`."""

    __slots__ = ("_incoming", "_outgoing", "_session", "established")

    def __init__(self, context: ssl.SSLContext) -> None:
        self._incoming, self._outgoing = ssl.MemoryBIO(), ssl.MemoryBIO()
        self._session = context.wrap_bio(self._incoming, self._outgoing, server_side=True)
        self.established = False

    def receive(self, data: bytes) -> bytes:
        """The plain text that `data` completes. Raises ssl.SSLError."""
        self._incoming.write(data)
        chunks = []
        try:
            if not self.established:
                self._session.do_handshake()
                self.established = True
            while chunk := self._session.read(2**14):
                chunks.append(chunk)
        except (ssl.SSLWantReadError, ssl.SSLZeroReturnError):
            pass
        return b"".join(chunks)

    def wrap(self, data: bytes) -> None:
        self._session.write(data)

    def close(self) -> None:
        """Say that nothing more follows. Raises ssl.SSLError, as the peer has not said the same yet."""
        if self.established:
            self._session.unwrap()

    def unsent(self) -> bytes:
        return self._outgoing.read()

    def client_names(self) -> list[str] | None:
        """The common names of the verified client certificate, or None if none was asked for."""
        certificate = self._session.getpeercert()
        if not certificate:
            return None
        return [pair[1] for part in certificate["subject"] for pair in part if pair[0] == "commonName"]
