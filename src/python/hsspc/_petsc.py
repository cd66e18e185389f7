"""The PETSc adapter in petsc4py."""

import ctypes
import shlex

from ._errors import Error
from ._library import find

_CURE = (
    "set PETSC_DIR={PETSC_DIR} and PETSC_ARCH={PETSC_ARCH}, see that this PETSc has its headers and that pkg-config "
    "is installed, and install hsspc again with pip's options --force-reinstall --no-deps --no-cache-dir "
    "--config-settings cmake.define.HSSPC_PETSC=ON"
)


def register() -> None:
    """Makes the preconditioner type `hss` known to petsc4py. Call it on every rank; a second call does no harm.

    It starts PETSc if that is not yet running, so a call of `petsc4py.init` must come first.
    """
    try:
        import petsc4py
    except ImportError as cause:
        raise Error("register needs petsc4py; install that, and then hsspc again, which builds its adapter") from cause
    from petsc4py import PETSc

    cure = _CURE.format_map({name: shlex.quote(value) for name, value in petsc4py.get_config().items()})
    path = find("hsspc_petsc")
    if path is None:
        raise Error(f"hsspc was built without its PETSc adapter, as no PETSc was found; {cure}")
    if not PETSc.Sys.isInitialized() or PETSc.Sys.isFinalized():
        raise Error("PETSc is not running; call register after petsc4py.init and before PETSc ends")
    try:
        adapter = ctypes.CDLL(str(path))
    except OSError as cause:
        raise Error(f"the PETSc adapter does not load ({cause}); {cure}") from cause
    if adapter.hsspc_petsc_register():
        raise Error(f"the PETSc adapter was built for another PETSc than petsc4py's, as it has just printed; {cure}")
