"""The reservations that chargers have accepted."""

from typing import TYPE_CHECKING

from ocppctl.core.charger import Charger, Reservation
from ocppctl.core.events import ReservationEvent, ReservationState

if TYPE_CHECKING:
    from ocppctl.core.fleet.fleet import Fleet


class Reservations:
    def __init__(self, fleet: "Fleet") -> None:
        self._fleet = fleet

    def add(self, charger: Charger, reservation: Reservation) -> None:
        others = self._others(charger, reservation["reservationId"])
        self._fleet.save_state(charger, "reservations", [*others, reservation])
        self._fleet.emit(ReservationEvent.from_json({**reservation, "charger": charger.id, "state": "made"}))

    def end(self, charger: Charger, reservation_id: int | None, how: ReservationState) -> None:
        for reservation in charger.reservations(0 if how == "expired" else self._fleet.clock.now()):
            if reservation["reservationId"] == reservation_id:
                self._fleet.save_state(charger, "reservations", self._others(charger, reservation_id))
                self._fleet.emit(
                    ReservationEvent.from_json({**reservation, "charger": charger.id, "state": how})
                )

    def _others(self, charger: Charger, reservation_id: int | None) -> list[Reservation]:
        return [
            each
            for each in charger.reservations(self._fleet.clock.now())
            if each["reservationId"] != reservation_id
        ]
