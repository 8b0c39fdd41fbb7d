"""Simulated modules, in process, on a pty or on a TCP port, with faults on demand.

The parts fit together like this, from the inside out. A `PositionEngine` knows where the antenna
is and decides when there is a fix. A `PeriodicTalker` owns an engine, adds power, flash and
settings, and prints the periodic sentences. A `Listener` is a talker that also reads its input. A
`SimulatedModule` is a listener that answers commands, and each family subclasses it. None of these
does I/O or keeps time by itself. A `RealTimeRunner` moves a module along with the event loop's
clock, and carries its bytes over a `Wire`, where faults strike, to the ports. A `Simulator` holds
one module and its runner, and is the only part that users see.
"""

from gnssdrv.sim.core.faults import Faults
from gnssdrv.sim.ports.pty import serve_pty
from gnssdrv.sim.ports.tcp import serve_tcp
from gnssdrv.sim.simulator import Simulator
from gnssdrv.sim.url import from_url

__all__ = ["Faults", "Simulator", "from_url", "serve_pty", "serve_tcp"]
