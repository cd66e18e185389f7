! A time loop on any number of ranks, without PETSc in sight:   mpiexec -n 3 mpi_cavity
program mpi_cavity
  use mpi_f08
  use hsspc_mpi
  use strip
  implicit none
  integer, parameter :: cells = 32
  type(hsspc_mpi_pc) :: pc
  type(strip_rows) :: rows
  real(dp), allocatable :: x(:)
  real(dp) :: iterations, energy
  integer :: rank, ranks, lines_below, step, status

  call MPI_Init()
  call MPI_Comm_rank(MPI_COMM_WORLD, rank)
  call MPI_Comm_size(MPI_COMM_WORLD, ranks)
  lines_below = cells*rank/ranks
  allocate (x(3*cells*(cells*(rank + 1)/ranks - lines_below)), source=0.0_dp)

  ! With "use mpi", pass the communicator itself.
  call hsspc_mpi_create(MPI_COMM_WORLD%MPI_VAL, pc, status)
  call check(status)
  do step = 1, 3
    call assemble_strip(cells, lines_below, 10.0_dp, 0.01_dp*step, x, rows)
    ! The pressures and their free constant are found from the matrix. Later steps reuse the first one's analysis.
    if (step == 1) then
      call hsspc_mpi_set_matrix(pc, rows%row_start, rows%column, rows%value, status)
    else
      call hsspc_mpi_set_values(pc, rows%value, status)
    end if
    if (status == 0) call hsspc_mpi_solve(pc, rows%rhs, x, status)
    if (status == 0) call hsspc_mpi_get_statistic(pc, "iterations", iterations, status)
    call check(status)
    if (rank == 0) print "(2(a, i0), a)", "step ", step, " took ", nint(iterations), " iterations"
  end do
  call hsspc_mpi_destroy(pc, status)

  energy = sum(x(1::3)**2 + x(2::3)**2)/(2*cells**2)
  call MPI_Allreduce(MPI_IN_PLACE, energy, 1, MPI_DOUBLE_PRECISION, MPI_SUM, MPI_COMM_WORLD)
  if (rank == 0) print "(a, f8.6)", "kinetic energy ", energy
  call MPI_Finalize()

contains

  ! All ranks have the same status, so all of them stop together.
  subroutine check(status)
    integer, intent(in) :: status
    if (status == HSSPC_SUCCESS) return
    if (rank == 0) print "(3a)", hsspc_status_name(status), ": ", hsspc_mpi_last_error(pc)
    call MPI_Finalize()
    stop 1
  end subroutine

end program mpi_cavity
