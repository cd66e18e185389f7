add_executable(hsspc_test_mpi bad_input.c declarations.c main.c matrices.c solves.c support.c)
add_executable(hsspc_test_mpi_beside_petsc beside_petsc.c support.c)
foreach(target hsspc_test_mpi hsspc_test_mpi_beside_petsc)
  target_include_directories(${target} PRIVATE "${PROJECT_SOURCE_DIR}/c_examples")
  target_link_libraries(${target} PRIVATE hsspc::mpi m)
  hsspc_warnings(${target})
endforeach()
target_link_libraries(hsspc_test_mpi_beside_petsc PRIVATE hsspc::petsc_dependencies)

get_directory_property(environment DIRECTORY ../petsc DEFINITION environment)

# The programs print only what fails, and the library must print nothing.
function(mpi_test name ranks target)
  add_test(NAME mpi_${name}
    COMMAND ${MPIEXEC_EXECUTABLE} ${MPIEXEC_NUMPROC_FLAG} ${ranks} ${MPIEXEC_PREFLAGS} $<TARGET_FILE:${target}>)
  set_tests_properties(mpi_${name} PROPERTIES ENVIRONMENT "${environment}" TIMEOUT 300 FAIL_REGULAR_EXPRESSION ".")
endfunction()

get_directory_property(layers DIRECTORY "${PROJECT_SOURCE_DIR}/src/mpi" DEFINITION hsspc_mpi_layers)
add_test(NAME mpi_layers COMMAND "${CMAKE_COMMAND}" "-Dfolder=${PROJECT_SOURCE_DIR}/src/mpi" "-Dlayers=state;${layers}"
  -P "${PROJECT_SOURCE_DIR}/tests/petsc/layers.cmake")

mpi_test(beside_petsc 2 hsspc_test_mpi_beside_petsc)

# With a complex PETSc there is nothing but the refusal, which the test above has seen.
file(STRINGS "${hsspc_petsc_config}" is_complex REGEX "define PETSC_USE_COMPLEX")
if(is_complex)
  return()
endif()

foreach(ranks 1 2 3)
  mpi_test(on_${ranks} ${ranks} hsspc_test_mpi)
endforeach()

if(hsspc_has_fortran)
  find_package(MPI REQUIRED COMPONENTS Fortran)
  add_executable(hsspc_test_mpi_module ../../fortran_examples/strip.f90 module.f90)
  target_link_libraries(hsspc_test_mpi_module PRIVATE hsspc::mpi_fortran MPI::MPI_Fortran)
  hsspc_warnings(hsspc_test_mpi_module)
  target_compile_options(hsspc_test_mpi_module PRIVATE
    "$<$<Fortran_COMPILER_ID:GNU>:-std=f2018;-fcheck=bounds;-ffpe-trap=invalid,zero,overflow>")
  mpi_test(fortran_module 3 hsspc_test_mpi_module)
endif()
