add_executable(hsspc_test_petsc driver.c failures.c flow.c hosting.c inputs.c krylov.c lifetime.c loops.c main.c methods.c
  ranks.c saving.c singular.c solids.c)
target_link_libraries(hsspc_test_petsc PRIVATE hsspc::petsc m)
add_executable(hsspc_test_plain flow.c plain.c)
target_link_libraries(hsspc_test_plain PRIVATE hsspc::petsc_dependencies m)
target_include_directories(hsspc_test_plain PRIVATE "${PROJECT_SOURCE_DIR}/include")
hsspc_warnings(hsspc_test_petsc)
hsspc_warnings(hsspc_test_plain)

# Open MPI otherwise refuses to run in a container or on too few cores, and its idle ranks keep a core busy.
set(environment OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1
  OMPI_MCA_rmaps_base_oversubscribe=1 PRTE_MCA_rmaps_default_mapping_policy=:oversubscribe
  OMPI_MCA_hwloc_base_binding_policy=none OMPI_MCA_mpi_yield_when_idle=1)

# petsc_test(NAME RANKS [PASS regex] [FAIL regex] COMMAND ...)
function(petsc_test name ranks)
  cmake_parse_arguments(PARSE_ARGV 2 test "" "PASS;FAIL" COMMAND)
  if(ranks GREATER 1)
    if(NOT MPIEXEC_EXECUTABLE)
      return()
    endif()
    list(PREPEND test_COMMAND ${MPIEXEC_EXECUTABLE} ${MPIEXEC_NUMPROC_FLAG} ${ranks} ${MPIEXEC_PREFLAGS})
  endif()
  add_test(NAME petsc_${name} COMMAND ${test_COMMAND})
  set_tests_properties(petsc_${name} PROPERTIES ENVIRONMENT "${environment}" TIMEOUT 600)
  if(test_PASS)
    set_tests_properties(petsc_${name} PROPERTIES PASS_REGULAR_EXPRESSION "${test_PASS}")
  endif()
  if(test_FAIL)
    set_tests_properties(petsc_${name} PROPERTIES FAIL_REGULAR_EXPRESSION "${test_FAIL}")
  endif()
endfunction()

get_directory_property(layers DIRECTORY "${PROJECT_SOURCE_DIR}/src/petsc" DEFINITION hsspc_petsc_layers)
add_test(NAME petsc_layers COMMAND "${CMAKE_COMMAND}" "-Dfolder=${PROJECT_SOURCE_DIR}/src/petsc" "-Dlayers=${layers}"
  -P "${CMAKE_CURRENT_SOURCE_DIR}/layers.cmake")

# -malloc_dump lists what was never freed as "[ rank] N bytes".
set(suite $<TARGET_FILE:hsspc_test_petsc>)
foreach(ranks 1 2 3)
  petsc_test(on_${ranks} ${ranks} FAIL "\\] ?[0-9]+ bytes" COMMAND ${suite} -malloc_debug -malloc_dump -fp_trap)
endforeach()
petsc_test(exact_methods_on_4 4 COMMAND ${suite} -only exact_methods)
petsc_test(partitions_on_7 7 COMMAND ${suite} -only partition)

set(plain $<TARGET_FILE:hsspc_test_plain> -dll_append $<TARGET_FILE:hsspc_petsc> -flow_ksp_converged_reason)
set(hss ${plain} -flow_pc_type hss)
petsc_test(loads 2 PASS "CONVERGED_RTOL.*HSSHalo" COMMAND ${hss} -log_view)
# Later releases of PETSc put a colon after the name.
petsc_test(help 1 PASS "-flow_pc_hss_alpha:? <.*auto.*>: The shift" FAIL "pc_hss_rtol" COMMAND ${hss} -help)
petsc_test(unknown_option 1 PASS "did you mean 'method'" COMMAND ${hss} -flow_pc_hss_methd hss)
petsc_test(bad_value 1 PASS "did you mean 'ghss'" COMMAND ${hss} -flow_pc_hss_method gghss)
petsc_test(outer_option 1 PASS "use its -ksp_ options" COMMAND ${hss} -flow_pc_hss_rtol 1e-3)
petsc_test(save_without_folder 1 PASS "name a folder" COMMAND ${hss} -flow_pc_hss_save)
petsc_test(ksp_type_alone 2 PASS "CONVERGED_RTOL.*type: hss.*restart=100.*type: hss" COMMAND ${plain} -flow_ksp_type hss -flow_ksp_view)
petsc_test(ksp_type_needs_the_pc 1 PASS "needs the PC type hss" COMMAND ${plain} -flow_ksp_type hss -flow_pc_type none)
petsc_test(claims_a_shell 1 PASS "CONVERGED_RTOL.*method: shift"
  COMMAND ${plain} -flow_pc_type shell -pc_hss_shell -flow_ksp_view)
petsc_test(leaves_own_shells 1 PASS "type: shell" FAIL "hsspc" COMMAND ${plain} -own_shell -pc_hss_shell -flow_ksp_view)
petsc_test(warns_once 2 PASS "not flexible" FAIL "not flexible.*not flexible" COMMAND ${hss} -flow_pc_hss_inner krylov)
petsc_test(warns_of_an_inner_ksp 1 PASS "not flexible" COMMAND ${hss} -flow_pc_hss_method hss-like
  -flow_pc_hss_velocity_ksp_type gmres)
petsc_test(flexible_needs_no_warning 1 PASS "CONVERGED_RTOL" FAIL "warning"
  COMMAND ${hss} -flow_pc_hss_inner krylov -flow_ksp_type fgmres)

find_program(HSSPC_VALGRIND valgrind)
if(HSSPC_VALGRIND)
  # Leaks of the libraries below ours are printed too, so only a frame of ours fails the test.
  petsc_test(valgrind 2 PASS "CONVERGED_RTOL" FAIL "libhsspc"
    COMMAND ${HSSPC_VALGRIND} --quiet --leak-check=full --show-leak-kinds=definite --num-callers=8 --keep-debuginfo=yes
    ${hss} -flow_pc_hss_method modified-hss-like -flow_pc_hss_inner incomplete -flow_pc_hss_pressure_pc_type asm)
endif()
