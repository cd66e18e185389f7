# Each file includes only those before it; the test petsc_layers holds them to this order.
set(hsspc_petsc_layers
  state versions database ksptypes
  # What the program hands over
  aij rows fields constraints components coupling coordinates spaces splits
  # The engine of a distributed run
  blocks defaults inner network
  # Set-up and application
  save options setup apply driver
  # The KSP around the PC
  ksphss watch preonly safeguard outer
  # The ways in
  pchss register interface library)
list(TRANSFORM hsspc_petsc_layers APPEND .c OUTPUT_VARIABLE hsspc_petsc_sources)

add_library(hsspc_petsc SHARED ${hsspc_petsc_sources})
add_library(hsspc::petsc ALIAS hsspc_petsc)
hsspc_shared_layer(hsspc_petsc petsc)
target_link_libraries(hsspc_petsc PUBLIC hsspc::shared hsspc::petsc_dependencies PRIVATE m)
