"""What can go wrong with a job."""

from ..errors import ViewcastError


class StoreUnavailable(ViewcastError):
    """The job store cannot be used for now. The message is fit for callers; the log has the cause."""


class StoreUnsupported(ViewcastError):
    """The job store cannot be used on this machine as it is set up, so trying again is of no use."""


class QueueFull(ViewcastError):
    """Too many jobs wait already."""


class NoSuchJob(ViewcastError):
    """The job never existed, is gone, or is somebody else's."""


class JobConflict(ViewcastError):
    """The call does not fit the job as it stands."""


class Superseded(ViewcastError):
    """A later run of the same shard has begun, so this one may store nothing more."""
