# A project of its own:  cmake -S . -B build -DCMAKE_PREFIX_PATH=PREFIX && cmake --build build && ctest --test-dir build
cmake_minimum_required(VERSION 3.21)
project(hsspc_c_examples LANGUAGES C)
enable_testing()

find_package(hsspc 0.1 REQUIRED OPTIONAL_COMPONENTS petsc mpi)

# Runs a program on some ranks. Open MPI otherwise refuses to run in a container or on too few cores.
function(add_mpi_test name ranks target)
  add_test(NAME ${name}
    COMMAND ${MPIEXEC_EXECUTABLE} ${MPIEXEC_NUMPROC_FLAG} ${ranks} ${MPIEXEC_PREFLAGS} $<TARGET_FILE:${target}> ${ARGN})
  set_property(TEST ${name} PROPERTY ENVIRONMENT
    OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1 OMPI_MCA_mpi_yield_when_idle=1
    OMPI_MCA_rmaps_base_oversubscribe=1 PRTE_MCA_rmaps_default_mapping_policy=:oversubscribe)
endfunction()

add_executable(stokes stokes.c)
target_link_libraries(stokes PRIVATE hsspc::hsspc m)
add_test(NAME stokes COMMAND stokes)
add_test(NAME stokes_multigrid COMMAND stokes method modified-hss-like inner amg)

if(hsspc_petsc_FOUND)
  add_executable(petsc_shell petsc_shell.c)
  target_link_libraries(petsc_shell PRIVATE hsspc::petsc m)
  add_test(NAME petsc_shell COMMAND petsc_shell -pc_type shell)

  find_package(MPI QUIET COMPONENTS C)
  if(MPIEXEC_EXECUTABLE)
    add_mpi_test(petsc_shell_two_ranks 2 petsc_shell -pc_type shell)
  endif()
endif()

if(hsspc_mpi_FOUND)
  add_executable(mpi_cavity mpi_cavity.c)
  target_link_libraries(mpi_cavity PRIVATE hsspc::mpi)

  find_package(MPI REQUIRED COMPONENTS C)
  foreach(ranks 1 2 3)
    add_mpi_test(mpi_cavity_on_${ranks} ${ranks} mpi_cavity inner=amg)
    set_property(TEST mpi_cavity_on_${ranks} PROPERTY PASS_REGULAR_EXPRESSION "kinetic energy 0.028453")
  endforeach()
endif()
