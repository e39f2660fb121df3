"""A job that is damaged or incomplete: what it still holds, and how far the damage goes."""

import zlib
from collections.abc import Iterator

from amobus.errors import DamagedJob
from amobus.store.durability import has_run_ended, run_has_ended
from amobus.store.jobs import Job, fields_after, numbers_after
from amobus.store.logs import held_entries, withdrawn_entries
from amobus.store.uploads import listed_uploads
from amobus.wire import codec
from amobus.wire.messages import Input

NO_INPUT_YET = "none of its producers has added anything"
# The failures that stand for input which the streams show no trace of.
_LOSSES = ("the server lost input", "producer: ")


class HeldInput:
    """Read with no request and no worker, so that nothing can stand in its way."""

    def __init__(self, job: Job) -> None:
        self._job, self._fields = job, job.fields()
        self._numbers = numbers_after(self._fields, "")
        self._is_empty = "awaits-input" in self._fields
        self.damage: list[str] = []  # Known once the batches have been read.

    def batches(self) -> Iterator[Input]:
        listed = (fields_after(self._fields, f"{kind}:input:") for kind in ("entries", "checksum"))
        for shard in sorted({"0"}.union(*listed), key=lambda shard: (len(shard), shard)):
            yield from self._read(f"input:{shard}")

    def missing(self) -> list[str]:
        """All that the job lacks or may lack, in sentences."""
        failure = self._fields.get("failure", "")
        return [
            *self.damage,
            *([NO_INPUT_YET] if self._is_empty else []),
            *([failure] if failure.startswith(_LOSSES) else []),
            *(upload.problem for upload in listed_uploads(self._fields)),
            *([run_has_ended(self._job)] if has_run_ended(self._job) else []),
        ]

    def _read(self, log: str) -> Iterator[Input]:
        numbers = self._numbers
        written, checksum, held = numbers.get(f"entries:{log}", 0), 0, 0
        for number, entry in held_entries(self._job, log):
            payload = entry.get(b"message", b"")
            self._is_empty = False
            if not number:
                self.damage.append(f"an entry of {log} has an id that does not start with 0-")
            if number <= written:  # Producers may have gone on since.
                held, checksum = held + 1, checksum + zlib.crc32(payload)
            try:
                yield codec.decode(payload, Input, f"entry {number} of {log}")
            except DamagedJob as error:
                self.damage.append(str(error))
        if lost := written - held - len(withdrawn_entries(self._fields, log)):
            self.damage.append(f"{log} has lost {lost} of its {written} entries")
        elif checksum != numbers.get(f"checksum:{log}", 0):
            self.damage.append(f"the checksum of {log} is wrong")


def contain_damage(job: Job, reason: str) -> bool:
    """Fails the job if its input is damaged, and returns whether it did.

    All else can be made again. So then that is dropped, and only the open requests fail.
    """
    revision, held = job.fields().get("revision"), HeldInput(job)
    for _ in held.batches():
        if held.damage:
            break
    if job.fields().get("revision") != revision:  # Entries were withdrawn, not lost.
        return False
    if held.damage:
        job.fail(reason)
    else:
        job.script("job/reset", reason=reason.encode(errors="replace"))
    return bool(held.damage)
