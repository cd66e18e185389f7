# Finds PETSc and the MPI that it was built with. Sets hsspc_has_petsc, HSSPC_PETSC_VERSION and
# HSSPC_PETSC_PREFIX, and defines hsspc::petsc_dependencies.

set(hsspc_has_petsc OFF)
if(NOT HSSPC_PETSC)
  return()
endif()

set(PETSC_DIR "$ENV{PETSC_DIR}" CACHE PATH "The PETSc to build the adapter for; empty for the one pkg-config finds")
set(PETSC_ARCH "$ENV{PETSC_ARCH}" CACHE STRING "The build inside PETSC_DIR, if that is a source tree")

macro(hsspc_without_petsc reason)
  hsspc_skip("the PETSc adapter" HSSPC_PETSC "${reason}")
  return()
endmacro()

find_package(PkgConfig QUIET)
if(NOT PKG_CONFIG_FOUND)
  hsspc_without_petsc("pkg-config, which finds PETSc, is missing; install it")
endif()

set(hsspc_petsc_module PETSc)
if(PETSC_DIR)
  # Naming the file rules out falling back on another PETSc, whose adapter would not fit.
  find_file(hsspc_petsc_file NAMES PETSc.pc petsc.pc PATHS "${PETSC_DIR}/${PETSC_ARCH}" "${PETSC_DIR}"
    PATH_SUFFIXES lib/pkgconfig NO_DEFAULT_PATH NO_CACHE)
  if(NOT hsspc_petsc_file)
    hsspc_without_petsc("${PETSC_DIR}/${PETSC_ARCH} holds no lib/pkgconfig/PETSc.pc; check PETSC_DIR and PETSC_ARCH")
  endif()
  set(hsspc_petsc_module "${hsspc_petsc_file}")
endif()

pkg_check_modules(hsspc_petsc QUIET "${hsspc_petsc_module}")
if(NOT hsspc_petsc_FOUND)
  hsspc_without_petsc("PETSc was not found; install libpetsc-real-dev or set PETSC_DIR and PETSC_ARCH")
elseif(hsspc_petsc_VERSION VERSION_LESS 3.18)
  hsspc_without_petsc("PETSc ${hsspc_petsc_VERSION} is too old; set PETSC_DIR to 3.18 or later")
endif()
set(HSSPC_PETSC_VERSION "${hsspc_petsc_VERSION}")
set(HSSPC_PETSC_PREFIX "${hsspc_petsc_PREFIX}")
set(hsspc_petsc_includes ${hsspc_petsc_INCLUDE_DIRS})

# FindPkgConfig caches each library by name, and would keep it when PETSC_DIR changes.
set(hsspc_petsc_libraries)
foreach(name IN LISTS hsspc_petsc_LIBRARIES)
  unset(hsspc_library)
  find_library(hsspc_library ${name} HINTS ${hsspc_petsc_LIBRARY_DIRS} NO_CMAKE_PATH NO_CMAKE_ENVIRONMENT_PATH NO_CACHE)
  if(NOT hsspc_library)
    hsspc_without_petsc("PETSc in ${HSSPC_PETSC_PREFIX} has no library ${name}; finish building it")
  endif()
  list(APPEND hsspc_petsc_libraries "${hsspc_library}")
endforeach()

# PETSc.pc has no flags for MPI, but it names the compiler wrapper. A PETSc without MPI brings its own stand-in.
find_file(hsspc_petsc_config petscconf.h PATHS ${hsspc_petsc_includes} "${hsspc_petsc_INCLUDEDIR}"
  NO_DEFAULT_PATH NO_CACHE)
if(hsspc_petsc_config)
  file(STRINGS "${hsspc_petsc_config}" hsspc_petsc_is_serial REGEX "define PETSC_HAVE_MPIUNI")
endif()
if(NOT hsspc_petsc_is_serial)
  pkg_get_variable(hsspc_petsc_compiler "${hsspc_petsc_module}" ccompiler)
  if(hsspc_petsc_compiler MATCHES "mpi[^/]*$")
    find_program(MPI_C_COMPILER "${hsspc_petsc_compiler}")
  endif()
  find_package(MPI QUIET COMPONENTS C)
  if(NOT MPI_C_FOUND)
    hsspc_without_petsc("the MPI that PETSc was built with was not found; set MPI_C_COMPILER to its mpicc")
  endif()
  list(APPEND hsspc_petsc_includes ${MPI_C_INCLUDE_DIRS})
  list(APPEND hsspc_petsc_libraries ${MPI_C_LIBRARIES})
endif()

hsspc_import_dependencies(petsc "${hsspc_petsc_includes}" "${hsspc_petsc_libraries}" GLOBAL)
set(hsspc_has_petsc ON)
message(STATUS "hsspc: building the adapter for PETSc ${HSSPC_PETSC_VERSION} in ${HSSPC_PETSC_PREFIX}")
