# Each file includes only those before it; the test mpi_layers holds them to this order.
set(hsspc_mpi_layers
  # A call on all ranks, within a program that is not ours
  runtime vote call checks
  # What the caller hands over
  vectors rows declarations spaces matrices options
  # Set-up, application and solve
  fields failures setup solve
  report handle)
list(TRANSFORM hsspc_mpi_layers APPEND .c OUTPUT_VARIABLE hsspc_mpi_sources)

add_library(hsspc_mpi SHARED ${hsspc_mpi_sources})
add_library(hsspc::mpi ALIAS hsspc_mpi)
hsspc_shared_layer(hsspc_mpi mpi)
target_include_directories(hsspc_mpi PRIVATE ../petsc)
target_link_libraries(hsspc_mpi PUBLIC hsspc::shared hsspc::mpi_dependencies PRIVATE hsspc::petsc m)

if(hsspc_has_fortran)
  add_library(hsspc_mpi_fortran STATIC ../fortran/hsspc_mpi.f90)
  add_library(hsspc::mpi_fortran ALIAS hsspc_mpi_fortran)
  hsspc_fortran_layer(hsspc_mpi_fortran mpi_fortran)
  target_link_libraries(hsspc_mpi_fortran PUBLIC hsspc::fortran hsspc::mpi)
endif()
