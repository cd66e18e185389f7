# A project of its own:  cmake -S . -B build -DCMAKE_PREFIX_PATH=PREFIX && cmake --build build && ctest --test-dir build
cmake_minimum_required(VERSION 3.21)
project(hsspc_fortran_examples LANGUAGES Fortran)
enable_testing()

find_package(hsspc 0.1 REQUIRED COMPONENTS fortran OPTIONAL_COMPONENTS petsc mpi)

# Runs a program on some ranks. Open MPI otherwise refuses to run in a container or on too few cores.
function(add_mpi_test name ranks target)
  add_test(NAME ${name}
    COMMAND ${MPIEXEC_EXECUTABLE} ${MPIEXEC_NUMPROC_FLAG} ${ranks} ${MPIEXEC_PREFLAGS} $<TARGET_FILE:${target}> ${ARGN})
  set_property(TEST ${name} PROPERTY ENVIRONMENT
    OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1 OMPI_MCA_mpi_yield_when_idle=1
    OMPI_MCA_rmaps_base_oversubscribe=1 PRTE_MCA_rmaps_default_mapping_policy=:oversubscribe)
endfunction()

add_executable(time_stepping staggered_grid.f90 time_stepping.f90)
target_link_libraries(time_stepping PRIVATE hsspc::fortran)
add_test(NAME time_stepping COMMAND time_stepping)

if(hsspc_petsc_FOUND)
  find_package(MPI REQUIRED COMPONENTS Fortran)
  add_executable(petsc_shell petsc_shell.F90)
  target_link_libraries(petsc_shell PRIVATE hsspc::fortran hsspc::petsc MPI::MPI_Fortran)
  # PETSc's macros expand to long lines.
  target_compile_options(petsc_shell PRIVATE $<$<Fortran_COMPILER_ID:GNU>:-ffree-line-length-none>)
  add_test(NAME petsc_shell COMMAND petsc_shell -pc_type shell)
  add_mpi_test(petsc_shell_two_ranks 2 petsc_shell -pc_type shell)
endif()

if(hsspc_mpi_FOUND)
  find_package(MPI REQUIRED COMPONENTS Fortran)
  add_executable(mpi_cavity strip.f90 mpi_cavity.f90)
  target_link_libraries(mpi_cavity PRIVATE hsspc::mpi_fortran MPI::MPI_Fortran)
  foreach(ranks 1 2 3)
    add_mpi_test(mpi_cavity_on_${ranks} ${ranks} mpi_cavity)
    set_property(TEST mpi_cavity_on_${ranks} PROPERTY PASS_REGULAR_EXPRESSION "kinetic energy 0.028453")
  endforeach()
endif()
