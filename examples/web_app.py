"""A web app that holds a module for its lifespan. It needs Starlette and uvicorn.

FastAPI takes the same `lifespan`. Run one worker only, since only one process can hold the port.
"""

import asyncio
import contextlib
import logging
import sys

import uvicorn
from starlette.applications import Starlette
from starlette.responses import JSONResponse
from starlette.routing import Route

import gnssdrv

MAX_AGE_S = 5


async def hold_module(app):
    """In a task of its own, so that the app starts and answers while the module is absent."""
    try:
        async with gnssdrv.connect(app.state.target, wait=True, reconnect=True) as gnss:
            app.state.gnss = gnss
            await gnss.ended()
    except gnssdrv.GnssError as error:
        logging.error("The module cannot be used: %s", error)


@contextlib.asynccontextmanager
async def lifespan(app):
    app.state.gnss = None
    async with asyncio.TaskGroup() as tasks:
        holding = tasks.create_task(hold_module(app))
        yield
        holding.cancel()


async def position(request):
    gnss = request.app.state.gnss
    fix = gnss and gnss.latest_fix
    # The last fix stays in place while the link is down, so its age matters.
    if not (fix and fix.valid and fix.age_s < MAX_AGE_S):
        return JSONResponse({"error": "There is no position now."}, status_code=503)
    return JSONResponse(fix.model_dump(mode="json", include={"time", "latitude", "longitude"}))


app = Starlette(routes=[Route("/position", position)], lifespan=lifespan)
app.state.target = "sim://l89-r2"

if __name__ == "__main__":
    if len(sys.argv) > 1:
        app.state.target = sys.argv[1]
    uvicorn.run(app, host="127.0.0.1", port=int(sys.argv[2]) if len(sys.argv) > 2 else 8000)
