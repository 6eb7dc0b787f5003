"""What the charger sends: boot, then its queued calls one at a time, and heartbeats."""

import asyncio
import math
import time
from contextlib import suppress

from ocppctl.sim.ocpp.context import SimContext
from ocppctl.sim.ocpp.outbox import QueuedCall
from ocppctl.sim.ocpp.rpc import CallError, RpcConnection

_BOOT_RETRY_S = 10


class Sender:
    def __init__(self, context: SimContext) -> None:
        self._context, self._outbox = context, context.outbox
        self.accepted = asyncio.Event()  # set by the first accepted boot
        self._last_heartbeat = 0.0

    async def run(self, rpc: RpcConnection) -> None:
        """Talk over one connection until cancelled. A reconnect without a reboot needs no new boot."""
        if self._context.registration == "Accepted":
            self._apply_queue_faults()
            self._go_online(booted=False)
        while True:
            self._outbox.changed.clear()
            now = time.monotonic()
            if now >= self._context.boot_due:
                await self._boot(rpc)
            elif now >= self._heartbeat_due():
                self._last_heartbeat = now
                self._outbox.put(QueuedCall("Heartbeat", {}))
            elif message := self._outbox.peek():
                await self._deliver(rpc, message)
            else:
                retry_due = self._outbox.held_until if self._outbox.held_until > now else math.inf
                wait_s = min(self._context.boot_due, self._heartbeat_due(), retry_due) - now
                with suppress(TimeoutError):
                    async with asyncio.timeout(wait_s if math.isfinite(wait_s) else None):
                        await self._outbox.changed.wait()

    def _heartbeat_due(self) -> float:
        interval_s = self._context.settings.interval_s("HeartbeatInterval")
        beats = interval_s and self._outbox.online and "no-heartbeat" not in self._context.faults
        # Waiting for one that is already queued keeps a slow peer from piling them up.
        return (
            self._last_heartbeat + interval_s
            if beats and not self._outbox.contains("Heartbeat")
            else math.inf
        )

    def _apply_queue_faults(self) -> None:
        if "drops-offline-queue" in self._context.faults:
            self._outbox.take_transaction_calls()
        elif "reorders-offline-queue" in self._context.faults:
            for message in reversed(self._outbox.take_transaction_calls()):
                self._outbox.put(message)

    def _go_online(self, *, booted: bool) -> None:
        self._outbox.online, self._last_heartbeat = True, time.monotonic()
        self._context.wire.went_online(booted)
        self.accepted.set()

    async def _boot(self, rpc: RpcConnection) -> None:
        context = self._context
        try:
            reply = await rpc.call("BootNotification", context.wire.boot_request())
        except CallError as error:
            context.note(f"BootNotification failed: {error}")
            context.boot_due = time.monotonic() + _BOOT_RETRY_S * context.options.time_scale
            return
        context.registration, interval = reply["status"], max(0, reply["interval"])
        context.note(f"Boot {reply['status']}, interval {interval} s")
        if context.registration != "Accepted":
            # Reports that were asked for go on while the charger stays Pending.
            if self._outbox.online or context.registration == "Rejected":
                self._outbox.go_offline()
            context.boot_due = time.monotonic() + (interval or _BOOT_RETRY_S) * context.options.time_scale
            return
        context.boot_due = math.inf
        if interval:
            context.settings["HeartbeatInterval"] = str(interval)
        self._go_online(booted=True)

    async def _deliver(self, rpc: RpcConnection, message: QueuedCall) -> None:
        if message.transaction_id:
            message.payload["transactionId"] = message.transaction_id()
        try:
            self._outbox.finish(message, await rpc.call(message.action, message.payload))
        except CallError as error:
            self._context.note(f"{message.action} failed: {error}")
            message.attempts += 1
            settings = self._context.settings
            if message.of_transaction and message.attempts < settings.number("TransactionMessageAttempts"):
                wait_s = settings.interval_s("TransactionMessageRetryInterval") * message.attempts
                self._outbox.held_until = time.monotonic() + wait_s
            else:
                self._outbox.finish(message, None)
