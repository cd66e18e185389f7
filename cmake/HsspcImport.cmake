# The targets for what CMake does not build itself. The build tree and the installed package share this file.

# Defines hsspc::shared, hsspc::static, and hsspc::hsspc as one of the two. Further arguments go to add_library.
function(hsspc_import_libraries shared_library soname static_library include_dir)
  add_library(hsspc::shared SHARED IMPORTED ${ARGN})
  add_library(hsspc::static STATIC IMPORTED ${ARGN})
  set(shared_targets hsspc::shared)
  set(static_targets hsspc::static)
  if(HSSPC_USE_STATIC_LIBS)
    add_library(hsspc::hsspc STATIC IMPORTED ${ARGN})
    list(APPEND static_targets hsspc::hsspc)
  else()
    add_library(hsspc::hsspc SHARED IMPORTED ${ARGN})
    list(APPEND shared_targets hsspc::hsspc)
  endif()
  set_target_properties(${shared_targets} PROPERTIES
    IMPORTED_LOCATION "${shared_library}"
    IMPORTED_SONAME "${soname}"
    INTERFACE_INCLUDE_DIRECTORIES "${include_dir}")
  set_target_properties(${static_targets} PROPERTIES
    IMPORTED_LOCATION "${static_library}"
    INTERFACE_INCLUDE_DIRECTORIES "${include_dir}"
    INTERFACE_LINK_LIBRARIES "pthread;${CMAKE_DL_LIBS};m")
endfunction()

# Defines hsspc::<part>_dependencies: the very PETSc or MPI that the part is compiled against.
function(hsspc_import_dependencies part include_dirs libraries)
  add_library(hsspc::${part}_dependencies INTERFACE IMPORTED ${ARGN})
  set_target_properties(hsspc::${part}_dependencies PROPERTIES
    INTERFACE_INCLUDE_DIRECTORIES "${include_dirs}"
    INTERFACE_LINK_LIBRARIES "${libraries}")
endfunction()
