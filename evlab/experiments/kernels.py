"""The kernels that run notebooks headless, and their progress on the terminal."""

import asyncio
import re
import sys
from contextlib import suppress
from typing import Any, ClassVar
from weakref import WeakSet

import zmq
from jupyter_client.kernelspec import KernelSpec
from jupyter_client.manager import AsyncKernelManager
from tqdm import tqdm

BAR = re.compile(r"\r([^\r\n]*)")


class OwnKernel(AsyncKernelManager):
    """Of this very interpreter, as the kernel named `python3` may belong to another."""

    made: ClassVar[WeakSet["OwnKernel"]] = WeakSet()

    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        if zmq.has("curve"):
            self.transport_encryption = "auto"
        self.made.add(self)

    @property
    def kernel_spec(self) -> KernelSpec:
        command = [sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}"]
        return KernelSpec(argv=command, metadata={"supported_encryption": ["curve"]})

    async def _async_interrupt_kernel(self) -> None:
        """Shutting down interrupts the kernel, which logs an error if it is not yet quite idle."""
        if not self.shutting_down:
            await super()._async_interrupt_kernel()

    @classmethod
    def kill_all(cls) -> None:
        """With their workers. A kernel has its own session, so Ctrl-C does not reach it."""
        for kernel in list(cls.made):
            if kernel.provisioner is not None and kernel.provisioner.has_process:
                with suppress(OSError):
                    asyncio.run(kernel.provisioner.kill())


class ProgressLine:
    """A notebook's standard error. Its bars share one line, and all else is printed above."""

    def __init__(self, name: str) -> None:
        self._name, self._line = name, tqdm(desc=name, bar_format="{desc}", leave=False)

    def write(self, text: str) -> None:
        if bars := BAR.findall(text):
            self._line.set_description_str(f"{self._name:10} {bars[-1].strip()}")
        if rest := BAR.sub("", text).strip():
            tqdm.write(rest, sys.stderr)

    def flush(self) -> None:
        sys.stderr.flush()

    def close(self) -> None:
        self._line.close()
