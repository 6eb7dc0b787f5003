"""Decide which word beside the frames is the charger's id, when no label says so."""

from dataclasses import dataclass
from operator import ne

from ocppctl.importers.entry import CALL, Entry
from ocppctl.importers.prefixes import ANY_WORD, BESIDE_VERB, GUESSES, LIKE_ID


@dataclass(slots=True)
class Guess:
    """One place in each entry's guesses. A weaker word counts there if its line has one of the `styles`."""

    index: int
    strength: str
    styles: set[int]
    is_beside_verb: bool = False

    def charger_of(self, entry: Entry) -> str:
        word = entry.guesses[self.index] if entry.guesses and self.index < len(entry.guesses) else ""
        return word[1:] if word >= self.strength or entry.style in self.styles else ""


def choose_guess(frames: list[Entry]) -> Guess | None:
    unnamed = [entry for entry in frames if not entry.charger]
    for strength in (LIKE_ID, ANY_WORD):
        fitting: list[tuple[bool, Guess]] = []
        for index in range(GUESSES):
            guess = Guess(index, strength, set())
            guess.styles = {entry.style for entry in unnamed if guess.charger_of(entry)}
            named = [(word, entry) for entry in unnamed if (word := guess.charger_of(entry))]
            if named and len(named) * 4 >= len(unnamed) and _behaves_as_id(named, guess):
                fitting.append((guess.is_beside_verb or _differ_as_chargers(named), guess))
        if fitting:
            # A word that never changes may be the server's name.
            return max(fitting, key=lambda each: each[0])[1]
    return None


def _differ_as_chargers(named: list[tuple[str, Entry]]) -> bool:
    calls = sorted(
        (entry.time, index, word, entry.action) for index, (word, entry) in enumerate(named) if entry.action
    )
    in_order = [word for _, _, word, _ in calls]
    words = set(in_order)
    # The ids of one charger's connections follow one another, while chargers take turns.
    take_turns = sum(map(ne, in_order, in_order[1:])) >= len(words) > 1
    # Each part of a program has its own actions, while chargers share theirs.
    shared_actions = len({call[2:] for call in calls}) - len({call[3] for call in calls})
    return take_turns and len(calls) >= 2 * len(words) and shared_actions >= len(words) - 1


def _behaves_as_id(named: list[tuple[str, Entry]], guess: Guess) -> bool:
    """A thread's, a request's or a module's name also stands beside frames, but changes in other ways."""
    calls = [(word, entry) for word, entry in named if entry.kind == CALL]
    called = {(word, entry.message_id) for word, entry in calls}
    ids = {message_id for _, message_id in called}
    replies = [(word, entry.message_id) for word, entry in named if entry.kind != CALL]
    agreeing = [reply in called for reply in replies if reply[1] in ids]
    if sum(agreeing) < 0.9 * len(agreeing):
        return False
    words, actions = {word for word, _ in calls}, {entry.action for _, entry in calls}
    if guess.strength == ANY_WORD:
        return bool(agreeing) and _differ_as_chargers(named)
    strong = sum(entry.guesses[guess.index] >= BESIDE_VERB for _, entry in named if entry.guesses)
    guess.is_beside_verb = strong * 2 > len(named)
    if guess.is_beside_verb:
        return len(words) == 1 or not any(word == entry.message_id for word, entry in calls)
    # Many chargers that each call once do so with the same action, as they boot.
    return len(words) < max(len(calls), 3) or len(actions) <= 2
