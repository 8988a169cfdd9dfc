"""Runs the application under uvicorn, from binding the port to a clean shutdown."""

import asyncio
import gc
import ipaddress
import math
import signal
import socket

import uvicorn
from fastapi import FastAPI

from app.errors import InputError
from app.journal import start_logging
from app.main import create_app
from app.settings import Settings
from app.workers.pool import CANCEL_GRACE_S


def run_server(host: str, port: int, *, runs_jobs: bool, allow_anonymous: bool) -> None:
    settings = Settings.from_environment()
    with _bind(host, port) as listener:
        address, port = listener.getsockname()[:2]
        is_local = ipaddress.ip_address(address).is_loopback
        if not (is_local or settings.api_keys or allow_anonymous):
            raise InputError(
                f"Anyone who can reach {address} could use the service. Set VIEWCAST_API_KEYS, or pass "
                "--allow-anonymous if that is what you want."
            )
        start_logging()
        app = create_app(settings, is_local=is_local, runs_jobs=runs_jobs)
        gc.freeze()  # or a full collection would stall the event loop on every imported object
        # uvicorn raises the signal again after shutting down, which would make a clean exit look like a kill.
        for stop in (signal.SIGINT, signal.SIGTERM):
            signal.signal(stop, lambda *_: None)
        _Server(app, f"http://[{address}]:{port}" if ":" in address else f"http://{address}:{port}").run(
            [listener]
        )


def _bind(host: str, port: int) -> socket.socket:
    """Bound but not yet listening, so that the checks can go by the address that `host` really is."""
    try:
        options = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)
        family, kind, protocol, _, address = min(options, key=lambda option: option[0] != socket.AF_INET)
        listener = socket.socket(family, kind, protocol)
        listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        listener.bind(address)
    except (OSError, UnicodeError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(
            f"Cannot listen on {host}:{port}: {cause}. Choose another --host or --port."
        ) from None
    return listener


class _Server(uvicorn.Server):
    def __init__(self, app: FastAPI, url: str) -> None:
        self._state, self._url = app.state, url
        config = uvicorn.Config(
            app,
            http="h11",  # it bounds the size of a request's head
            ws="none",
            lifespan="on",
            log_config=None,
            access_log=False,
            server_header=False,
            timeout_graceful_shutdown=math.ceil(app.state.settings.shutdown_grace_s + CANCEL_GRACE_S + 1),
        )
        super().__init__(config)

    async def startup(self, sockets: list[socket.socket] | None = None) -> None:
        await super().startup(sockets)
        if self.started:
            print(f"Viewcast is listening on {self._url}", flush=True)

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        self._state.stopping.set()
        asyncio.get_running_loop().call_later(self._state.settings.shutdown_grace_s, self._state.pool.drain)
        await super().shutdown(sockets)
