# Small helpers for the rest of the build.

# Reads a key of Cargo.toml, the one place where the versions are written.
function(hsspc_manifest_value key result)
  file(STRINGS "${CMAKE_CURRENT_FUNCTION_LIST_DIR}/../Cargo.toml" line REGEX "^${key} = " LIMIT_COUNT 1)
  string(REGEX REPLACE ".*\"(.*)\".*" "\\1" value "${line}")
  set(${result} "${value}" PARENT_SCOPE)
endfunction()

# Says in one line why an optional part cannot be built, and fails if `switch` asked for it.
function(hsspc_skip part switch reason)
  if("${${switch}}" STREQUAL "AUTO")
    message(STATUS "hsspc: skipping ${part}: ${reason}")
  else()
    message(FATAL_ERROR " hsspc: cannot build ${part}: ${reason}, or set ${switch}=OFF")
  endif()
endfunction()

function(hsspc_warnings target)
  set(understood "$<OR:$<COMPILE_LANG_AND_ID:C,GNU,Clang,AppleClang>,$<COMPILE_LANG_AND_ID:Fortran,GNU>>")
  target_compile_options(${target} PRIVATE "$<${understood}:-Wall;-Wextra;$<$<BOOL:${HSSPC_WERROR}>:-Werror>>")
endfunction()

# A shared library in C above libhsspc. It finds that beside itself, and PETSc where it was at build time.
function(hsspc_shared_layer target export_name)
  set_target_properties(${target} PROPERTIES
    EXPORT_NAME ${export_name}
    VERSION ${PROJECT_VERSION}
    SOVERSION ${PROJECT_VERSION_MAJOR}
    C_STANDARD 99
    C_VISIBILITY_PRESET hidden
    INSTALL_RPATH_USE_LINK_PATH ON)
  set_property(TARGET ${target} APPEND PROPERTY INSTALL_RPATH "$<IF:$<PLATFORM_ID:Darwin>,@loader_path,$ORIGIN>")
  hsspc_warnings(${target})
endfunction()

function(hsspc_fortran_layer target export_name)
  set_target_properties(${target} PROPERTIES
    EXPORT_NAME ${export_name}
    POSITION_INDEPENDENT_CODE ON
    Fortran_MODULE_DIRECTORY "${CMAKE_CURRENT_BINARY_DIR}/modules")
  target_include_directories(${target} PUBLIC "$<BUILD_INTERFACE:${CMAKE_CURRENT_BINARY_DIR}/modules>")
  hsspc_warnings(${target})
endfunction()
