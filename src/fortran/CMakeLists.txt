# The module is a thin layer, so it is always static; it links whichever library hsspc::hsspc is.
add_library(hsspc_fortran STATIC hsspc.f90)
add_library(hsspc::fortran ALIAS hsspc_fortran)
hsspc_fortran_layer(hsspc_fortran fortran)
target_link_libraries(hsspc_fortran PUBLIC hsspc::hsspc)
