! Each procedure of the module, from a program with MPI's integer handles. It prints only what fails.
program test_module
  use, intrinsic :: iso_fortran_env, only: int64
  use mpi
  use hsspc_mpi
  use strip
  implicit none
  integer, parameter :: cells = 8
  type(hsspc_mpi_pc) :: pc
  type(strip_rows) :: rows
  real(dp), allocatable :: x(:), z(:), spaced(:), vectors(:, :), points(:, :)
  character(:), allocatable :: text
  real(dp) :: number
  integer :: rank, ranks, owners, below, n, first, short, i, status, error
  logical :: failed = .false.

  call hsspc_mpi_create(MPI_COMM_WORLD, pc, status)
  call expect(HSSPC_OUT_OF_ORDER, "call MPI_Init")
  call MPI_Init(error)
  call MPI_Comm_rank(MPI_COMM_WORLD, rank, error)
  call MPI_Comm_size(MPI_COMM_WORLD, ranks, error)
  ! The last of several ranks has no rows, and the first is the one at fault.
  owners = max(ranks - 1, 1)
  below = cells*min(rank, owners)/owners
  n = 3*cells*(cells*min(rank + 1, owners)/owners - below)
  first = 3*cells*below
  short = merge(1, 0, rank == 0)
  allocate (x(n), z(n), spaced(2*n), vectors(n, 1), points(2, n/3), source=0.0_dp)
  call assemble_strip(cells, below, 10.0_dp, 0.1_dp, x, rows)

  call hsspc_mpi_create(MPI_COMM_WORLD, pc, status); call ok()
  call hsspc_mpi_set_options(pc, "method=modified-hss-like  inner=amg ", status); call ok()
  call hsspc_mpi_set_option(pc, "absolute_tolerance  ", "1D-12 ", status); call ok()
  call hsspc_mpi_get_option(pc, "inner", text, status); call ok()
  call check(text == "amg" .and. len(text) == 3, "the option is read back")
  call hsspc_mpi_get_option(pc, "iner", text, status); call expect(HSSPC_INVALID_OPTION, "did you mean")

  call hsspc_mpi_set_matrix(pc, rows%row_start, rows%column(1 + short:), rows%value, status)
  call expect(HSSPC_INVALID_INPUT, "the sizes differ: column")
  call hsspc_mpi_set_matrix(pc, int(rows%row_start - 1, int64), int(rows%column - 1, int64), rows%value, status, 0)
  call ok()
  call hsspc_mpi_set_matrix(pc, rows%row_start(:merge(n + 1, 0, n > 0)), rows%column, 2*rows%value, status); call ok()
  call hsspc_mpi_set_values(pc, rows%value, status); call ok()
  call hsspc_mpi_solve(pc, rows%rhs, x(1 + short:), status); call expect(HSSPC_INVALID_INPUT, "the sizes differ: b")
  call hsspc_mpi_solve(pc, rows%rhs, x, status); call ok()
  call hsspc_mpi_get_statistic(pc, "iterations", number, status); call ok()
  call check(number > 5, "the solve iterates")

  call hsspc_mpi_apply(pc, rows%rhs, z, status); call ok()
  spaced(::2) = rows%rhs
  call hsspc_mpi_apply(pc, spaced(::2), status); call ok()
  call check(all(abs(spaced(::2) - z) <= 1e-12_dp), "an application in place, on a section")
  call hsspc_mpi_apply_transpose(pc, rows%rhs, z, status); call ok()
  call check(n == 0 .or. any(abs(spaced(::2) - z) > 1e-6_dp), "the transpose differs")
  spaced(::2) = rows%rhs
  call hsspc_mpi_apply_transpose(pc, spaced(::2), status); call ok()
  call check(all(abs(spaced(::2) - z) <= 1e-12_dp), "a transposed application in place")

  call hsspc_mpi_set_pressure(pc, [(int(first + i - 1, int64), i=3, n, 3)], status, index_base=0); call ok()
  call hsspc_mpi_clear_pressure(pc, status); call ok()
  call hsspc_mpi_set_pressure(pc, [(first + i, i=3, n, 3)], status); call ok()
  call hsspc_mpi_set_components(pc, [(0_int64, i=1, n)], status); call expect(HSSPC_INVALID_INPUT, "look 0-based")
  call hsspc_mpi_set_components(pc, [(merge(2, 1, mod(i, 3) == 2), i=1, n)], status); call ok()
  points = reshape([(real([mod(i, cells), below + i/cells], dp), i=0, n/3 - 1)], shape(points))
  call hsspc_mpi_set_coordinates(pc, points, status); call ok()
  call hsspc_mpi_set_near_null_space(pc, vectors(:, :0), status); call ok()
  vectors(3::3, 1) = 1
  call hsspc_mpi_set_null_space(pc, vectors, status); call ok()
  call hsspc_mpi_set_auxiliary(pc, "mass", [1_int64, 2_int64], [0_int64], [1.0_dp], status)
  call expect(HSSPC_INVALID_INPUT, "the mass matrix: column index 0")
  call hsspc_mpi_clear_auxiliary(pc, "mass", status); call ok()
  call hsspc_mpi_set_auxiliary(pc, "schur", [(i, i=1, n/3 + 1)], [(first/3 + i, i=1, n/3)], [(1.0_dp, i=1, n/3)], status)
  call ok()
  call hsspc_mpi_setup(pc, status); call ok()
  call hsspc_mpi_view(pc, text, status); call ok()
  call check(index(text, "schur=given") > 0, "the view names the auxiliary matrix")
  z = 0
  call hsspc_mpi_solve(pc, rows%rhs, z, status); call ok()
  call check(all(abs(z(1::3) - x(1::3)) < 1e-6_dp), "the declarations leave the solution as it is")

  call hsspc_mpi_destroy(pc, status)
  call check(status == HSSPC_SUCCESS, "the handle is destroyed")
  call hsspc_mpi_setup(pc, status); call expect(HSSPC_INVALID_INPUT, "the handle is NULL")
  call MPI_Finalize(error)
  if (failed) error stop

contains

  subroutine check(holds, claim)
    logical, intent(in) :: holds
    character(*), intent(in) :: claim
    if (.not. holds) print "(2a)", "failed: ", claim
    failed = failed .or. .not. holds
  end subroutine

  subroutine expect(wanted, words)
    integer, intent(in) :: wanted
    character(*), intent(in) :: words
    character(:), allocatable :: message
    message = hsspc_status_name(status)//": "//hsspc_mpi_last_error(pc)
    call check(status == wanted .and. index(message, words) > 0, "wanted '"//words//"', got "//message)
  end subroutine

  subroutine ok()
    call expect(HSSPC_SUCCESS, "")
  end subroutine

end program test_module
