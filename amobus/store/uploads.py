"""Uploads that have not got to their end. A job that lists one gives no verdict."""

import itertools
import secrets
import shlex
import zlib
from collections.abc import Iterable
from dataclasses import dataclass

from amobus.errors import JobError
from amobus.scheduling.scheduler import require_protocol
from amobus.store.durability import UNSAVED_INPUT, accept_run, for_good, has_run_ended
from amobus.store.jobs import FORMAT_WITH_GAPS, Job, fields_after
from amobus.store.logs import held_entries
from amobus.wire import codec
from amobus.wire.keys import SUBMITTED
from amobus.wire.messages import Input
from amobus.wire.totals import Tally

# An upload that is silent this long counts as abandoned.
SILENCE_MILLISECONDS = 45_000
COUNTS = ("mutexes", "clauses", "groups", "bounds", "soft")


@dataclass(frozen=True)
class Upload:
    name: str
    error: str = ""  # That ended a stream.
    key: str = ""  # A digest of a file's content.
    tag: str = ""  # On each of its entries.
    owner: str = ""  # The one producer that may add to it, if it has soft clauses.

    @property
    def problem(self) -> str:
        cause = f", which broke off ({self.error})" if self.error else ""
        return f"it holds only a part of {self.name}{cause}"

    def remedy(self, job: Job) -> str:
        command = shlex.join(["amoflow", "withdraw", "--job", job.name, self.name])
        if self.error:
            return f"produce the mended input, and drop that part with `{command}`"
        return f"produce that file again, or drop it with `{command}`"


def listed_uploads(fields: dict[str, str]) -> list[Upload]:
    return [
        Upload(
            state.partition(" ")[2],
            fields.get(f"broken:{key}", ""),
            key,
            fields.get(f"tag:{key}", ""),
        )
        for key, state in fields_after(fields, "upload:").items()
    ]


def withdraw(job: Job, name: str) -> Tally:
    """Returns what was dropped. The job is then as if that input had never been sent."""
    require_protocol(job.bus)
    uploads = {upload.name: upload for upload in listed_uploads(job.fields())}
    if not (upload := uploads.get(name)):
        if name == UNSAVED_INPUT and has_run_ended(job):
            accept_run(job)
            return Tally()
        listed = ", ".join(map(repr, sorted(uploads))) or "none"
        raise JobError(f"job {job.name!r} has no unfinished upload {name!r}; it has {listed}")
    if not upload.tag.isalnum():
        raise JobError(f"the entries of {name!r} were stored with no tag: produce that file again")
    which = {"upload": upload.key, "tag": upload.tag, "mark": secrets.token_hex(8)}
    job.script("input/stop", (), **which)
    tally, parts = Tally(), list[str]()
    for log in (f"input:{shard}" for shard in fields_after(job.fields(), "entries:input:")):
        numbers, checksum = [], 0
        for number, entry in held_entries(job, log):
            if entry.get(b"upload") == upload.tag.encode():
                tally.add(codec.decode(entry[b"message"], Input, f"entry {number} of {log}"))
                numbers.append(number)
                checksum += zlib.crc32(entry[b"message"])
        parts += [log, _as_ranges(numbers), str(-checksum)] if numbers else []
    changes = {kind: -getattr(tally, kind) for kind in COUNTS}
    with for_good(job.bus, job.name):
        uses = [SUBMITTED, *parts[0::3]]
        job.script("input/withdraw", uses, format=FORMAT_WITH_GAPS, **which, **changes, parts=parts)
    return tally


def _as_ranges(ascending: Iterable[int]) -> str:
    runs = itertools.groupby(enumerate(ascending), lambda pair: pair[1] - pair[0])
    return " ".join(f"{run[0][1]}-{run[-1][1]}" for run in (list(pairs) for _, pairs in runs))
