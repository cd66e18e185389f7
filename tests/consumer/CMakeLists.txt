# A project that builds hsspc as a part of itself, from -DFROM_DIRECTORY=DIR or from -DFROM_GIT=URL -DCOMMIT=HASH.
cmake_minimum_required(VERSION 3.21)
project(consumer LANGUAGES C Fortran)
enable_testing()

if(FROM_GIT)
  include(FetchContent)
  FetchContent_Declare(hsspc GIT_REPOSITORY "${FROM_GIT}" GIT_TAG "${COMMIT}")
  FetchContent_MakeAvailable(hsspc)
else()
  add_subdirectory("${FROM_DIRECTORY}" hsspc EXCLUDE_FROM_ALL)
endif()

add_executable(stokes "${hsspc_SOURCE_DIR}/c_examples/stokes.c")
target_link_libraries(stokes PRIVATE hsspc::hsspc m)
add_test(NAME stokes COMMAND stokes)

add_executable(time_stepping
  "${hsspc_SOURCE_DIR}/fortran_examples/staggered_grid.f90" "${hsspc_SOURCE_DIR}/fortran_examples/time_stepping.f90")
target_link_libraries(time_stepping PRIVATE hsspc::fortran)
add_test(NAME time_stepping COMMAND time_stepping)

if(TARGET hsspc::petsc)
  add_executable(petsc_shell "${hsspc_SOURCE_DIR}/c_examples/petsc_shell.c")
  target_link_libraries(petsc_shell PRIVATE hsspc::petsc m)
  add_test(NAME petsc_shell COMMAND petsc_shell -pc_type shell)
endif()

if(TARGET hsspc::mpi AND FROM_DIRECTORY)
  add_executable(mpi_cavity "${hsspc_SOURCE_DIR}/c_examples/mpi_cavity.c")
  target_link_libraries(mpi_cavity PRIVATE hsspc::mpi)
  add_test(NAME mpi_cavity COMMAND mpi_cavity)
endif()
