"""An asyncio driver for GNSS receiver modules."""
