"""Assembles the FastAPI application from the routes and the middleware. `server.py` runs it."""

import asyncio
from collections import Counter
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager

from fastapi import FastAPI

from . import __version__
from .service.cells import CellRegistry
from .service.routes import capacity, cells, channels, examples, health, jobs, plans, runs, slots, users
from .service.routes.access import AccessMiddleware
from .service.routes.cell_metrics import CellMetrics
from .service.routes.errors import add_error_handlers
from .service.routes.load_shedding import LoadSheddingMiddleware
from .service.routes.metrics import Metrics
from .service.routes.observing import ObservabilityMiddleware
from .service.routes.openapi import complete_openapi
from .service.routes.pages import add_pages
from .service.routes.root_path import RootPathMiddleware
from .service.routes.run_processes import RunProcesses
from .service.settings import Settings
from .service.workers.pool import WorkerPool

DESCRIPTION = """\
Decides which views of a multi-view video go on air (x), who uses which (y), and the airtime (t) and power (p)
in every channel state, for least energy or most utility. Symbols and problem numbers are those of Xu, Cui and
Liu, arXiv 1904.07676. Units are SI and stand in each field's name.
"""


def create_app(
    settings: Settings, pool: WorkerPool, *, is_local: bool = True, runs_jobs: bool = True
) -> FastAPI:
    """Return the application, whose lifespan starts and stops `pool` and the job system.

    `is_local` says that the service listens only on loopback. Without `runs_jobs` it stores jobs and leaves
    running them to separate job workers.
    """

    @asynccontextmanager
    async def lifespan(app: FastAPI) -> AsyncIterator[None]:
        async with AsyncExitStack() as stack:
            await stack.enter_async_context(pool)
            await stack.enter_async_context(jobs.jobs_lifespan(app))
            stack.callback(app.state.runs.end_all)
            yield

    app = FastAPI(
        title="Viewcast",
        version=__version__,
        description=DESCRIPTION,
        lifespan=lifespan,
        servers=[{"url": settings.root_path}] if settings.root_path else None,
        docs_url=None,
        redoc_url=None,
        separate_input_output_schemas=False,
        generate_unique_id_function=lambda route: route.name,
    )
    app.state.settings = settings
    app.state.runs_jobs = runs_jobs
    app.state.pool = pool
    app.state.metrics = Metrics(pool)
    app.state.cells = CellRegistry(settings.max_cells, settings.cell_idle_s)
    app.state.cell_metrics = CellMetrics(app.state.metrics.registry, app.state.cells)
    app.state.runs = RunProcesses()
    app.state.held_bytes = Counter()  # of the bodies now in memory, by whether they are of live calls
    app.state.stopping = asyncio.Event()  # set at the signal, so that open streams can end

    app.include_router(cells.router)  # routes are tried in order, and its calls come most often
    app.include_router(plans.router)
    app.include_router(capacity.router)
    app.include_router(jobs.router)
    app.include_router(slots.router)
    app.include_router(channels.router)
    app.include_router(users.router)
    app.include_router(runs.router)
    app.include_router(examples.router)
    app.include_router(health.router)
    add_pages(app)

    # The last one added sees a request first.
    if settings.root_path:
        app.add_middleware(RootPathMiddleware, settings.root_path)
    long_routes = [*plans.router.routes, *capacity.router.routes]
    app.add_middleware(LoadSheddingMiddleware, pool, long_routes, settings.max_connections)
    app.add_middleware(AccessMiddleware, settings=settings, is_local=is_local)
    app.add_middleware(ObservabilityMiddleware, metrics=app.state.metrics)
    add_error_handlers(app)
    complete_openapi(app)
    return app
