cmake_minimum_required(VERSION 3.21)

list(APPEND CMAKE_MODULE_PATH "${CMAKE_CURRENT_SOURCE_DIR}/cmake")
include(HsspcSupport)
hsspc_manifest_value(version hsspc_version)
project(hsspc
  VERSION ${hsspc_version}
  DESCRIPTION "Hermitian/skew-Hermitian splitting preconditioners"
  LANGUAGES C)

set(HSSPC_PETSC AUTO CACHE STRING "Build the PETSc adapter: ON, OFF, or AUTO if PETSc is found")
set(HSSPC_MPI AUTO CACHE STRING "Build the MPI interface: ON, OFF, or AUTO if the adapter is built with MPI")
set(HSSPC_FORTRAN AUTO CACHE STRING "Build the Fortran module: ON, OFF, or AUTO if a compiler is found")
set_property(CACHE HSSPC_PETSC HSSPC_MPI HSSPC_FORTRAN PROPERTY STRINGS AUTO ON OFF)
option(HSSPC_PROGRAM "Build the hsspc program" ${PROJECT_IS_TOP_LEVEL})
option(HSSPC_USE_STATIC_LIBS "Make hsspc::hsspc the static library" OFF)
option(HSSPC_TESTS "Build the tests that run under ctest" OFF)
option(HSSPC_WERROR "Treat warnings in C and Fortran as errors" OFF)
set(HSSPC_CARGO_PROFILE release CACHE STRING "The cargo profile: release, quick or dev")
set(HSSPC_CARGO_TARGET_DIR "${PROJECT_BINARY_DIR}/cargo" CACHE PATH "Where cargo builds")
set(HSSPC_CARGO_FLAGS "" CACHE STRING "A list of further flags for cargo build, such as --offline")
set(HSSPC_PREBUILT_DIR "" CACHE PATH "Take the libraries and the program from this folder instead of running cargo")

if(PROJECT_IS_TOP_LEVEL AND NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "The build type of the C and Fortran parts" FORCE)
endif()

include(GNUInstallDirs)
# The generator expression keeps multi-configuration generators from adding a folder.
set(hsspc_library_dir "${PROJECT_BINARY_DIR}/lib")
set(CMAKE_LIBRARY_OUTPUT_DIRECTORY "$<1:${hsspc_library_dir}>")
set(CMAKE_ARCHIVE_OUTPUT_DIRECTORY "$<1:${hsspc_library_dir}>")

include(HsspcCargo)

include(HsspcFindFortran)
if(hsspc_has_fortran)
  enable_language(Fortran)
  add_subdirectory(src/fortran)
endif()

# pip builds through scikit-build-core, which names the package that it is making.
string(COMPARE EQUAL "${SKBUILD_PROJECT_NAME}" hsspc hsspc_is_wheel)
if(hsspc_is_wheel)
  include(HsspcAskPetsc4py)
endif()
include(HsspcFindPetsc)
if(hsspc_has_petsc)
  add_subdirectory(src/petsc)
else()
  set(hsspc_has_petsc OFF)
endif()

include(HsspcFindMpi)
if(hsspc_has_mpi)
  add_subdirectory(src/mpi)
endif()

if(HSSPC_TESTS)
  enable_testing()
  if(hsspc_has_fortran)
    add_subdirectory(tests/fortran)
  endif()
  if(hsspc_has_petsc)
    add_subdirectory(tests/petsc)
  endif()
  if(hsspc_has_mpi)
    add_subdirectory(tests/mpi)
  endif()
endif()

if(hsspc_is_wheel)
  include(HsspcWheel)
else()
  include(HsspcInstall)
  if(PROJECT_IS_TOP_LEVEL)
    include(HsspcPackage)
  endif()
endif()
