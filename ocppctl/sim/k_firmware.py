"""The charger's side of firmware transfers."""

import time
from collections.abc import Callable

from ocppctl.formatting import size
from ocppctl.protocols.kcharger.codec import Chunk, KFrame
from ocppctl.protocols.kcharger.status import Response
from ocppctl.sim.k_options import KOptions


class SimUpgrade:
    def __init__(self, size: int, sequence: int) -> None:
        self.size = size
        self.sequence = sequence  # of the request that began it, to tell a duplicate from a fresh start
        self.received = bytearray()
        self.chunks = 0

    @property
    def complete(self) -> bool:
        return len(self.received) == self.size

    def take(self, chunk: Chunk) -> Response:
        if chunk.offset != len(self.received):
            return Response.WRONG_OFFSET
        if not chunk.data or chunk.offset + len(chunk.data) > self.size:
            return Response.FAILURE
        self.received += chunk.data
        self.chunks += 1
        return Response.SUCCESS


class Upgrader:
    def __init__(self, options: KOptions, note: Callable[[str], None]) -> None:
        self._options = options
        self._note = note
        self._received_at = 0.0
        self.transfer: SimUpgrade | None = None
        self.version = options.firmware
        self.image: bytes | None = None  # the last one received whole

    def handle(self, request: KFrame) -> KFrame:
        """The answer to a size or a chunk."""
        self._received_at = time.monotonic()
        if "size" in request.fields:
            response = self._begin(request.fields["size"], request.sequence)
        elif self.transfer is None:
            response = Response.FAILURE
        else:
            response = self.transfer.take(request.fields["chunk"])
            if response is Response.SUCCESS and self.transfer.complete:
                self._keep(bytes(self.transfer.received))
        return request.reply(response=response, offset=len(self.transfer.received) if self.transfer else 0)

    @property
    def ends_at(self) -> float:
        """When the transfer is over if no more of it arrives."""
        complete = self.transfer is not None and self.transfer.complete
        return self._received_at + (self._options.install_s if complete else self._options.transfer_timeout_s)

    def end(self) -> bool:
        """Install a whole image or drop a partial one. True if one was installed."""
        transfer, self.transfer = self.transfer, None
        if transfer is None:
            return False
        if transfer.complete:
            # An image is opaque, so any of them turns 5.2 into 5.3.
            self.version = ".".join(f"{(int(self.version.replace('.', '')) + 1) % 100:02d}")
            self._note(f"installed firmware {self.version}")
        else:
            self._note(f"gave up the firmware transfer at byte {len(transfer.received)} of {transfer.size}")
        return transfer.complete

    def _begin(self, size_bytes: int, sequence: int) -> Response:
        if self._options.framing == "a" or size_bytes == 0:
            self._note(
                "refused firmware: "
                + ("an AC charger does not accept firmware" if size_bytes else "the image is empty")
            )
            return Response.FAILURE
        if self.transfer is None or (self.transfer.size, self.transfer.sequence) != (size_bytes, sequence):
            self.transfer = SimUpgrade(size_bytes, sequence)
            self._note(f"receiving {size(size_bytes)} of firmware")
        return Response.SUCCESS

    def _keep(self, image: bytes) -> None:
        self.image = image
        if path := self._options.image_path:
            try:
                path.write_bytes(image)
            except OSError as error:
                self._note(f"could not save the image to {path}: {error.strerror}")
        self._note(f"received all {len(image)} bytes of firmware")
