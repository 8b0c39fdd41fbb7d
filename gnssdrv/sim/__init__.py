"""Simulated modules, in process, on a pty or on a TCP port, with faults on demand."""

from gnssdrv.sim.core.faults import Faults
from gnssdrv.sim.ports.pty import serve_pty
from gnssdrv.sim.ports.tcp import serve_tcp
from gnssdrv.sim.simulator import Simulator
from gnssdrv.sim.url import from_url

__all__ = ["Faults", "Simulator", "from_url", "serve_pty", "serve_tcp"]
