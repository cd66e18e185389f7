# Sets hsspc_has_mpi, and defines hsspc::mpi_dependencies as the MPI that HsspcFindPetsc has found.

set(hsspc_has_mpi OFF)
if(NOT HSSPC_MPI OR hsspc_is_wheel)
  return()
endif()

if(NOT hsspc_has_petsc)
  hsspc_skip("the MPI interface" HSSPC_MPI "it works through the PETSc adapter; install PETSc and leave HSSPC_PETSC on")
elseif(hsspc_petsc_is_serial)
  hsspc_skip("the MPI interface" HSSPC_MPI "PETSc in ${HSSPC_PETSC_PREFIX} has no MPI; set PETSC_DIR to one that has")
else()
  hsspc_import_dependencies(mpi "${MPI_C_INCLUDE_DIRS}" "${MPI_C_LIBRARIES}" GLOBAL)
  set(hsspc_has_mpi ON)
endif()
