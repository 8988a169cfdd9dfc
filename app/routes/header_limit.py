"""Limits the size of a request's URL and headers, which uvicorn's httptools parser does not do."""

from uvicorn.protocols.http.httptools_impl import HttpToolsProtocol

MAX_HEAD_BYTES = 2**16


class HeaderLimitProtocol(HttpToolsProtocol):
    """uvicorn's HTTP protocol, which here answers 400 once the URL and headers pass `MAX_HEAD_BYTES`."""

    _head_bytes: int | None = 0  # None while a body is arriving

    def data_received(self, data: bytes) -> None:
        # In pieces, because one read may hold the end of a head and much of its body.
        for start in range(0, len(data), MAX_HEAD_BYTES // 4):
            piece = data[start : start + MAX_HEAD_BYTES // 4]
            if self._head_bytes is not None:
                self._head_bytes += len(piece)
            super().data_received(piece)
            if self.transport.is_closing():
                return
            if (self._head_bytes or 0) > MAX_HEAD_BYTES:
                self.send_400_response("The URL and headers are over 64 kB.")
                return

    def on_headers_complete(self) -> None:
        self._head_bytes = None
        super().on_headers_complete()

    def on_message_complete(self) -> None:
        self._head_bytes = 0
        super().on_message_complete()
