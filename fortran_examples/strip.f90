! Stands in for your own assembly: one rank's strip of a backward Euler step of flow under a moving lid.
!
! Each cell of the staggered grid has three unknowns: u on its left face, v on its lower face, and the pressure.
module strip
  use, intrinsic :: iso_fortran_env, only: dp => real64
  implicit none
  private
  public :: dp, strip_rows, assemble_strip

  ! Compressed rows with global columns, counted from 1.
  type :: strip_rows
    integer, allocatable :: row_start(:), column(:)
    real(dp), allocatable :: value(:), rhs(:)
  end type

contains

  ! The strip lies above lines_below lines of cells, and old holds its part of the step before. The wind blows along x.
  subroutine assemble_strip(cells, lines_below, wind, dt, old, rows)
    integer, intent(in) :: cells, lines_below
    real(dp), intent(in) :: wind, dt, old(:)
    type(strip_rows), intent(out) :: rows
    integer, parameter :: U = 1, V = 2, P = 3
    integer :: i, part, x, y, entries

    allocate (rows%row_start(size(old) + 1), source=1)
    allocate (rows%column(7*size(old)), rows%value(7*size(old)))
    allocate (rows%rhs(size(old)), source=0.0_dp)
    entries = 0
    do i = 1, size(old)
      part = mod(i - 1, 3) + 1
      x = mod((i - 1)/3, cells)
      y = lines_below + (i - 1)/3/cells
      if (part == P) then
        call couple(x, y, U, real(cells, dp))
        call couple(x + 1, y, U, real(-cells, dp))
        call couple(x, y, V, real(cells, dp))
        call couple(x, y + 1, V, real(-cells, dp))
      else if (merge(x, y, part == U) == 0) then ! on a wall
        call add(3*cells*lines_below + i, 1.0_dp)
      else
        call add_momentum_row(across=merge(y, x, part == U))
      end if
      rows%row_start(i + 1) = entries + 1
    end do
    rows%column = rows%column(:entries)
    rows%value = rows%value(:entries)

  contains

    subroutine add(column, value)
      integer, intent(in) :: column
      real(dp), intent(in) :: value
      entries = entries + 1
      rows%column(entries) = column
      rows%value(entries) = value
    end subroutine

    ! Adds the entry for an unknown of cell (x, y), unless that lies on or beyond a wall.
    subroutine couple(x, y, part, value)
      integer, intent(in) :: x, y, part
      real(dp), intent(in) :: value
      if (x < merge(1, 0, part == U) .or. y < merge(1, 0, part == V) .or. max(x, y) >= cells) return
      call add(3*(y*cells + x) + part, value)
    end subroutine

    subroutine add_momentum_row(across)
      integer, intent(in) :: across
      real(dp) :: diffusion
      integer :: step

      diffusion = cells**2
      call couple(x, y, part, 1/dt + merge(5, 4, across == 0 .or. across == cells - 1)*diffusion)
      do step = -1, 1, 2
        call couple(x + step, y, part, step*wind*cells/2 - diffusion)
        call couple(x, y + step, part, -diffusion)
      end do
      call couple(x - merge(1, 0, part == U), y - merge(1, 0, part == V), P, real(-cells, dp))
      call couple(x, y, P, real(cells, dp))
      rows%rhs(i) = old(i)/dt + merge(2*diffusion, 0.0_dp, part == U .and. y == cells - 1)
    end subroutine

  end subroutine

end module strip
