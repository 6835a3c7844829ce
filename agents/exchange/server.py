"""Answers the exchange's questions from one operator's folder of rosters."""

from agents.exchange.messages import (
    CHUNK_BYTES,
    Answer,
    Chunk,
    Ending,
    Offer,
    Question,
    WantChunk,
    WantEnding,
    WantRoster,
)
from agents.folder.lineage import MAX_ROSTER_BYTES, Lineage
from shared.errors import InputError

ANSWERS_PER_SECOND = 100


class Server:
    """Keeps nothing about those who ask, and ignores questions beyond its rate."""

    def __init__(self, party: str, lineage: Lineage) -> None:
        self._party = party
        self._lineage = lineage
        self._second = 0
        self._answered = 0  # in that second

    def answer(self, question: Question, now: float) -> Answer | None:
        """Return the answer, or None if the folder has none or too much has been asked."""
        if int(now) != self._second:
            self._second, self._answered = int(now), 0
        if self._answered >= ANSWERS_PER_SECOND:
            return None
        try:
            answer = self._look_up(question)
        except (OSError, InputError):
            return None
        self._answered += answer is not None
        return answer

    def _look_up(self, question: Question) -> Answer | None:
        path = self._lineage.path_of(question.roster)
        match question:
            case WantRoster() if (size := path.stat().st_size) <= MAX_ROSTER_BYTES:
                return Offer(self._party, question.roster, size)
            case WantChunk(offset=offset):
                with path.open("rb") as file:
                    file.seek(offset)
                    return Chunk(self._party, question.roster, offset, file.read(CHUNK_BYTES))
            case WantEnding() if ending := self._lineage.ending(question.roster):
                return Ending(self._party, question.roster, ending)
        return None
