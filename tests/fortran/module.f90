! Every call of the Fortran module. It runs with floating-point traps on.
module recorder
  use staggered_grid, only: dp
  implicit none
  real(dp) :: seen(0:1) = -1
contains
  subroutine halt_after_one_step(step, residual, halt)
    integer, intent(in) :: step
    real(dp), intent(in) :: residual
    logical, intent(inout) :: halt
    seen(step) = residual
    if (step == 1) halt = .true.
  end subroutine
end module

program test_module
  use, intrinsic :: iso_fortran_env, only: int64
  use hsspc
  use recorder
  use staggered_grid
  implicit none

  integer, parameter :: cells = 12, n = 3*cells**2 - 2*cells
  ! The system [2 0 1; 0 4 1; -1 -1 0], whose solution is all ones.
  integer, parameter :: row_start(4) = [1, 3, 5, 7], column(6) = [1, 3, 2, 3, 1, 2]
  real(dp), parameter :: value(6) = [2, 1, 4, 1, -1, -1], rhs(3) = [3, 5, -2]
  type(hsspc_pc) :: pc
  type(linear_system) :: flow
  integer :: status

  call assemble(cells, 0.1_dp, 1.0_dp, spread(0.5_dp, 1, n), flow)
  call without_a_handle()
  call hsspc_create(pc, status)
  call options()
  call matrices()
  call other_layouts()
  call new_values()
  call several_columns()
  call saving()
  call blocks()
  call refusals()
  call declarations()
  call applications()
  call monitors()
  call every_method()
  call hsspc_destroy(pc, status)
  call without_a_handle()

contains

  subroutine require(holds, what)
    logical, intent(in) :: holds
    character(*), intent(in) :: what
    if (holds) return
    print "(2a, i0, 2a)", what, " failed; status ", status, ": ", hsspc_last_error(pc)
    error stop
  end subroutine

  subroutine succeeded(what)
    character(*), intent(in) :: what
    call require(all([status, len(hsspc_last_error(pc))] == 0), what)
  end subroutine

  subroutine refused(expected, words)
    integer, intent(in) :: expected
    character(*), intent(in) :: words
    call require(all([status == expected, index(hsspc_last_error(pc), words) > 0]), words)
  end subroutine

  subroutine set(name, setting)
    character(*), intent(in) :: name, setting
    call hsspc_set_option(pc, name, setting, status)
    call succeeded(name)
  end subroutine

  subroutine solves_real(b)
    real(dp), intent(in) :: b(3)
    real(dp) :: x(3)
    call succeeded("a real matrix")
    x = 0
    call hsspc_solve(pc, b, x, status)
    call require(status == 0 .and. all(abs(x - 1) < 1e-6_dp), "a real solve")
  end subroutine

  subroutine solves_complex()
    complex(dp) :: x(3)
    call succeeded("a complex matrix")
    x = 0
    call hsspc_solve(pc, rhs*(1, 2), x, status)
    call require(status == 0 .and. all(abs(x - (1, 2)) < 1e-6_dp), "a complex solve")
  end subroutine

  subroutine without_a_handle()
    call hsspc_setup(pc, status)
    call refused(HSSPC_INVALID_INPUT, "hsspc_create")
    call hsspc_set_monitor(pc, halt_after_one_step, status)
    call refused(HSSPC_INVALID_INPUT, "hsspc_create")
    call hsspc_destroy(pc, status)
    call require(status == 0, "destroying nothing")
  end subroutine

  subroutine options()
    character(20), parameter :: padded = "inner_rtol"
    character(:), allocatable :: name, group, accepts, default_value, help, setting
    call set(padded, " 2.5D-1 ")
    call hsspc_get_option(pc, padded, setting, status)
    call require(setting == "0.25" .and. len(setting) == 4, "reading an option")
    call hsspc_get_option(pc, "metod", setting, status)
    call refused(HSSPC_INVALID_OPTION, "did you mean 'method'")
    call hsspc_describe_option(pc, 1, name, group, accepts, default_value, help, status)
    call require(name == "method" .and. group == "preconditioner" .and. default_value == "auto", "the first option")
    call hsspc_describe_option(pc, hsspc_option_count(), name, group, accepts, default_value, help, status)
    call succeeded("the last option")
    call hsspc_describe_option(pc, 0, name, group, accepts, default_value, help, status)
    call refused(HSSPC_INVALID_INPUT, "no option number 0; they run from 1")
    call require(all([hsspc_status_name(HSSPC_DIVERGED) == "diverged", index(hsspc_version(), ".") > 1]), "names")
  end subroutine

  subroutine matrices()
    call hsspc_set_matrix(pc, row_start, column, value, status)
    call solves_real(rhs)
    call hsspc_set_matrix(pc, row_start - 1, column - 1, cmplx(value, kind=dp), status, index_base=0)
    call solves_complex()
    call hsspc_set_matrix(pc, int(row_start, int64), int(column, int64), value, status)
    call solves_real(rhs)
    call hsspc_set_matrix(pc, int(row_start, int64), int(column, int64), cmplx(value, kind=dp), status)
    call solves_complex()
  end subroutine

  subroutine other_layouts()
    integer, parameter :: row(6) = [1, 1, 2, 2, 3, 3]
    ! The pattern is symmetric, so the columns have the starts and indices of the rows.
    real(dp), parameter :: by_column(6) = [2, -1, 4, -1, 1, 1]
    call hsspc_set_matrix_coo(pc, 3, row(6:1:-1), column(6:1:-1), value(6:1:-1), status)
    call solves_real(rhs)
    call hsspc_set_matrix_coo(pc, 3, row - 1, column - 1, cmplx(value, kind=dp), status, index_base=0)
    call solves_complex()
    call hsspc_set_matrix_coo(pc, 3_int64, int(row, int64), int(column, int64), value, status)
    call solves_real(rhs)
    call hsspc_set_matrix_coo(pc, 3_int64, int(row, int64), int(column, int64), cmplx(value, kind=dp), status)
    call solves_complex()
    call hsspc_set_matrix_csc(pc, row_start, column, by_column, status)
    call solves_real(rhs)
    call hsspc_set_matrix_csc(pc, row_start - 1, column - 1, cmplx(by_column, kind=dp), status, index_base=0)
    call solves_complex()
    call hsspc_set_matrix_csc(pc, int(row_start, int64), int(column, int64), by_column, status)
    call solves_real(rhs)
    call hsspc_set_matrix_csc(pc, int(row_start, int64), int(column, int64), cmplx(by_column, kind=dp), status)
    call solves_complex()
    call hsspc_set_matrix_coo(pc, 3, row, column(:5), value, status)
    call refused(HSSPC_INVALID_INPUT, "column has 5 items but value has 6")
    call hsspc_set_matrix_csc(pc, row_start, column(:5), value, status)
    call refused(HSSPC_INVALID_INPUT, "row has 5 items but value has 6")
  end subroutine

  subroutine new_values()
    integer, parameter :: row(6) = [1, 1, 2, 2, 3, 3]
    call hsspc_set_matrix_coo(pc, 3, row(6:1:-1), column(6:1:-1), value(6:1:-1), status)
    call hsspc_set_values(pc, 2*value(6:1:-1), status)
    call solves_real(2*rhs)
    call hsspc_set_values(pc, value(:5), status)
    call refused(HSSPC_INVALID_INPUT, "there are 5 values but the latest matrix came with 6")
    call hsspc_set_matrix(pc, row_start, column, cmplx(value, 1, dp), status)
    call hsspc_set_values(pc, cmplx(value, kind=dp), status)
    call solves_complex()
  end subroutine

  subroutine several_columns()
    real(dp) :: b(3, 2), padded(4, 2)
    complex(dp) :: x(3, 2)
    b = reshape([rhs, -rhs], shape(b))
    x = 0
    call hsspc_set_matrix(pc, row_start, column, cmplx(value, kind=dp), status)
    call hsspc_solve_many(pc, b*(0, 1), x, status)
    call require(status == 0 .and. all(abs(x(:, 1) - (0, 1)) + abs(x(:, 2) + (0, 1)) < 1e-6_dp), "complex columns")
    padded = 7
    call hsspc_set_matrix(pc, row_start, column, value, status)
    call hsspc_solve(pc, b, padded(:3, :), status)
    call require(status == 0 .and. all(abs(padded - reshape([1, 1, 1, 7, -1, -1, -1, 7], [4, 2])) < 1e-6_dp), "columns")
    call hsspc_solve(pc, b, padded(:3, :1), status)
    call refused(HSSPC_INVALID_INPUT, "b is 3 by 2 but x is 3 by 1")
  end subroutine

  ! The third line of a saved file, or "" if there is no such file.
  function first_entry(name) result(line)
    character(*), intent(in) :: name
    character(40) :: line
    integer :: unit, failure
    line = ""
    open (newunit=unit, file="saved/"//name, status="old", action="read", iostat=failure)
    if (failure /= 0) return
    read (unit, "(//a)") line
    close (unit)
  end function

  subroutine saving()
    character(20), parameter :: padded = "saved"
    call hsspc_set_matrix(pc, row_start, column, cmplx(value, kind=dp), status)
    call hsspc_save(pc, padded, rhs*(1, 2), status)
    call require(first_entry("b.mtx") == "3e0 6e0", "saving a complex system")
    call hsspc_save(pc, padded, status)
    call require(first_entry("K.mtx")//first_entry("b.mtx") == "1 1 2e0 0e0", "saving without a right-hand side")
    call hsspc_set_matrix(pc, row_start, column, value, status)
    call hsspc_save(pc, padded, rhs, status)
    call require(first_entry("b.mtx") == "3e0", "saving a real system")
  end subroutine

  subroutine blocks()
    integer, parameter :: a_start(3) = [1, 2, 3], b_start(2) = [1, 3], both(2) = [1, 2]
    real(dp), parameter :: a(2) = [2, 4], b(2) = 1
    call hsspc_set_blocks(pc, a_start, both, cmplx(a, kind=dp), b_start, both, cmplx(b, kind=dp), status)
    call solves_complex()
    call hsspc_set_blocks(pc, int(a_start, int64), int(both, int64), a, int(b_start, int64), int(both, int64), b, &
                          status)
    call solves_real(rhs)
    call hsspc_set_blocks(pc, a_start, both, a, b_start, both, b, both, [1], [0.5_dp], status)
    call solves_real(rhs + [0.0_dp, 0.0_dp, 0.5_dp])
    call hsspc_set_blocks(pc, a_start, both, a, b_start, both, b, both, [1], a(:0), status)
    call refused(HSSPC_INVALID_INPUT, "c_column has 1 items but c_value has 0")
    call hsspc_set_blocks(pc, a_start, both, a, b_start, both, b, a_start, both, a, status)
    call refused(HSSPC_INVALID_INPUT, "b_row_start has 2 items but c_row_start has 3")
  end subroutine

  subroutine refusals()
    real(dp) :: x(4)
    x = 0
    call hsspc_set_matrix(pc, row_start, column, value(:5), status)
    call refused(HSSPC_INVALID_INPUT, "column has 6 items but value has 5")
    call hsspc_set_matrix(pc, row_start - 1, column - 1, value, status)
    call refused(HSSPC_INVALID_INPUT, "pass index_base = 0")
    call hsspc_set_matrix(pc, row_start(:0), column(:0), value(:0), status)
    call refused(HSSPC_INVALID_INPUT, "n is -1")
    call hsspc_set_matrix(pc, row_start, column, value, status)
    call hsspc_solve(pc, rhs, x, status)
    call refused(HSSPC_INVALID_INPUT, "b has 3 items but x has 4")
    call hsspc_apply(pc, x, status)
    call refused(HSSPC_INVALID_INPUT, "n is 4 but the matrix has 3 rows")
    call hsspc_set_pressure(pc, [3, 3], status)
    call refused(HSSPC_INVALID_INPUT, "pressure index 3 is repeated, at positions 1 and 2")
  end subroutine

  subroutine declarations()
    real(dp) :: null_vector(n, 1), count
    integer :: i
    call hsspc_set_matrix(pc, row_start, column, value, status)
    call hsspc_set_auxiliary(pc, "schur", [1, 2], [1], [0.75_dp], status)
    call solves_real(rhs)
    call hsspc_clear_auxiliary(pc, "schur", status)
    call solves_real(rhs)

    call hsspc_set_matrix(pc, flow%row_start, flow%column, flow%value, status)
    call hsspc_set_pressure(pc, [(int(i, int64), i=velocities(cells) + 1, n)], status)
    call succeeded("pressures")
    call hsspc_set_components(pc, [(merge(1, 2, i <= velocities(cells)/2), i=1, n)], status)
    call succeeded("components")
    null_vector(:, 1) = [(merge(0, 1, i <= velocities(cells)), i=1, n)]
    call hsspc_set_null_space(pc, null_vector, status)
    call succeeded("a null space")
    call hsspc_set_near_null_space(pc, 1 - null_vector, status)
    call succeeded("a near-null space")
    call hsspc_setup(pc, status)
    call hsspc_get_statistic(pc, "pressures", count, status)
    call require(nint(count) == cells**2, "counting pressures")
    call hsspc_set_near_null_space(pc, null_vector(:, :0), status)
    call succeeded("no near-null space")
    call hsspc_set_coordinates(pc, transpose(null_vector), status)
    call succeeded("coordinates")
    call hsspc_report_solve(pc, 10, .true., status)
    call succeeded("a report of a solve")
    call hsspc_clear_pressure(pc, status)
    call succeeded("detecting pressures")
  end subroutine

  subroutine applications()
    real(dp) :: z(n), in_place(n), strided(2, n)
    character(:), allocatable :: view
    call hsspc_setup(pc, status)
    call hsspc_apply(pc, flow%rhs, z, status)
    in_place = flow%rhs
    call hsspc_apply(pc, in_place, status)
    strided(1, :) = flow%rhs
    call hsspc_apply(pc, strided(1, :), strided(2, :), status)
    call require(maxval(abs(z - in_place) + abs(z - strided(2, :))) <= 0 .and. norm2(z) > 0, "apply")
    call hsspc_apply_transpose(pc, flow%rhs, z, status)
    call hsspc_apply_transpose(pc, strided(1, :), status)
    call require(maxval(abs(z - strided(1, :))) <= 0 .and. norm2(z - in_place) > 0, "the transposed apply")
    call hsspc_view(pc, view, status)
    call require(index(view, "method") > 0 .and. index(view, new_line("a")) > 0, "the view")
  end subroutine

  subroutine monitors()
    real(dp) :: x(n)
    real(dp), allocatable :: history(:)
    call set("method", "hss")
    x = 0
    call hsspc_set_monitor(pc, halt_after_one_step, status)
    call hsspc_solve(pc, flow%rhs, x, status)
    call require(status == HSSPC_STOPPED, "halting")
    call hsspc_get_history(pc, history, status)
    call require(lbound(history, 1) == 0 .and. size(history) == 2, "the bounds of the history")
    call require(all(abs(history - seen) < 1e-6_dp), "the history")
    call hsspc_clear_monitor(pc, status)
    call succeeded("clearing the monitor")
  end subroutine

  subroutine every_method()
    character(17), parameter :: methods(*) = [character(17) :: "auto", "hss", "ghss", "phss", "pghss", "lhss", &
                                              "peng-li", "hss-like", "modified-hss-like", "shift"]
    character(10), parameter :: inners(*) = [character(10) :: "auto", "direct", "incomplete", "amg", "krylov"]
    real(dp) :: x(n)
    integer :: i, j
    call set("max_iterations", "20")
    do i = 1, size(methods)
      do j = 1, size(inners)
        call set("method", methods(i))
        call set("inner", inners(j))
        x = 0
        call hsspc_solve(pc, flow%rhs, x, status)
        call require(any(status == [HSSPC_SUCCESS, HSSPC_NOT_CONVERGED, HSSPC_STAGNATED]), methods(i)//inners(j))
        call require(norm2(flow%rhs - multiply(flow, x)) < norm2(flow%rhs), methods(i)//inners(j))
      end do
    end do
  end subroutine

end program
