"""An exception as a message that names its cause and the remedy."""

import errno

from vnskmed.runtime import InputError, SolverError

BAD_INPUT, INTERRUPTED = 2, 130
# The key in click's `Context.meta` that says whether Ctrl-C has ended a search.
WAS_INTERRUPTED = "vnskmed.interrupted"
# What a user can mend.
MENDABLE = (InputError, SolverError, MemoryError, OSError)
_REMEDIES = {
    errno.ENOSPC: "Free some space and run the command again; what was stored is kept.",
    errno.EFBIG: "Free some space and run the command again; what was stored is kept.",
    errno.ENOENT: "Check the path.",
}


def explain(error: Exception) -> str:
    if isinstance(error, InputError | SolverError):
        return str(error)
    if isinstance(error, MemoryError):
        return "Out of memory. Set --max-memory to what is really free, or use fewer --jobs."
    if isinstance(error, OSError):
        remedy = _REMEDIES.get(error.errno or 0, "Check the path and its permissions, or choose another.")
        return f"{error.filename or 'A file'}: {error.strerror or error}. {remedy}"
    return f"{type(error).__name__}: {str(error).rstrip('.')}. Try another format."
