! The Fortran interface of hsspc for MPI.   SPDX-License-Identifier: MIT OR Apache-2.0
!
! Each function of hsspc_mpi.h is here under its own name, generic over 32- and 64-bit indices. Sizes come from the
! arrays, the status comes last, and indices count from 1 unless the optional index_base says 0. The module uses none
! of MPI's, so it suits mpif.h, mpi and mpi_f08 alike. Any Fortran 2018 compiler can rebuild it, after hsspc.f90.
module hsspc_mpi
  use, intrinsic :: iso_c_binding
  use hsspc, only: hsspc_status_name, hsspc_version, HSSPC_SUCCESS, HSSPC_INVALID_INPUT, HSSPC_INVALID_OPTION, &
    HSSPC_OUT_OF_ORDER, HSSPC_OUT_OF_MEMORY, HSSPC_INTERNAL_ERROR, HSSPC_BREAKDOWN, HSSPC_NOT_CONVERGED, &
    HSSPC_DIVERGED, HSSPC_STAGNATED, HSSPC_INCONSISTENT
  implicit none
  private

  public :: hsspc_status_name, hsspc_version, HSSPC_SUCCESS, HSSPC_INVALID_INPUT, HSSPC_INVALID_OPTION
  public :: HSSPC_OUT_OF_ORDER, HSSPC_OUT_OF_MEMORY, HSSPC_INTERNAL_ERROR, HSSPC_BREAKDOWN, HSSPC_NOT_CONVERGED
  public :: HSSPC_DIVERGED, HSSPC_STAGNATED, HSSPC_INCONSISTENT
  public :: hsspc_mpi_pc, hsspc_mpi_create, hsspc_mpi_destroy, hsspc_mpi_last_error
  public :: hsspc_mpi_set_option, hsspc_mpi_set_options, hsspc_mpi_get_option
  public :: hsspc_mpi_set_matrix, hsspc_mpi_set_values, hsspc_mpi_set_auxiliary, hsspc_mpi_clear_auxiliary
  public :: hsspc_mpi_set_pressure, hsspc_mpi_clear_pressure, hsspc_mpi_set_components
  public :: hsspc_mpi_set_coordinates, hsspc_mpi_set_null_space, hsspc_mpi_set_near_null_space
  public :: hsspc_mpi_setup, hsspc_mpi_apply, hsspc_mpi_apply_transpose, hsspc_mpi_solve
  public :: hsspc_mpi_view, hsspc_mpi_get_statistic

  ! A handle. Assignment makes another name for the same preconditioner.
  type :: hsspc_mpi_pc
    private
    type(c_ptr) :: handle = c_null_ptr
  end type

  interface hsspc_mpi_set_matrix
    module procedure set_matrix, set_matrix_i64
  end interface
  interface hsspc_mpi_set_auxiliary
    module procedure set_auxiliary, set_auxiliary_i64
  end interface
  interface hsspc_mpi_set_pressure
    module procedure set_pressure, set_pressure_i64
  end interface
  interface hsspc_mpi_set_components
    module procedure set_components, set_components_i64
  end interface
  interface hsspc_mpi_apply
    module procedure apply, apply_in_place
  end interface
  interface hsspc_mpi_apply_transpose
    module procedure apply_transpose, apply_transpose_in_place
  end interface

  ! The C functions. As in hsspc.f90, each has a body of its own for the sake of gfortran 12.
  interface
    integer(c_int) function c_create_fortran(comm, pc) bind(C, name="hsspc_mpi_create_fortran")
      import
      integer(c_int), value :: comm
      type(c_ptr), intent(out) :: pc
    end function
    integer(c_int) function c_destroy(pc) bind(C, name="hsspc_mpi_destroy")
      import
      type(c_ptr), intent(inout) :: pc
    end function
    integer(c_int) function c_set_option(pc, name, value) bind(C, name="hsspc_mpi_set_option")
      import
      type(c_ptr), value :: pc
      character(kind=c_char), intent(in) :: name(*), value(*)
    end function
    integer(c_int) function c_set_options(pc, options) bind(C, name="hsspc_mpi_set_options")
      import
      type(c_ptr), value :: pc
      character(kind=c_char), intent(in) :: options(*)
    end function
    integer(c_int) function c_get_option(pc, name, value) bind(C, name="hsspc_mpi_get_option")
      import
      type(c_ptr), value :: pc
      character(kind=c_char), intent(in) :: name(*)
      type(c_ptr), intent(inout) :: value
    end function
    integer(c_int) function c_set_matrix(pc, n, nnz, row_start, column, value, index_base) &
        bind(C, name="hsspc_mpi_set_matrix")
      import
      type(c_ptr), value :: pc
      integer(c_int64_t), value :: n, nnz
      type(*), intent(in) :: row_start(*), column(*), value(*)
      integer(c_int), value :: index_base
    end function
    integer(c_int) function c_set_matrix_i64(pc, n, nnz, row_start, column, value, index_base) &
        bind(C, name="hsspc_mpi_set_matrix_i64")
      import
      type(c_ptr), value :: pc
      integer(c_int64_t), value :: n, nnz
      type(*), intent(in) :: row_start(*), column(*), value(*)
      integer(c_int), value :: index_base
    end function
    integer(c_int) function c_set_auxiliary(pc, role, n, nnz, row_start, column, value, index_base) &
        bind(C, name="hsspc_mpi_set_auxiliary")
      import
      type(c_ptr), value :: pc
      character(kind=c_char), intent(in) :: role(*)
      integer(c_int64_t), value :: n, nnz
      type(*), intent(in) :: row_start(*), column(*), value(*)
      integer(c_int), value :: index_base
    end function
    integer(c_int) function c_set_auxiliary_i64(pc, role, n, nnz, row_start, column, value, index_base) &
        bind(C, name="hsspc_mpi_set_auxiliary_i64")
      import
      type(c_ptr), value :: pc
      character(kind=c_char), intent(in) :: role(*)
      integer(c_int64_t), value :: n, nnz
      type(*), intent(in) :: row_start(*), column(*), value(*)
      integer(c_int), value :: index_base
    end function
    integer(c_int) function c_clear_auxiliary(pc, role) bind(C, name="hsspc_mpi_clear_auxiliary")
      import
      type(c_ptr), value :: pc
      character(kind=c_char), intent(in) :: role(*)
    end function
    integer(c_int) function c_set_values(pc, nnz, value) bind(C, name="hsspc_mpi_set_values")
      import
      type(c_ptr), value :: pc
      integer(c_int64_t), value :: nnz
      type(*), intent(in) :: value(*)
    end function
    integer(c_int) function c_set_pressure(pc, count, list, index_base) bind(C, name="hsspc_mpi_set_pressure")
      import
      type(c_ptr), value :: pc
      integer(c_int64_t), value :: count
      type(*), intent(in) :: list(*)
      integer(c_int), value :: index_base
    end function
    integer(c_int) function c_set_pressure_i64(pc, count, list, index_base) bind(C, name="hsspc_mpi_set_pressure_i64")
      import
      type(c_ptr), value :: pc
      integer(c_int64_t), value :: count
      type(*), intent(in) :: list(*)
      integer(c_int), value :: index_base
    end function
    integer(c_int) function c_set_components(pc, count, list, index_base) bind(C, name="hsspc_mpi_set_components")
      import
      type(c_ptr), value :: pc
      integer(c_int64_t), value :: count
      type(*), intent(in) :: list(*)
      integer(c_int), value :: index_base
    end function
    integer(c_int) function c_set_components_i64(pc, count, list, index_base) &
        bind(C, name="hsspc_mpi_set_components_i64")
      import
      type(c_ptr), value :: pc
      integer(c_int64_t), value :: count
      type(*), intent(in) :: list(*)
      integer(c_int), value :: index_base
    end function
    integer(c_int) function c_clear_pressure(pc) bind(C, name="hsspc_mpi_clear_pressure")
      import
      type(c_ptr), value :: pc
    end function
    integer(c_int) function c_set_coordinates(pc, dimension, count, coordinates) &
        bind(C, name="hsspc_mpi_set_coordinates")
      import
      type(c_ptr), value :: pc
      integer(c_int64_t), value :: dimension, count
      type(*), intent(in) :: coordinates(*)
    end function
    integer(c_int) function c_set_null_space(pc, n, count, vectors) bind(C, name="hsspc_mpi_set_null_space")
      import
      type(c_ptr), value :: pc
      integer(c_int64_t), value :: n, count
      type(*), intent(in) :: vectors(*)
    end function
    integer(c_int) function c_set_near_null_space(pc, n, count, vectors) bind(C, name="hsspc_mpi_set_near_null_space")
      import
      type(c_ptr), value :: pc
      integer(c_int64_t), value :: n, count
      type(*), intent(in) :: vectors(*)
    end function
    integer(c_int) function c_setup(pc) bind(C, name="hsspc_mpi_setup")
      import
      type(c_ptr), value :: pc
    end function
    integer(c_int) function c_apply(pc, n, r, z) bind(C, name="hsspc_mpi_apply")
      import
      type(c_ptr), value :: pc
      integer(c_int64_t), value :: n
      type(*), intent(in) :: r(*)
      real(c_double), intent(inout) :: z(*)
    end function
    integer(c_int) function c_apply_transpose(pc, n, r, z) bind(C, name="hsspc_mpi_apply_transpose")
      import
      type(c_ptr), value :: pc
      integer(c_int64_t), value :: n
      type(*), intent(in) :: r(*)
      real(c_double), intent(inout) :: z(*)
    end function
    integer(c_int) function c_solve(pc, n, b, x) bind(C, name="hsspc_mpi_solve")
      import
      type(c_ptr), value :: pc
      integer(c_int64_t), value :: n
      type(*), intent(in) :: b(*)
      real(c_double), intent(inout) :: x(*)
    end function
    integer(c_int) function c_view(pc, text) bind(C, name="hsspc_mpi_view")
      import
      type(c_ptr), value :: pc
      type(c_ptr), intent(inout) :: text
    end function
    integer(c_int) function c_get_statistic(pc, name, value) bind(C, name="hsspc_mpi_get_statistic")
      import
      type(c_ptr), value :: pc
      character(kind=c_char), intent(in) :: name(*)
      real(c_double), intent(inout) :: value
    end function
    subroutine c_refuse(pc, message) bind(C, name="hsspc_mpi_refuse_fortran")
      import
      type(c_ptr), value :: pc
      character(kind=c_char), intent(in) :: message(*)
    end subroutine
    pure type(c_ptr) function c_last_error(pc) bind(C, name="hsspc_mpi_last_error")
      import
      type(c_ptr), value :: pc
    end function
    pure integer(c_size_t) function c_length(text) bind(C, name="strlen")
      import
      type(c_ptr), value :: text
    end function
  end interface

contains

  ! With mpi_f08, pass comm%MPI_VAL.
  subroutine hsspc_mpi_create(comm, pc, status)
    integer, intent(in) :: comm
    type(hsspc_mpi_pc), intent(out) :: pc
    integer, intent(out) :: status
    status = c_create_fortran(int(comm, c_int), pc%handle)
  end subroutine

  ! Frees the handle. Does nothing if there is none.
  subroutine hsspc_mpi_destroy(pc, status)
    type(hsspc_mpi_pc), intent(inout) :: pc
    integer, intent(out) :: status
    status = c_destroy(pc%handle)
  end subroutine

  subroutine hsspc_mpi_set_option(pc, name, value, status)
    type(hsspc_mpi_pc), intent(in) :: pc
    character(*), intent(in) :: name, value
    integer, intent(out) :: status
    status = c_set_option(pc%handle, to_c(name), to_c(value))
  end subroutine

  subroutine hsspc_mpi_set_options(pc, options, status)
    type(hsspc_mpi_pc), intent(in) :: pc
    character(*), intent(in) :: options
    integer, intent(out) :: status
    status = c_set_options(pc%handle, to_c(options))
  end subroutine

  subroutine hsspc_mpi_get_option(pc, name, value, status)
    type(hsspc_mpi_pc), intent(in) :: pc
    character(*), intent(in) :: name
    character(:), allocatable, intent(out) :: value
    integer, intent(out) :: status
    type(c_ptr) :: text
    text = c_null_ptr
    status = c_get_option(pc%handle, to_c(name), text)
    call from_c(text, value)
  end subroutine

  subroutine set_matrix(pc, row_start, column, value, status, index_base)
    type(hsspc_mpi_pc), intent(in) :: pc
    integer(c_int32_t), intent(in) :: row_start(:), column(:)
    real(c_double), intent(in) :: value(:)
    integer, intent(out) :: status
    integer, intent(in), optional :: index_base
    call match(pc, "column", items(column), "value", items(value))
    status = c_set_matrix(pc%handle, rows(row_start), items(value), row_start, column, value, base(index_base))
  end subroutine

  subroutine set_matrix_i64(pc, row_start, column, value, status, index_base)
    type(hsspc_mpi_pc), intent(in) :: pc
    integer(c_int64_t), intent(in) :: row_start(:), column(:)
    real(c_double), intent(in) :: value(:)
    integer, intent(out) :: status
    integer, intent(in), optional :: index_base
    call match(pc, "column", items(column), "value", items(value))
    status = c_set_matrix_i64(pc%handle, rows(row_start), items(value), row_start, column, value, base(index_base))
  end subroutine

  subroutine set_auxiliary(pc, role, row_start, column, value, status, index_base)
    type(hsspc_mpi_pc), intent(in) :: pc
    character(*), intent(in) :: role
    integer(c_int32_t), intent(in) :: row_start(:), column(:)
    real(c_double), intent(in) :: value(:)
    integer, intent(out) :: status
    integer, intent(in), optional :: index_base
    call match(pc, "column", items(column), "value", items(value))
    status = c_set_auxiliary(pc%handle, to_c(role), rows(row_start), items(value), row_start, column, value, &
      base(index_base))
  end subroutine

  subroutine set_auxiliary_i64(pc, role, row_start, column, value, status, index_base)
    type(hsspc_mpi_pc), intent(in) :: pc
    character(*), intent(in) :: role
    integer(c_int64_t), intent(in) :: row_start(:), column(:)
    real(c_double), intent(in) :: value(:)
    integer, intent(out) :: status
    integer, intent(in), optional :: index_base
    call match(pc, "column", items(column), "value", items(value))
    status = c_set_auxiliary_i64(pc%handle, to_c(role), rows(row_start), items(value), row_start, column, value, &
      base(index_base))
  end subroutine

  subroutine hsspc_mpi_clear_auxiliary(pc, role, status)
    type(hsspc_mpi_pc), intent(in) :: pc
    character(*), intent(in) :: role
    integer, intent(out) :: status
    status = c_clear_auxiliary(pc%handle, to_c(role))
  end subroutine

  subroutine hsspc_mpi_set_values(pc, value, status)
    type(hsspc_mpi_pc), intent(in) :: pc
    real(c_double), intent(in) :: value(:)
    integer, intent(out) :: status
    status = c_set_values(pc%handle, items(value), value)
  end subroutine

  subroutine set_pressure(pc, index, status, index_base)
    type(hsspc_mpi_pc), intent(in) :: pc
    integer(c_int32_t), intent(in) :: index(:)
    integer, intent(out) :: status
    integer, intent(in), optional :: index_base
    status = c_set_pressure(pc%handle, items(index), index, base(index_base))
  end subroutine

  subroutine set_pressure_i64(pc, index, status, index_base)
    type(hsspc_mpi_pc), intent(in) :: pc
    integer(c_int64_t), intent(in) :: index(:)
    integer, intent(out) :: status
    integer, intent(in), optional :: index_base
    status = c_set_pressure_i64(pc%handle, items(index), index, base(index_base))
  end subroutine

  subroutine set_components(pc, label, status, index_base)
    type(hsspc_mpi_pc), intent(in) :: pc
    integer(c_int32_t), intent(in) :: label(:)
    integer, intent(out) :: status
    integer, intent(in), optional :: index_base
    status = c_set_components(pc%handle, items(label), label, base(index_base))
  end subroutine

  subroutine set_components_i64(pc, label, status, index_base)
    type(hsspc_mpi_pc), intent(in) :: pc
    integer(c_int64_t), intent(in) :: label(:)
    integer, intent(out) :: status
    integer, intent(in), optional :: index_base
    status = c_set_components_i64(pc%handle, items(label), label, base(index_base))
  end subroutine

  subroutine hsspc_mpi_clear_pressure(pc, status)
    type(hsspc_mpi_pc), intent(in) :: pc
    integer, intent(out) :: status
    status = c_clear_pressure(pc%handle)
  end subroutine

  ! One point in each column.
  subroutine hsspc_mpi_set_coordinates(pc, points, status)
    type(hsspc_mpi_pc), intent(in) :: pc
    real(c_double), intent(in) :: points(:, :)
    integer, intent(out) :: status
    status = c_set_coordinates(pc%handle, size(points, 1, c_int64_t), size(points, 2, c_int64_t), points)
  end subroutine

  ! One vector in each column.
  subroutine hsspc_mpi_set_null_space(pc, vectors, status)
    type(hsspc_mpi_pc), intent(in) :: pc
    real(c_double), intent(in) :: vectors(:, :)
    integer, intent(out) :: status
    status = c_set_null_space(pc%handle, size(vectors, 1, c_int64_t), size(vectors, 2, c_int64_t), vectors)
  end subroutine

  ! One vector in each column.
  subroutine hsspc_mpi_set_near_null_space(pc, vectors, status)
    type(hsspc_mpi_pc), intent(in) :: pc
    real(c_double), intent(in) :: vectors(:, :)
    integer, intent(out) :: status
    status = c_set_near_null_space(pc%handle, size(vectors, 1, c_int64_t), size(vectors, 2, c_int64_t), vectors)
  end subroutine

  subroutine hsspc_mpi_setup(pc, status)
    type(hsspc_mpi_pc), intent(in) :: pc
    integer, intent(out) :: status
    status = c_setup(pc%handle)
  end subroutine

  subroutine apply(pc, r, z, status)
    type(hsspc_mpi_pc), intent(in) :: pc
    real(c_double), intent(in) :: r(:)
    real(c_double), intent(inout) :: z(:)
    integer, intent(out) :: status
    call match(pc, "r", items(r), "z", items(z))
    status = c_apply(pc%handle, items(r), r, z)
  end subroutine

  subroutine apply_in_place(pc, z, status)
    type(hsspc_mpi_pc), intent(in) :: pc
    real(c_double), intent(inout) :: z(:)
    integer, intent(out) :: status
    call apply(pc, (z), z, status)
  end subroutine

  subroutine apply_transpose(pc, r, z, status)
    type(hsspc_mpi_pc), intent(in) :: pc
    real(c_double), intent(in) :: r(:)
    real(c_double), intent(inout) :: z(:)
    integer, intent(out) :: status
    call match(pc, "r", items(r), "z", items(z))
    status = c_apply_transpose(pc%handle, items(r), r, z)
  end subroutine

  subroutine apply_transpose_in_place(pc, z, status)
    type(hsspc_mpi_pc), intent(in) :: pc
    real(c_double), intent(inout) :: z(:)
    integer, intent(out) :: status
    call apply_transpose(pc, (z), z, status)
  end subroutine

  subroutine hsspc_mpi_solve(pc, b, x, status)
    type(hsspc_mpi_pc), intent(in) :: pc
    real(c_double), intent(in) :: b(:)
    real(c_double), intent(inout) :: x(:)
    integer, intent(out) :: status
    call match(pc, "b", items(b), "x", items(x))
    status = c_solve(pc%handle, items(b), b, x)
  end subroutine

  subroutine hsspc_mpi_view(pc, text, status)
    type(hsspc_mpi_pc), intent(in) :: pc
    character(:), allocatable, intent(out) :: text
    integer, intent(out) :: status
    type(c_ptr) :: address
    address = c_null_ptr
    status = c_view(pc%handle, address)
    call from_c(address, text)
  end subroutine

  subroutine hsspc_mpi_get_statistic(pc, name, value, status)
    type(hsspc_mpi_pc), intent(in) :: pc
    character(*), intent(in) :: name
    real(c_double), intent(out) :: value
    integer, intent(out) :: status
    value = 0
    status = c_get_statistic(pc%handle, to_c(name), value)
  end subroutine

  ! The cause, place and cure of the latest call's failure, or "" if it succeeded.
  function hsspc_mpi_last_error(pc) result(message)
    type(hsspc_mpi_pc), intent(in) :: pc
    character(c_length(c_last_error(pc%handle))) :: message
    character(:), allocatable :: text
    call from_c(c_last_error(pc%handle), text)
    message = text
  end function

  ! Has the next call fail on all ranks if two sizes differ, which C, being told only one, cannot see.
  subroutine match(pc, first_name, first, second_name, second)
    type(hsspc_mpi_pc), intent(in) :: pc
    character(*), intent(in) :: first_name, second_name
    integer(c_int64_t), intent(in) :: first, second
    character(160) :: message
    if (first == second) return
    write (message, "(2(3a, i0), a)") "the sizes differ: ", first_name, " has ", first, &
      " items but ", second_name, " has ", second, "; pass sections of equal size"
    call c_refuse(pc%handle, to_c(message))
  end subroutine

  pure integer(c_int64_t) function items(array)
    type(*), intent(in) :: array(:)
    items = size(array, kind=c_int64_t)
  end function

  ! A rank with no rows may pass an empty row_start.
  pure integer(c_int64_t) function rows(row_start)
    type(*), intent(in) :: row_start(:)
    rows = max(items(row_start) - 1, 0_c_int64_t)
  end function

  pure integer(c_int) function base(index_base)
    integer, intent(in), optional :: index_base
    base = 1
    if (present(index_base)) base = int(index_base, c_int)
  end function

  pure function to_c(text)
    character(*), intent(in) :: text
    character(len_trim(text) + 1, c_char) :: to_c
    to_c = trim(text)//c_null_char
  end function

  subroutine from_c(address, text)
    type(c_ptr), intent(in) :: address
    character(:), allocatable, intent(out) :: text
    character(kind=c_char), pointer :: letter(:)
    text = ""
    if (.not. c_associated(address)) return
    call c_f_pointer(address, letter, [c_length(address)])
    text = transfer(letter, repeat(" ", size(letter)))
  end subroutine

end module hsspc_mpi
