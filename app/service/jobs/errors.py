"""The errors that the job store raises. `routes/errors.py` gives them their HTTP statuses."""

from ...errors import ViewcastError


class StoreUnavailable(ViewcastError):
    """The job store cannot be used for now. The message is safe to show to callers; the log has the cause."""


class StoreFull(StoreUnavailable):
    """The job store's disk has no room for a write. Reading and deleting still work."""


class StoreUnsupported(ViewcastError):
    """The job store cannot work on this machine as it is set up, so trying again will not help."""


class QueueFull(ViewcastError):
    """The number of queued jobs has reached the limit."""


class NoSuchJob(ViewcastError):
    """The job never existed, has been deleted, or belongs to another API key."""


class JobConflict(ViewcastError):
    """The call conflicts with a job's state: it has no plan yet, or its idempotency key is reused."""


class Superseded(ViewcastError):
    """A later run of the same shard has begun, so this one may store nothing more."""
