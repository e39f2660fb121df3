"""Errors whose message is fit to show to a user, and the signals that end a task quietly."""


class AmoflowError(Exception):
    """Base of every error that amoflow raises on purpose."""


class InputError(AmoflowError, ValueError):
    """A file, clause, name or option that cannot be accepted."""


class JobError(AmoflowError):
    """A job that is missing, incomplete or failed, or a request that it cannot answer."""


class ServerError(AmoflowError):
    """A server that is unreachable, full, or refuses a command."""


class Refused(ServerError):
    """A server that answers, but does not run a command."""


class ServerFull(ServerError):
    """A server that has no memory for more input."""


class LimitReached(JobError):
    """A limit on CPU time or memory ended the work, and would end it again."""


class Cancelled(JobError):
    """Somebody has stopped a request. Its best model so far still holds."""


class Unsupported(JobError):
    """A worker and a client speak different protocols, so nothing was written."""


class IncompleteJob(JobError):
    """Some of a job's input is missing, or may be."""


class RequestFailed(JobError):
    """Workers crashed on it, or their results were damaged. The job is sound."""


class DamagedJob(JobError):
    """A stored message is malformed or lost. If it is input, the job fails."""


class Superseded(JobError):
    """The work is no longer wanted: its job or request is gone, or another worker has it."""


class JobFailed(Superseded):
    """The job accepts and answers nothing any more."""


class TimedOut(Exception):
    """The caller has waited long enough."""
