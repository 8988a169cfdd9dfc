"""Runs the application under uvicorn, from binding the port to a clean shutdown."""

import asyncio
import gc
import ipaddress
import math
import signal
import socket
import sys

import uvicorn
from starlette.applications import Starlette

from ..errors import InputError
from .logging_setup import configure_logging
from .routes.connections import LimitedProtocol, affordable_connections
from .settings import Settings
from .workers.exiting import exit_now
from .workers.pool import CANCEL_GRACE_S, WorkerPool

# How long another thread may keep the event loop waiting for the GIL. A call needs it several times, so
# Python's own 5 ms would add up to more than a live call may take.
SWITCH_INTERVAL_S = 2e-4


def run_server(host: str, port: int, *, runs_jobs: bool, allow_anonymous: bool) -> None:
    """Serve the API until SIGINT or SIGTERM, and then end the process.

    With `runs_jobs`, the process is also a job worker. Raises `InputError` if a setting is bad, if the port
    cannot be bound, or if the host is not loopback and there are neither API keys nor `allow_anonymous`.
    """
    settings = Settings.from_environment()
    LimitedProtocol.max_connections = affordable_connections(settings.max_connections)
    settings = settings.model_copy(update={"max_connections": LimitedProtocol.max_connections})
    sys.setswitchinterval(SWITCH_INTERVAL_S)
    with _listen(host, port, may_be_public=bool(settings.api_keys) or allow_anonymous) as listener:
        configure_logging()
        pool = WorkerPool(settings.workers, settings.queue_size, settings.overrun_s)
        # This import takes about as long as a worker's warm-up, so the two run side by side.
        from ..main import create_app

        address, port = listener.getsockname()[:2]
        app = create_app(settings, pool, is_local=_is_loopback(address), runs_jobs=runs_jobs)
        app.openapi()  # built now, as on a first request it would stall the event loop
        gc.freeze()  # or a full collection would stall the event loop on every imported object
        # uvicorn raises the signal again after shutting down, which would make a clean exit look like a kill.
        for stop in (signal.SIGINT, signal.SIGTERM):
            signal.signal(stop, lambda *_: None)
        url = f"http://[{address}]:{port}" if ":" in address else f"http://{address}:{port}"
        _Server(app, url).run([listener])
    exit_now()


def _listen(host: str, port: int, may_be_public: bool) -> socket.socket:
    """Return a listening socket, on IPv4 if the host has such an address."""
    try:
        options = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)
        family, kind, protocol, _, address = min(options, key=lambda option: option[0] != socket.AF_INET)
        if not (may_be_public or _is_loopback(str(address[0]))):
            raise InputError(
                f"Anyone who can reach {host} could use the service. Set VIEWCAST_API_KEYS, or pass "
                "--allow-anonymous if that is what you want."
            )
        # asyncio turns Nagle's delay off only on a socket that names its protocol.
        listener = socket.socket(family, kind, protocol)
        listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        listener.bind(address)
        listener.listen()
    except (OSError, UnicodeError) as error:
        cause = getattr(error, "strerror", None) or error
        detail = f"Cannot listen on {host}:{port}: {cause}. Choose another --host or --port."
        raise InputError(detail) from None
    return listener


def _is_loopback(address: str) -> bool:
    return ipaddress.ip_address(address).is_loopback


class _Server(uvicorn.Server):
    """uvicorn's server, which here prints its URL once started and drains the pool at shutdown."""

    def __init__(self, app: Starlette, url: str) -> None:
        self._state, self._url = app.state, url
        config = uvicorn.Config(
            app,
            http=LimitedProtocol,
            timeout_keep_alive=app.state.settings.idle_timeout_s,
            loop="uvloop",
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
