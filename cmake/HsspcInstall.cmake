# Installs a tree that refers to itself only by relative paths, and so can be moved.

include(CMakePackageConfigHelpers)

set(hsspc_package_dir "${CMAKE_INSTALL_LIBDIR}/cmake/hsspc")

function(hsspc_install_pkgconfig name description requires libs)
  set(here "${CMAKE_INSTALL_FULL_LIBDIR}/pkgconfig")
  cmake_path(RELATIVE_PATH CMAKE_INSTALL_PREFIX BASE_DIRECTORY "${here}" OUTPUT_VARIABLE to_prefix)
  foreach(dir LIBDIR INCLUDEDIR)
    cmake_path(RELATIVE_PATH CMAKE_INSTALL_FULL_${dir} BASE_DIRECTORY "${CMAKE_INSTALL_PREFIX}" OUTPUT_VARIABLE ${dir})
  endforeach()
  configure_file(cmake/hsspc.pc.in ${name}.pc @ONLY)
  install(FILES "${PROJECT_BINARY_DIR}/${name}.pc" DESTINATION "${CMAKE_INSTALL_LIBDIR}/pkgconfig")
endfunction()

install(PROGRAMS "${hsspc_shared_library}" TYPE LIB)
install(FILES "${hsspc_library_dir}/${hsspc_link_name}" "${hsspc_static_library}" TYPE LIB)
# A .mod file belongs to one compiler; others need the source.
install(FILES include/hsspc.h src/fortran/hsspc.f90 TYPE INCLUDE)
install(FILES README.md CHANGELOG.md LICENSE-APACHE LICENSE-MIT TYPE DOC)
install(DIRECTORY docs c_examples fortran_examples python_examples TYPE DOC
  PATTERN build EXCLUDE PATTERN __pycache__ EXCLUDE)
hsspc_install_pkgconfig(hsspc "${PROJECT_DESCRIPTION}" "" -lhsspc)

if(HSSPC_PROGRAM)
  install(PROGRAMS "${hsspc_program}" TYPE BIN)
endif()

if(hsspc_has_fortran)
  install(TARGETS hsspc_fortran EXPORT hsspc-targets INCLUDES DESTINATION "${CMAKE_INSTALL_INCLUDEDIR}")
  install(FILES "$<TARGET_PROPERTY:hsspc_fortran,Fortran_MODULE_DIRECTORY>/hsspc.mod" TYPE INCLUDE)
  hsspc_install_pkgconfig(hsspc-fortran "The Fortran module of hsspc" hsspc -lhsspc_fortran)
endif()

if(hsspc_has_petsc)
  install(TARGETS hsspc_petsc EXPORT hsspc-targets INCLUDES DESTINATION "${CMAKE_INSTALL_INCLUDEDIR}")
  install(FILES include/hsspc_petsc.h TYPE INCLUDE)
  hsspc_install_pkgconfig(hsspc-petsc "The PETSc adapter of hsspc" "hsspc, PETSc" -lhsspc_petsc)
endif()

if(hsspc_has_mpi)
  install(TARGETS hsspc_mpi EXPORT hsspc-targets INCLUDES DESTINATION "${CMAKE_INSTALL_INCLUDEDIR}")
  install(FILES include/hsspc_mpi.h src/fortran/hsspc_mpi.f90 TYPE INCLUDE)
  hsspc_install_pkgconfig(hsspc-mpi "The MPI interface of hsspc, for mpicc" hsspc -lhsspc_mpi)
endif()

if(hsspc_has_mpi AND hsspc_has_fortran)
  install(TARGETS hsspc_mpi_fortran EXPORT hsspc-targets INCLUDES DESTINATION "${CMAKE_INSTALL_INCLUDEDIR}")
  install(FILES "$<TARGET_PROPERTY:hsspc_mpi_fortran,Fortran_MODULE_DIRECTORY>/hsspc_mpi.mod" TYPE INCLUDE)
  hsspc_install_pkgconfig(hsspc-mpi-fortran "The Fortran module of hsspc's MPI interface, for mpifort"
    "hsspc-mpi, hsspc-fortran" -lhsspc_mpi_fortran)
endif()

if(hsspc_has_fortran OR hsspc_has_petsc)
  install(EXPORT hsspc-targets NAMESPACE hsspc:: DESTINATION "${hsspc_package_dir}")
endif()

if(PROJECT_VERSION_MAJOR EQUAL 0)
  write_basic_package_version_file(hsspc-config-version.cmake COMPATIBILITY SameMinorVersion)
else()
  write_basic_package_version_file(hsspc-config-version.cmake COMPATIBILITY SameMajorVersion)
endif()
configure_package_config_file(cmake/hsspc-config.cmake.in hsspc-config.cmake
  INSTALL_DESTINATION "${hsspc_package_dir}"
  PATH_VARS CMAKE_INSTALL_LIBDIR CMAKE_INSTALL_INCLUDEDIR
  NO_SET_AND_CHECK_MACRO NO_CHECK_REQUIRED_COMPONENTS_MACRO)
install(FILES
  "${PROJECT_BINARY_DIR}/hsspc-config.cmake" "${PROJECT_BINARY_DIR}/hsspc-config-version.cmake" cmake/HsspcImport.cmake
  DESTINATION "${hsspc_package_dir}")
