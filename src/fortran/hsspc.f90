! The Fortran interface of hsspc.   SPDX-License-Identifier: MIT OR Apache-2.0
!
! Each function of hsspc.h is here under its own name, generic over real and complex values and over 32- and
! 64-bit indices. Sizes come from the arrays, the status comes last, and indices count from 1 unless the optional
! index_base says 0. This one file is the whole module, so that any Fortran 2018 compiler can rebuild it.
module hsspc
  use, intrinsic :: iso_c_binding
  implicit none
  private

  public :: hsspc_pc, hsspc_monitor, hsspc_create, hsspc_destroy, hsspc_last_error, hsspc_status_name, hsspc_version
  public :: hsspc_set_option, hsspc_get_option, hsspc_option_count, hsspc_describe_option
  public :: hsspc_set_matrix, hsspc_set_matrix_coo, hsspc_set_matrix_csc, hsspc_set_values
  public :: hsspc_set_blocks, hsspc_set_auxiliary, hsspc_clear_auxiliary
  public :: hsspc_set_pressure, hsspc_clear_pressure, hsspc_set_components
  public :: hsspc_set_null_space, hsspc_set_near_null_space, hsspc_set_coordinates, hsspc_report_solve
  public :: hsspc_setup, hsspc_apply, hsspc_apply_transpose, hsspc_solve, hsspc_solve_many
  public :: hsspc_set_monitor, hsspc_clear_monitor
  public :: hsspc_view, hsspc_get_statistic, hsspc_get_history, hsspc_save, hsspc_petsc_fill_shell

  integer, parameter, public :: HSSPC_SUCCESS = 0
  integer, parameter, public :: HSSPC_INVALID_INPUT = 1
  integer, parameter, public :: HSSPC_INVALID_OPTION = 2
  integer, parameter, public :: HSSPC_OUT_OF_ORDER = 3
  integer, parameter, public :: HSSPC_OUT_OF_MEMORY = 10
  integer, parameter, public :: HSSPC_INTERNAL_ERROR = 11
  integer, parameter, public :: HSSPC_BREAKDOWN = 20
  integer, parameter, public :: HSSPC_NOT_CONVERGED = 21
  integer, parameter, public :: HSSPC_DIVERGED = 22
  integer, parameter, public :: HSSPC_STAGNATED = 23
  integer, parameter, public :: HSSPC_INCONSISTENT = 24
  integer, parameter, public :: HSSPC_STOPPED = 30

  abstract interface
    ! Gets each step of hsspc_solve, from 0, with its relative residual. Setting halt ends the solve.
    subroutine hsspc_monitor(step, residual, halt)
      import :: c_double
      integer, intent(in) :: step
      real(c_double), intent(in) :: residual
      logical, intent(inout) :: halt
    end subroutine
  end interface

  integer, parameter :: REFUSAL_LENGTH = 160

  ! What the C library cannot keep for us.
  type :: fortran_state
    character(REFUSAL_LENGTH) :: refusal = ""
    procedure(hsspc_monitor), pointer, nopass :: monitor => null()
  end type

  ! A handle. Assignment makes another name for the same preconditioner.
  type :: hsspc_pc
    private
    type(c_ptr) :: handle = c_null_ptr
    type(fortran_state), pointer :: state => null()
  end type

  interface hsspc_set_matrix
    module procedure set_matrix, set_matrix_i64, set_matrix_complex, set_matrix_complex_i64
  end interface
  interface hsspc_set_matrix_coo
    module procedure set_coo, set_coo_i64, set_coo_complex, set_coo_complex_i64
  end interface
  interface hsspc_set_matrix_csc
    module procedure set_csc, set_csc_i64, set_csc_complex, set_csc_complex_i64
  end interface
  interface hsspc_set_values
    module procedure set_values, set_values_complex
  end interface
  interface hsspc_set_blocks
    module procedure set_blocks, set_blocks_i64, set_blocks_complex, set_blocks_complex_i64
    module procedure set_two_blocks, set_two_blocks_i64, set_two_blocks_complex, set_two_blocks_complex_i64
  end interface
  interface hsspc_set_auxiliary
    module procedure set_auxiliary, set_auxiliary_i64, set_auxiliary_complex, set_auxiliary_complex_i64
  end interface
  interface hsspc_set_pressure
    module procedure set_pressure, set_pressure_i64
  end interface
  interface hsspc_set_components
    module procedure set_components, set_components_i64
  end interface
  interface hsspc_set_null_space
    module procedure set_null_space, set_null_space_complex
  end interface
  interface hsspc_set_near_null_space
    module procedure set_near_null_space, set_near_null_space_complex
  end interface
  interface hsspc_apply
    module procedure apply, apply_complex, apply_in_place, apply_in_place_complex
  end interface
  interface hsspc_apply_transpose
    module procedure apply_transpose, apply_transpose_complex
    module procedure apply_transpose_in_place, apply_transpose_in_place_complex
  end interface
  interface hsspc_solve
    module procedure solve, solve_complex, solve_many, solve_many_complex
  end interface
  interface hsspc_solve_many
    module procedure solve_many, solve_many_complex
  end interface
  interface hsspc_save
    module procedure save_real, save_complex, save_without_rhs
  end interface

  interface
    ! Fills PETSc's PC of type PCSHELL. Only programs that call this need libhsspc_petsc.
    subroutine hsspc_petsc_fill_shell(pc, status) bind(C, name="hsspc_petsc_fill_shell_fortran")
      import :: c_int
      type(*), intent(in) :: pc
      integer(c_int), intent(out) :: status
    end subroutine
  end interface

  ! The C functions; the wrappers below give the arrays their types. Each has a body of its own, because gfortran 12
  ! forgets the value attributes of an interface that a procedure statement shares.
  interface
    integer(c_int) function c_create(pc) bind(C, name="hsspc_create")
      import
      type(c_ptr), intent(inout) :: pc
    end function
    integer(c_int) function c_destroy(pc) bind(C, name="hsspc_destroy")
      import
      type(c_ptr), intent(inout) :: pc
    end function
    integer(c_int) function c_clear_pressure(pc) bind(C, name="hsspc_clear_pressure")
      import
      type(c_ptr), value :: pc
    end function
    integer(c_int) function c_set_coordinates(pc, dimension, count, coordinates) bind(C, name="hsspc_set_coordinates")
      import
      type(c_ptr), value :: pc
      integer(c_int64_t), value :: dimension, count
      type(*), intent(in) :: coordinates(*)
    end function
    integer(c_int) function c_report_solve(pc, steps, converged) bind(C, name="hsspc_report_solve")
      import
      type(c_ptr), value :: pc
      integer(c_int64_t), value :: steps
      integer(c_int), value :: converged
    end function
    integer(c_int) function c_setup(pc) bind(C, name="hsspc_setup")
      import
      type(c_ptr), value :: pc
    end function
    integer(c_int) function c_set_matrix(pc, n, nnz, row_start, column, value, base) bind(C, name="hsspc_set_matrix")
      import
      type(c_ptr), value :: pc
      integer(c_int64_t), value :: n, nnz
      type(*), intent(in) :: row_start(*), column(*), value(*)
      integer(c_int), value :: base
    end function
    integer(c_int) function c_set_matrix_i64(pc, n, nnz, row_start, column, value, base) &
        bind(C, name="hsspc_set_matrix_i64")
      import
      type(c_ptr), value :: pc
      integer(c_int64_t), value :: n, nnz
      type(*), intent(in) :: row_start(*), column(*), value(*)
      integer(c_int), value :: base
    end function
    integer(c_int) function c_set_matrix_complex(pc, n, nnz, row_start, column, value, base) &
        bind(C, name="hsspc_set_matrix_complex")
      import
      type(c_ptr), value :: pc
      integer(c_int64_t), value :: n, nnz
      type(*), intent(in) :: row_start(*), column(*), value(*)
      integer(c_int), value :: base
    end function
    integer(c_int) function c_set_matrix_complex_i64(pc, n, nnz, row_start, column, value, base) &
        bind(C, name="hsspc_set_matrix_complex_i64")
      import
      type(c_ptr), value :: pc
      integer(c_int64_t), value :: n, nnz
      type(*), intent(in) :: row_start(*), column(*), value(*)
      integer(c_int), value :: base
    end function
    integer(c_int) function c_set_values(pc, nnz, value) bind(C, name="hsspc_set_values")
      import
      type(c_ptr), value :: pc
      integer(c_int64_t), value :: nnz
      type(*), intent(in) :: value(*)
    end function
    integer(c_int) function c_set_values_complex(pc, nnz, value) bind(C, name="hsspc_set_values_complex")
      import
      type(c_ptr), value :: pc
      integer(c_int64_t), value :: nnz
      type(*), intent(in) :: value(*)
    end function
    integer(c_int) function c_set_coo(pc, n, nnz, row, column, value, base) &
        bind(C, name="hsspc_set_matrix_coo")
      import
      type(c_ptr), value :: pc
      integer(c_int64_t), value :: n, nnz
      type(*), intent(in) :: row(*), column(*), value(*)
      integer(c_int), value :: base
    end function
    integer(c_int) function c_set_coo_i64(pc, n, nnz, row, column, value, base) &
        bind(C, name="hsspc_set_matrix_coo_i64")
      import
      type(c_ptr), value :: pc
      integer(c_int64_t), value :: n, nnz
      type(*), intent(in) :: row(*), column(*), value(*)
      integer(c_int), value :: base
    end function
    integer(c_int) function c_set_coo_complex(pc, n, nnz, row, column, value, base) &
        bind(C, name="hsspc_set_matrix_coo_complex")
      import
      type(c_ptr), value :: pc
      integer(c_int64_t), value :: n, nnz
      type(*), intent(in) :: row(*), column(*), value(*)
      integer(c_int), value :: base
    end function
    integer(c_int) function c_set_coo_complex_i64(pc, n, nnz, row, column, value, base) &
        bind(C, name="hsspc_set_matrix_coo_complex_i64")
      import
      type(c_ptr), value :: pc
      integer(c_int64_t), value :: n, nnz
      type(*), intent(in) :: row(*), column(*), value(*)
      integer(c_int), value :: base
    end function
    integer(c_int) function c_set_csc(pc, n, nnz, column_start, row, value, base) &
        bind(C, name="hsspc_set_matrix_csc")
      import
      type(c_ptr), value :: pc
      integer(c_int64_t), value :: n, nnz
      type(*), intent(in) :: column_start(*), row(*), value(*)
      integer(c_int), value :: base
    end function
    integer(c_int) function c_set_csc_i64(pc, n, nnz, column_start, row, value, base) &
        bind(C, name="hsspc_set_matrix_csc_i64")
      import
      type(c_ptr), value :: pc
      integer(c_int64_t), value :: n, nnz
      type(*), intent(in) :: column_start(*), row(*), value(*)
      integer(c_int), value :: base
    end function
    integer(c_int) function c_set_csc_complex(pc, n, nnz, column_start, row, value, base) &
        bind(C, name="hsspc_set_matrix_csc_complex")
      import
      type(c_ptr), value :: pc
      integer(c_int64_t), value :: n, nnz
      type(*), intent(in) :: column_start(*), row(*), value(*)
      integer(c_int), value :: base
    end function
    integer(c_int) function c_set_csc_complex_i64(pc, n, nnz, column_start, row, value, base) &
        bind(C, name="hsspc_set_matrix_csc_complex_i64")
      import
      type(c_ptr), value :: pc
      integer(c_int64_t), value :: n, nnz
      type(*), intent(in) :: column_start(*), row(*), value(*)
      integer(c_int), value :: base
    end function
    integer(c_int) function c_set_blocks(pc, n, m, a_nnz, a_row_start, a_column, a_value, &
        b_nnz, b_row_start, b_column, b_value, c_nnz, c_row_start, c_column, c_value, base) &
        bind(C, name="hsspc_set_blocks")
      import
      type(c_ptr), value :: pc
      integer(c_int64_t), value :: n, m, a_nnz, b_nnz, c_nnz
      type(*), intent(in) :: a_row_start(*), a_column(*), a_value(*), b_row_start(*), b_column(*), b_value(*)
      type(*), intent(in) :: c_row_start(*), c_column(*), c_value(*)
      integer(c_int), value :: base
    end function
    integer(c_int) function c_set_blocks_i64(pc, n, m, a_nnz, a_row_start, a_column, a_value, &
        b_nnz, b_row_start, b_column, b_value, c_nnz, c_row_start, c_column, c_value, base) &
        bind(C, name="hsspc_set_blocks_i64")
      import
      type(c_ptr), value :: pc
      integer(c_int64_t), value :: n, m, a_nnz, b_nnz, c_nnz
      type(*), intent(in) :: a_row_start(*), a_column(*), a_value(*), b_row_start(*), b_column(*), b_value(*)
      type(*), intent(in) :: c_row_start(*), c_column(*), c_value(*)
      integer(c_int), value :: base
    end function
    integer(c_int) function c_set_blocks_complex(pc, n, m, a_nnz, a_row_start, a_column, a_value, &
        b_nnz, b_row_start, b_column, b_value, c_nnz, c_row_start, c_column, c_value, base) &
        bind(C, name="hsspc_set_blocks_complex")
      import
      type(c_ptr), value :: pc
      integer(c_int64_t), value :: n, m, a_nnz, b_nnz, c_nnz
      type(*), intent(in) :: a_row_start(*), a_column(*), a_value(*), b_row_start(*), b_column(*), b_value(*)
      type(*), intent(in) :: c_row_start(*), c_column(*), c_value(*)
      integer(c_int), value :: base
    end function
    integer(c_int) function c_set_blocks_complex_i64(pc, n, m, a_nnz, a_row_start, a_column, a_value, &
        b_nnz, b_row_start, b_column, b_value, c_nnz, c_row_start, c_column, c_value, base) &
        bind(C, name="hsspc_set_blocks_complex_i64")
      import
      type(c_ptr), value :: pc
      integer(c_int64_t), value :: n, m, a_nnz, b_nnz, c_nnz
      type(*), intent(in) :: a_row_start(*), a_column(*), a_value(*), b_row_start(*), b_column(*), b_value(*)
      type(*), intent(in) :: c_row_start(*), c_column(*), c_value(*)
      integer(c_int), value :: base
    end function
    integer(c_int) function c_set_auxiliary(pc, role, n, nnz, row_start, column, value, base) &
        bind(C, name="hsspc_set_auxiliary")
      import
      type(c_ptr), value :: pc
      character(kind=c_char), intent(in) :: role(*)
      integer(c_int64_t), value :: n, nnz
      type(*), intent(in) :: row_start(*), column(*), value(*)
      integer(c_int), value :: base
    end function
    integer(c_int) function c_set_auxiliary_i64(pc, role, n, nnz, row_start, column, value, base) &
        bind(C, name="hsspc_set_auxiliary_i64")
      import
      type(c_ptr), value :: pc
      character(kind=c_char), intent(in) :: role(*)
      integer(c_int64_t), value :: n, nnz
      type(*), intent(in) :: row_start(*), column(*), value(*)
      integer(c_int), value :: base
    end function
    integer(c_int) function c_set_auxiliary_complex(pc, role, n, nnz, row_start, column, value, base) &
        bind(C, name="hsspc_set_auxiliary_complex")
      import
      type(c_ptr), value :: pc
      character(kind=c_char), intent(in) :: role(*)
      integer(c_int64_t), value :: n, nnz
      type(*), intent(in) :: row_start(*), column(*), value(*)
      integer(c_int), value :: base
    end function
    integer(c_int) function c_set_auxiliary_complex_i64(pc, role, n, nnz, row_start, column, value, base) &
        bind(C, name="hsspc_set_auxiliary_complex_i64")
      import
      type(c_ptr), value :: pc
      character(kind=c_char), intent(in) :: role(*)
      integer(c_int64_t), value :: n, nnz
      type(*), intent(in) :: row_start(*), column(*), value(*)
      integer(c_int), value :: base
    end function
    integer(c_int) function c_set_pressure(pc, count, list, base) bind(C, name="hsspc_set_pressure")
      import
      type(c_ptr), value :: pc
      integer(c_int64_t), value :: count
      type(*), intent(in) :: list(*)
      integer(c_int), value :: base
    end function
    integer(c_int) function c_set_pressure_i64(pc, count, list, base) bind(C, name="hsspc_set_pressure_i64")
      import
      type(c_ptr), value :: pc
      integer(c_int64_t), value :: count
      type(*), intent(in) :: list(*)
      integer(c_int), value :: base
    end function
    integer(c_int) function c_set_components(pc, count, list, base) bind(C, name="hsspc_set_components")
      import
      type(c_ptr), value :: pc
      integer(c_int64_t), value :: count
      type(*), intent(in) :: list(*)
      integer(c_int), value :: base
    end function
    integer(c_int) function c_set_components_i64(pc, count, list, base) bind(C, name="hsspc_set_components_i64")
      import
      type(c_ptr), value :: pc
      integer(c_int64_t), value :: count
      type(*), intent(in) :: list(*)
      integer(c_int), value :: base
    end function
    integer(c_int) function c_set_null_space(pc, n, count, vectors) bind(C, name="hsspc_set_null_space")
      import
      type(c_ptr), value :: pc
      integer(c_int64_t), value :: n, count
      type(*), intent(in) :: vectors(*)
    end function
    integer(c_int) function c_set_null_space_complex(pc, n, count, vectors) bind(C, name="hsspc_set_null_space_complex")
      import
      type(c_ptr), value :: pc
      integer(c_int64_t), value :: n, count
      type(*), intent(in) :: vectors(*)
    end function
    integer(c_int) function c_set_near_null_space(pc, n, count, vectors) bind(C, name="hsspc_set_near_null_space")
      import
      type(c_ptr), value :: pc
      integer(c_int64_t), value :: n, count
      type(*), intent(in) :: vectors(*)
    end function
    integer(c_int) function c_set_near_null_space_complex(pc, n, count, vectors) &
        bind(C, name="hsspc_set_near_null_space_complex")
      import
      type(c_ptr), value :: pc
      integer(c_int64_t), value :: n, count
      type(*), intent(in) :: vectors(*)
    end function
    integer(c_int) function c_apply(pc, n, input, output) bind(C, name="hsspc_apply")
      import
      type(c_ptr), value :: pc
      integer(c_int64_t), value :: n
      type(*) :: input(*), output(*)
    end function
    integer(c_int) function c_apply_complex(pc, n, input, output) bind(C, name="hsspc_apply_complex")
      import
      type(c_ptr), value :: pc
      integer(c_int64_t), value :: n
      type(*) :: input(*), output(*)
    end function
    integer(c_int) function c_apply_transpose(pc, n, input, output) bind(C, name="hsspc_apply_transpose")
      import
      type(c_ptr), value :: pc
      integer(c_int64_t), value :: n
      type(*) :: input(*), output(*)
    end function
    integer(c_int) function c_apply_transpose_complex(pc, n, input, output) &
        bind(C, name="hsspc_apply_transpose_complex")
      import
      type(c_ptr), value :: pc
      integer(c_int64_t), value :: n
      type(*) :: input(*), output(*)
    end function
    integer(c_int) function c_solve(pc, n, input, output) bind(C, name="hsspc_solve")
      import
      type(c_ptr), value :: pc
      integer(c_int64_t), value :: n
      type(*) :: input(*), output(*)
    end function
    integer(c_int) function c_solve_complex(pc, n, input, output) bind(C, name="hsspc_solve_complex")
      import
      type(c_ptr), value :: pc
      integer(c_int64_t), value :: n
      type(*) :: input(*), output(*)
    end function
    integer(c_int) function c_solve_many(pc, n, count, b, ldb, x, ldx) bind(C, name="hsspc_solve_many")
      import
      type(c_ptr), value :: pc
      integer(c_int64_t), value :: n, count, ldb, ldx
      type(*) :: b(*), x(*)
    end function
    integer(c_int) function c_solve_many_complex(pc, n, count, b, ldb, x, ldx) bind(C, name="hsspc_solve_many_complex")
      import
      type(c_ptr), value :: pc
      integer(c_int64_t), value :: n, count, ldb, ldx
      type(*) :: b(*), x(*)
    end function
    integer(c_int) function c_set_option(pc, name, value) bind(C, name="hsspc_set_option")
      import
      type(c_ptr), value :: pc
      character(kind=c_char), intent(in) :: name(*), value(*)
    end function
    integer(c_int) function c_get_option(pc, name, value) bind(C, name="hsspc_get_option")
      import
      type(c_ptr), value :: pc
      character(kind=c_char), intent(in) :: name(*)
      type(c_ptr), intent(inout) :: value
    end function
    integer(c_int) function hsspc_option_count() bind(C, name="hsspc_option_count")
      import
    end function
    integer(c_int) function c_describe_option(pc, index, name, group, accepts, default_value, help) &
        bind(C, name="hsspc_describe_option")
      import
      type(c_ptr), value :: pc
      integer(c_int), value :: index
      type(c_ptr), intent(inout) :: name, group, accepts, default_value, help
    end function
    integer(c_int) function c_clear_auxiliary(pc, role) bind(C, name="hsspc_clear_auxiliary")
      import
      type(c_ptr), value :: pc
      character(kind=c_char), intent(in) :: role(*)
    end function
    integer(c_int) function c_set_monitor(pc, monitor, context) bind(C, name="hsspc_set_monitor")
      import
      type(c_ptr), value :: pc, context
      type(c_funptr), value :: monitor
    end function
    integer(c_int) function c_view(pc, text) bind(C, name="hsspc_view")
      import
      type(c_ptr), value :: pc
      type(c_ptr), intent(inout) :: text
    end function
    integer(c_int) function c_get_statistic(pc, name, value) bind(C, name="hsspc_get_statistic")
      import
      type(c_ptr), value :: pc
      character(kind=c_char), intent(in) :: name(*)
      real(c_double), intent(inout) :: value
    end function
    integer(c_int) function c_get_history(pc, count, residual) bind(C, name="hsspc_get_history")
      import
      type(c_ptr), value :: pc
      integer(c_int64_t), intent(inout) :: count
      type(c_ptr), intent(inout) :: residual
    end function
    integer(c_int) function c_save(pc, folder, n, b) bind(C, name="hsspc_save")
      import
      type(c_ptr), value :: pc
      character(kind=c_char), intent(in) :: folder(*)
      integer(c_int64_t), value :: n
      type(*), intent(in), optional :: b(*)
    end function
    integer(c_int) function c_save_complex(pc, folder, n, b) bind(C, name="hsspc_save_complex")
      import
      type(c_ptr), value :: pc
      character(kind=c_char), intent(in) :: folder(*)
      integer(c_int64_t), value :: n
      type(*), intent(in), optional :: b(*)
    end function
    pure type(c_ptr) function c_last_error(pc) bind(C, name="hsspc_last_error")
      import
      type(c_ptr), value :: pc
    end function
    pure type(c_ptr) function c_status_name(status) bind(C, name="hsspc_status_name")
      import
      integer(c_int), value :: status
    end function
    pure type(c_ptr) function c_version() bind(C, name="hsspc_version")
      import
    end function
    pure integer(c_size_t) function c_length(text) bind(C, name="strlen")
      import
      type(c_ptr), value :: text
    end function
  end interface

contains

  ! Makes a handle with default options.
  subroutine hsspc_create(pc, status)
    type(hsspc_pc), intent(out) :: pc
    integer, intent(out) :: status
    status = c_create(pc%handle)
    if (status == HSSPC_SUCCESS) allocate (pc%state)
  end subroutine

  ! Frees the handle. Does nothing if there is none.
  subroutine hsspc_destroy(pc, status)
    type(hsspc_pc), intent(inout) :: pc
    integer, intent(out) :: status
    status = c_destroy(pc%handle)
    if (status == HSSPC_SUCCESS .and. associated(pc%state)) deallocate (pc%state)
  end subroutine

  subroutine hsspc_set_option(pc, name, value, status)
    type(hsspc_pc), intent(in) :: pc
    character(*), intent(in) :: name, value
    integer, intent(out) :: status
    status = c_set_option(enter(pc), to_c(name), to_c(value))
  end subroutine

  subroutine hsspc_get_option(pc, name, value, status)
    type(hsspc_pc), intent(in) :: pc
    character(*), intent(in) :: name
    character(:), allocatable, intent(out) :: value
    integer, intent(out) :: status
    type(c_ptr) :: text
    text = c_null_ptr
    status = c_get_option(enter(pc), to_c(name), text)
    call from_c(text, value)
  end subroutine

  ! Describes option number index, from 1 to hsspc_option_count().
  subroutine hsspc_describe_option(pc, index, name, group, accepts, default_value, help, status)
    type(hsspc_pc), intent(in) :: pc
    integer, intent(in) :: index
    character(:), allocatable, intent(out) :: name, group, accepts, default_value, help
    integer, intent(out) :: status
    type(c_ptr) :: text(5)
    character(REFUSAL_LENGTH) :: message
    text = c_null_ptr
    status = c_describe_option(enter(pc), int(index - 1, c_int), text(1), text(2), text(3), text(4), text(5))
    if (status == HSSPC_INVALID_INPUT) then
      write (message, "(2(a, i0))") "there is no option number ", index, "; they run from 1 to ", hsspc_option_count()
      if (associated(pc%state)) pc%state%refusal = message
    end if
    call from_c(text(1), name)
    call from_c(text(2), group)
    call from_c(text(3), accepts)
    call from_c(text(4), default_value)
    call from_c(text(5), help)
  end subroutine

  subroutine set_matrix(pc, row_start, column, value, status, index_base)
    type(hsspc_pc), intent(in) :: pc
    integer(c_int32_t), intent(in), contiguous :: row_start(:), column(:)
    real(c_double), intent(in), contiguous :: value(:)
    integer, intent(out) :: status
    integer, intent(in), optional :: index_base
    if (differ(pc, "column", column, "value", value, status)) return
    status = c_set_matrix(enter(pc), &
      items(row_start) - 1, items(value), row_start, column, value, base(index_base))
  end subroutine

  subroutine set_matrix_i64(pc, row_start, column, value, status, index_base)
    type(hsspc_pc), intent(in) :: pc
    integer(c_int64_t), intent(in), contiguous :: row_start(:), column(:)
    real(c_double), intent(in), contiguous :: value(:)
    integer, intent(out) :: status
    integer, intent(in), optional :: index_base
    if (differ(pc, "column", column, "value", value, status)) return
    status = c_set_matrix_i64(enter(pc), &
      items(row_start) - 1, items(value), row_start, column, value, base(index_base))
  end subroutine

  subroutine set_matrix_complex(pc, row_start, column, value, status, index_base)
    type(hsspc_pc), intent(in) :: pc
    integer(c_int32_t), intent(in), contiguous :: row_start(:), column(:)
    complex(c_double), intent(in), contiguous :: value(:)
    integer, intent(out) :: status
    integer, intent(in), optional :: index_base
    if (differ(pc, "column", column, "value", value, status)) return
    status = c_set_matrix_complex(enter(pc), &
      items(row_start) - 1, items(value), row_start, column, value, base(index_base))
  end subroutine

  subroutine set_matrix_complex_i64(pc, row_start, column, value, status, index_base)
    type(hsspc_pc), intent(in) :: pc
    integer(c_int64_t), intent(in), contiguous :: row_start(:), column(:)
    complex(c_double), intent(in), contiguous :: value(:)
    integer, intent(out) :: status
    integer, intent(in), optional :: index_base
    if (differ(pc, "column", column, "value", value, status)) return
    status = c_set_matrix_complex_i64(enter(pc), &
      items(row_start) - 1, items(value), row_start, column, value, base(index_base))
  end subroutine

  subroutine set_values(pc, value, status)
    type(hsspc_pc), intent(in) :: pc
    real(c_double), intent(in), contiguous :: value(:)
    integer, intent(out) :: status
    status = c_set_values(enter(pc), items(value), value)
  end subroutine

  subroutine set_values_complex(pc, value, status)
    type(hsspc_pc), intent(in) :: pc
    complex(c_double), intent(in), contiguous :: value(:)
    integer, intent(out) :: status
    status = c_set_values_complex(enter(pc), items(value), value)
  end subroutine

  subroutine set_coo(pc, n, row, column, value, status, index_base)
    type(hsspc_pc), intent(in) :: pc
    integer(c_int32_t), intent(in) :: n
    integer(c_int32_t), intent(in), contiguous :: row(:), column(:)
    real(c_double), intent(in), contiguous :: value(:)
    integer, intent(out) :: status
    integer, intent(in), optional :: index_base
    if (differ(pc, "row", row, "value", value, status)) return
    if (differ(pc, "column", column, "value", value, status)) return
    status = c_set_coo(enter(pc), int(n, c_int64_t), items(value), row, column, value, base(index_base))
  end subroutine

  subroutine set_coo_i64(pc, n, row, column, value, status, index_base)
    type(hsspc_pc), intent(in) :: pc
    integer(c_int64_t), intent(in) :: n
    integer(c_int64_t), intent(in), contiguous :: row(:), column(:)
    real(c_double), intent(in), contiguous :: value(:)
    integer, intent(out) :: status
    integer, intent(in), optional :: index_base
    if (differ(pc, "row", row, "value", value, status)) return
    if (differ(pc, "column", column, "value", value, status)) return
    status = c_set_coo_i64(enter(pc), n, items(value), row, column, value, base(index_base))
  end subroutine

  subroutine set_coo_complex(pc, n, row, column, value, status, index_base)
    type(hsspc_pc), intent(in) :: pc
    integer(c_int32_t), intent(in) :: n
    integer(c_int32_t), intent(in), contiguous :: row(:), column(:)
    complex(c_double), intent(in), contiguous :: value(:)
    integer, intent(out) :: status
    integer, intent(in), optional :: index_base
    if (differ(pc, "row", row, "value", value, status)) return
    if (differ(pc, "column", column, "value", value, status)) return
    status = c_set_coo_complex(enter(pc), int(n, c_int64_t), items(value), row, column, value, base(index_base))
  end subroutine

  subroutine set_coo_complex_i64(pc, n, row, column, value, status, index_base)
    type(hsspc_pc), intent(in) :: pc
    integer(c_int64_t), intent(in) :: n
    integer(c_int64_t), intent(in), contiguous :: row(:), column(:)
    complex(c_double), intent(in), contiguous :: value(:)
    integer, intent(out) :: status
    integer, intent(in), optional :: index_base
    if (differ(pc, "row", row, "value", value, status)) return
    if (differ(pc, "column", column, "value", value, status)) return
    status = c_set_coo_complex_i64(enter(pc), n, items(value), row, column, value, base(index_base))
  end subroutine

  subroutine set_csc(pc, column_start, row, value, status, index_base)
    type(hsspc_pc), intent(in) :: pc
    integer(c_int32_t), intent(in), contiguous :: column_start(:), row(:)
    real(c_double), intent(in), contiguous :: value(:)
    integer, intent(out) :: status
    integer, intent(in), optional :: index_base
    if (differ(pc, "row", row, "value", value, status)) return
    status = c_set_csc(enter(pc), &
      items(column_start) - 1, items(value), column_start, row, value, base(index_base))
  end subroutine

  subroutine set_csc_i64(pc, column_start, row, value, status, index_base)
    type(hsspc_pc), intent(in) :: pc
    integer(c_int64_t), intent(in), contiguous :: column_start(:), row(:)
    real(c_double), intent(in), contiguous :: value(:)
    integer, intent(out) :: status
    integer, intent(in), optional :: index_base
    if (differ(pc, "row", row, "value", value, status)) return
    status = c_set_csc_i64(enter(pc), &
      items(column_start) - 1, items(value), column_start, row, value, base(index_base))
  end subroutine

  subroutine set_csc_complex(pc, column_start, row, value, status, index_base)
    type(hsspc_pc), intent(in) :: pc
    integer(c_int32_t), intent(in), contiguous :: column_start(:), row(:)
    complex(c_double), intent(in), contiguous :: value(:)
    integer, intent(out) :: status
    integer, intent(in), optional :: index_base
    if (differ(pc, "row", row, "value", value, status)) return
    status = c_set_csc_complex(enter(pc), &
      items(column_start) - 1, items(value), column_start, row, value, base(index_base))
  end subroutine

  subroutine set_csc_complex_i64(pc, column_start, row, value, status, index_base)
    type(hsspc_pc), intent(in) :: pc
    integer(c_int64_t), intent(in), contiguous :: column_start(:), row(:)
    complex(c_double), intent(in), contiguous :: value(:)
    integer, intent(out) :: status
    integer, intent(in), optional :: index_base
    if (differ(pc, "row", row, "value", value, status)) return
    status = c_set_csc_complex_i64(enter(pc), &
      items(column_start) - 1, items(value), column_start, row, value, base(index_base))
  end subroutine

  subroutine set_blocks(pc, a_row_start, a_column, a_value, b_row_start, b_column, b_value, &
      c_row_start, c_column, c_value, status, index_base)
    type(hsspc_pc), intent(in) :: pc
    integer(c_int32_t), intent(in), contiguous :: a_row_start(:), b_row_start(:), c_row_start(:)
    integer(c_int32_t), intent(in), contiguous :: a_column(:), b_column(:), c_column(:)
    real(c_double), intent(in), contiguous :: a_value(:), b_value(:), c_value(:)
    integer, intent(out) :: status
    integer, intent(in), optional :: index_base
    if (blocks_differ(pc, a_column, a_value, b_row_start, b_column, b_value, c_row_start, c_column, c_value, status)) &
      return
    status = c_set_blocks(enter(pc), items(a_row_start) - 1, items(b_row_start) - 1, &
      items(a_value), a_row_start, a_column, a_value, items(b_value), b_row_start, b_column, b_value, &
      items(c_value), c_row_start, c_column, c_value, base(index_base))
  end subroutine

  subroutine set_two_blocks(pc, a_row_start, a_column, a_value, b_row_start, b_column, b_value, &
      status, index_base)
    type(hsspc_pc), intent(in) :: pc
    integer(c_int32_t), intent(in), contiguous :: a_row_start(:), a_column(:), b_row_start(:), b_column(:)
    real(c_double), intent(in), contiguous :: a_value(:), b_value(:)
    integer, intent(out) :: status
    integer, intent(in), optional :: index_base
    call set_blocks(pc, a_row_start, a_column, a_value, b_row_start, b_column, b_value, &
      0*b_row_start + base(index_base), b_column(:0), b_value(:0), status, index_base)
  end subroutine

  subroutine set_blocks_i64(pc, a_row_start, a_column, a_value, b_row_start, b_column, b_value, &
      c_row_start, c_column, c_value, status, index_base)
    type(hsspc_pc), intent(in) :: pc
    integer(c_int64_t), intent(in), contiguous :: a_row_start(:), b_row_start(:), c_row_start(:)
    integer(c_int64_t), intent(in), contiguous :: a_column(:), b_column(:), c_column(:)
    real(c_double), intent(in), contiguous :: a_value(:), b_value(:), c_value(:)
    integer, intent(out) :: status
    integer, intent(in), optional :: index_base
    if (blocks_differ(pc, a_column, a_value, b_row_start, b_column, b_value, c_row_start, c_column, c_value, status)) &
      return
    status = c_set_blocks_i64(enter(pc), items(a_row_start) - 1, items(b_row_start) - 1, &
      items(a_value), a_row_start, a_column, a_value, items(b_value), b_row_start, b_column, b_value, &
      items(c_value), c_row_start, c_column, c_value, base(index_base))
  end subroutine

  subroutine set_two_blocks_i64(pc, a_row_start, a_column, a_value, b_row_start, b_column, b_value, &
      status, index_base)
    type(hsspc_pc), intent(in) :: pc
    integer(c_int64_t), intent(in), contiguous :: a_row_start(:), a_column(:), b_row_start(:), b_column(:)
    real(c_double), intent(in), contiguous :: a_value(:), b_value(:)
    integer, intent(out) :: status
    integer, intent(in), optional :: index_base
    call set_blocks_i64(pc, a_row_start, a_column, a_value, b_row_start, b_column, b_value, &
      0*b_row_start + base(index_base), b_column(:0), b_value(:0), status, index_base)
  end subroutine

  subroutine set_blocks_complex(pc, a_row_start, a_column, a_value, b_row_start, b_column, b_value, &
      c_row_start, c_column, c_value, status, index_base)
    type(hsspc_pc), intent(in) :: pc
    integer(c_int32_t), intent(in), contiguous :: a_row_start(:), b_row_start(:), c_row_start(:)
    integer(c_int32_t), intent(in), contiguous :: a_column(:), b_column(:), c_column(:)
    complex(c_double), intent(in), contiguous :: a_value(:), b_value(:), c_value(:)
    integer, intent(out) :: status
    integer, intent(in), optional :: index_base
    if (blocks_differ(pc, a_column, a_value, b_row_start, b_column, b_value, c_row_start, c_column, c_value, status)) &
      return
    status = c_set_blocks_complex(enter(pc), items(a_row_start) - 1, items(b_row_start) - 1, &
      items(a_value), a_row_start, a_column, a_value, items(b_value), b_row_start, b_column, b_value, &
      items(c_value), c_row_start, c_column, c_value, base(index_base))
  end subroutine

  subroutine set_two_blocks_complex(pc, a_row_start, a_column, a_value, b_row_start, b_column, b_value, &
      status, index_base)
    type(hsspc_pc), intent(in) :: pc
    integer(c_int32_t), intent(in), contiguous :: a_row_start(:), a_column(:), b_row_start(:), b_column(:)
    complex(c_double), intent(in), contiguous :: a_value(:), b_value(:)
    integer, intent(out) :: status
    integer, intent(in), optional :: index_base
    call set_blocks_complex(pc, a_row_start, a_column, a_value, b_row_start, b_column, b_value, &
      0*b_row_start + base(index_base), b_column(:0), b_value(:0), status, index_base)
  end subroutine

  subroutine set_blocks_complex_i64(pc, a_row_start, a_column, a_value, b_row_start, b_column, b_value, &
      c_row_start, c_column, c_value, status, index_base)
    type(hsspc_pc), intent(in) :: pc
    integer(c_int64_t), intent(in), contiguous :: a_row_start(:), b_row_start(:), c_row_start(:)
    integer(c_int64_t), intent(in), contiguous :: a_column(:), b_column(:), c_column(:)
    complex(c_double), intent(in), contiguous :: a_value(:), b_value(:), c_value(:)
    integer, intent(out) :: status
    integer, intent(in), optional :: index_base
    if (blocks_differ(pc, a_column, a_value, b_row_start, b_column, b_value, c_row_start, c_column, c_value, status)) &
      return
    status = c_set_blocks_complex_i64(enter(pc), items(a_row_start) - 1, items(b_row_start) - 1, &
      items(a_value), a_row_start, a_column, a_value, items(b_value), b_row_start, b_column, b_value, &
      items(c_value), c_row_start, c_column, c_value, base(index_base))
  end subroutine

  subroutine set_two_blocks_complex_i64(pc, a_row_start, a_column, a_value, b_row_start, b_column, b_value, &
      status, index_base)
    type(hsspc_pc), intent(in) :: pc
    integer(c_int64_t), intent(in), contiguous :: a_row_start(:), a_column(:), b_row_start(:), b_column(:)
    complex(c_double), intent(in), contiguous :: a_value(:), b_value(:)
    integer, intent(out) :: status
    integer, intent(in), optional :: index_base
    call set_blocks_complex_i64(pc, a_row_start, a_column, a_value, b_row_start, b_column, b_value, &
      0*b_row_start + base(index_base), b_column(:0), b_value(:0), status, index_base)
  end subroutine

  subroutine set_auxiliary(pc, role, row_start, column, value, status, index_base)
    type(hsspc_pc), intent(in) :: pc
    character(*), intent(in) :: role
    integer(c_int32_t), intent(in), contiguous :: row_start(:), column(:)
    real(c_double), intent(in), contiguous :: value(:)
    integer, intent(out) :: status
    integer, intent(in), optional :: index_base
    if (differ(pc, "column", column, "value", value, status)) return
    status = c_set_auxiliary(enter(pc), to_c(role), &
      items(row_start) - 1, items(value), row_start, column, value, base(index_base))
  end subroutine

  subroutine set_auxiliary_i64(pc, role, row_start, column, value, status, index_base)
    type(hsspc_pc), intent(in) :: pc
    character(*), intent(in) :: role
    integer(c_int64_t), intent(in), contiguous :: row_start(:), column(:)
    real(c_double), intent(in), contiguous :: value(:)
    integer, intent(out) :: status
    integer, intent(in), optional :: index_base
    if (differ(pc, "column", column, "value", value, status)) return
    status = c_set_auxiliary_i64(enter(pc), to_c(role), &
      items(row_start) - 1, items(value), row_start, column, value, base(index_base))
  end subroutine

  subroutine set_auxiliary_complex(pc, role, row_start, column, value, status, index_base)
    type(hsspc_pc), intent(in) :: pc
    character(*), intent(in) :: role
    integer(c_int32_t), intent(in), contiguous :: row_start(:), column(:)
    complex(c_double), intent(in), contiguous :: value(:)
    integer, intent(out) :: status
    integer, intent(in), optional :: index_base
    if (differ(pc, "column", column, "value", value, status)) return
    status = c_set_auxiliary_complex(enter(pc), to_c(role), &
      items(row_start) - 1, items(value), row_start, column, value, base(index_base))
  end subroutine

  subroutine set_auxiliary_complex_i64(pc, role, row_start, column, value, status, index_base)
    type(hsspc_pc), intent(in) :: pc
    character(*), intent(in) :: role
    integer(c_int64_t), intent(in), contiguous :: row_start(:), column(:)
    complex(c_double), intent(in), contiguous :: value(:)
    integer, intent(out) :: status
    integer, intent(in), optional :: index_base
    if (differ(pc, "column", column, "value", value, status)) return
    status = c_set_auxiliary_complex_i64(enter(pc), to_c(role), &
      items(row_start) - 1, items(value), row_start, column, value, base(index_base))
  end subroutine

  subroutine hsspc_clear_auxiliary(pc, role, status)
    type(hsspc_pc), intent(in) :: pc
    character(*), intent(in) :: role
    integer, intent(out) :: status
    status = c_clear_auxiliary(enter(pc), to_c(role))
  end subroutine

  subroutine set_pressure(pc, index, status, index_base)
    type(hsspc_pc), intent(in) :: pc
    integer(c_int32_t), intent(in), contiguous :: index(:)
    integer, intent(out) :: status
    integer, intent(in), optional :: index_base
    status = c_set_pressure(enter(pc), items(index), index, base(index_base))
  end subroutine

  subroutine set_pressure_i64(pc, index, status, index_base)
    type(hsspc_pc), intent(in) :: pc
    integer(c_int64_t), intent(in), contiguous :: index(:)
    integer, intent(out) :: status
    integer, intent(in), optional :: index_base
    status = c_set_pressure_i64(enter(pc), items(index), index, base(index_base))
  end subroutine

  subroutine hsspc_clear_pressure(pc, status)
    type(hsspc_pc), intent(in) :: pc
    integer, intent(out) :: status
    status = c_clear_pressure(enter(pc))
  end subroutine

  subroutine set_components(pc, label, status, index_base)
    type(hsspc_pc), intent(in) :: pc
    integer(c_int32_t), intent(in), contiguous :: label(:)
    integer, intent(out) :: status
    integer, intent(in), optional :: index_base
    status = c_set_components(enter(pc), items(label), label, base(index_base))
  end subroutine

  subroutine set_components_i64(pc, label, status, index_base)
    type(hsspc_pc), intent(in) :: pc
    integer(c_int64_t), intent(in), contiguous :: label(:)
    integer, intent(out) :: status
    integer, intent(in), optional :: index_base
    status = c_set_components_i64(enter(pc), items(label), label, base(index_base))
  end subroutine

  subroutine set_null_space(pc, vectors, status)
    type(hsspc_pc), intent(in) :: pc
    real(c_double), intent(in), contiguous :: vectors(:, :)
    integer, intent(out) :: status
    status = c_set_null_space(enter(pc), size(vectors, 1, c_int64_t), size(vectors, 2, c_int64_t), vectors)
  end subroutine

  subroutine set_null_space_complex(pc, vectors, status)
    type(hsspc_pc), intent(in) :: pc
    complex(c_double), intent(in), contiguous :: vectors(:, :)
    integer, intent(out) :: status
    status = c_set_null_space_complex(enter(pc), size(vectors, 1, c_int64_t), size(vectors, 2, c_int64_t), vectors)
  end subroutine

  subroutine set_near_null_space(pc, vectors, status)
    type(hsspc_pc), intent(in) :: pc
    real(c_double), intent(in), contiguous :: vectors(:, :)
    integer, intent(out) :: status
    status = c_set_near_null_space(enter(pc), size(vectors, 1, c_int64_t), size(vectors, 2, c_int64_t), vectors)
  end subroutine

  subroutine set_near_null_space_complex(pc, vectors, status)
    type(hsspc_pc), intent(in) :: pc
    complex(c_double), intent(in), contiguous :: vectors(:, :)
    integer, intent(out) :: status
    status = c_set_near_null_space_complex(enter(pc), size(vectors, 1, c_int64_t), size(vectors, 2, c_int64_t), vectors)
  end subroutine

  subroutine hsspc_set_coordinates(pc, points, status)
    type(hsspc_pc), intent(in) :: pc
    real(c_double), intent(in), contiguous :: points(:, :)
    integer, intent(out) :: status
    status = c_set_coordinates(enter(pc), size(points, 1, c_int64_t), size(points, 2, c_int64_t), points)
  end subroutine

  subroutine hsspc_report_solve(pc, steps, converged, status)
    type(hsspc_pc), intent(in) :: pc
    integer, intent(in) :: steps
    logical, intent(in) :: converged
    integer, intent(out) :: status
    status = c_report_solve(enter(pc), int(steps, c_int64_t), merge(1_c_int, 0_c_int, converged))
  end subroutine

  subroutine hsspc_setup(pc, status)
    type(hsspc_pc), intent(in) :: pc
    integer, intent(out) :: status
    status = c_setup(enter(pc))
  end subroutine

  subroutine apply(pc, r, z, status)
    type(hsspc_pc), intent(in) :: pc
    real(c_double), intent(in), contiguous :: r(:)
    real(c_double), intent(inout), contiguous :: z(:)
    integer, intent(out) :: status
    if (differ(pc, "r", r, "z", z, status)) return
    status = c_apply(enter(pc), items(r), r, z)
  end subroutine

  subroutine apply_complex(pc, r, z, status)
    type(hsspc_pc), intent(in) :: pc
    complex(c_double), intent(in), contiguous :: r(:)
    complex(c_double), intent(inout), contiguous :: z(:)
    integer, intent(out) :: status
    if (differ(pc, "r", r, "z", z, status)) return
    status = c_apply_complex(enter(pc), items(r), r, z)
  end subroutine

  subroutine apply_in_place(pc, z, status)
    type(hsspc_pc), intent(in) :: pc
    real(c_double), intent(inout), contiguous :: z(:)
    integer, intent(out) :: status
    status = c_apply(enter(pc), items(z), z, z)
  end subroutine

  subroutine apply_in_place_complex(pc, z, status)
    type(hsspc_pc), intent(in) :: pc
    complex(c_double), intent(inout), contiguous :: z(:)
    integer, intent(out) :: status
    status = c_apply_complex(enter(pc), items(z), z, z)
  end subroutine

  subroutine apply_transpose(pc, r, z, status)
    type(hsspc_pc), intent(in) :: pc
    real(c_double), intent(in), contiguous :: r(:)
    real(c_double), intent(inout), contiguous :: z(:)
    integer, intent(out) :: status
    if (differ(pc, "r", r, "z", z, status)) return
    status = c_apply_transpose(enter(pc), items(r), r, z)
  end subroutine

  subroutine apply_transpose_complex(pc, r, z, status)
    type(hsspc_pc), intent(in) :: pc
    complex(c_double), intent(in), contiguous :: r(:)
    complex(c_double), intent(inout), contiguous :: z(:)
    integer, intent(out) :: status
    if (differ(pc, "r", r, "z", z, status)) return
    status = c_apply_transpose_complex(enter(pc), items(r), r, z)
  end subroutine

  subroutine apply_transpose_in_place(pc, z, status)
    type(hsspc_pc), intent(in) :: pc
    real(c_double), intent(inout), contiguous :: z(:)
    integer, intent(out) :: status
    status = c_apply_transpose(enter(pc), items(z), z, z)
  end subroutine

  subroutine apply_transpose_in_place_complex(pc, z, status)
    type(hsspc_pc), intent(in) :: pc
    complex(c_double), intent(inout), contiguous :: z(:)
    integer, intent(out) :: status
    status = c_apply_transpose_complex(enter(pc), items(z), z, z)
  end subroutine

  subroutine solve(pc, b, x, status)
    type(hsspc_pc), intent(in) :: pc
    real(c_double), intent(in), contiguous :: b(:)
    real(c_double), intent(inout), contiguous :: x(:)
    integer, intent(out) :: status
    if (differ(pc, "b", b, "x", x, status)) return
    status = c_solve(enter(pc), items(b), b, x)
  end subroutine

  subroutine solve_complex(pc, b, x, status)
    type(hsspc_pc), intent(in) :: pc
    complex(c_double), intent(in), contiguous :: b(:)
    complex(c_double), intent(inout), contiguous :: x(:)
    integer, intent(out) :: status
    if (differ(pc, "b", b, "x", x, status)) return
    status = c_solve_complex(enter(pc), items(b), b, x)
  end subroutine

  subroutine solve_many(pc, b, x, status)
    type(hsspc_pc), intent(in) :: pc
    real(c_double), intent(in), contiguous :: b(:, :)
    real(c_double), intent(inout), contiguous :: x(:, :)
    integer, intent(out) :: status
    integer(c_int64_t) :: extent(2)
    extent = shape(b, c_int64_t)
    if (shapes_differ(pc, extent, shape(x, c_int64_t), status)) return
    status = c_solve_many(enter(pc), extent(1), extent(2), b, extent(1), x, extent(1))
  end subroutine

  subroutine solve_many_complex(pc, b, x, status)
    type(hsspc_pc), intent(in) :: pc
    complex(c_double), intent(in), contiguous :: b(:, :)
    complex(c_double), intent(inout), contiguous :: x(:, :)
    integer, intent(out) :: status
    integer(c_int64_t) :: extent(2)
    extent = shape(b, c_int64_t)
    if (shapes_differ(pc, extent, shape(x, c_int64_t), status)) return
    status = c_solve_many_complex(enter(pc), extent(1), extent(2), b, extent(1), x, extent(1))
  end subroutine

  ! The monitor must outlive the solves that call it.
  subroutine hsspc_set_monitor(pc, monitor, status)
    type(hsspc_pc), intent(in) :: pc
    procedure(hsspc_monitor) :: monitor
    integer, intent(out) :: status
    status = HSSPC_INVALID_INPUT
    if (associated(pc%state)) status = c_set_monitor(enter(pc), c_funloc(call_monitor), c_loc(pc%state))
    if (status == HSSPC_SUCCESS) pc%state%monitor => monitor
  end subroutine

  subroutine hsspc_clear_monitor(pc, status)
    type(hsspc_pc), intent(in) :: pc
    integer, intent(out) :: status
    status = c_set_monitor(enter(pc), c_null_funptr, c_null_ptr)
  end subroutine

  recursive integer(c_int) function call_monitor(context, step, residual) bind(C, name="hsspc_fortran_monitor")
    type(c_ptr), value :: context
    integer(c_int64_t), value :: step
    real(c_double), value :: residual
    type(fortran_state), pointer :: state
    logical :: halt
    call c_f_pointer(context, state)
    halt = .false.
    call state%monitor(int(step), residual, halt)
    call_monitor = merge(1_c_int, 0_c_int, halt)
  end function

  ! The lines of the text end with new_line("a").
  subroutine hsspc_view(pc, text, status)
    type(hsspc_pc), intent(in) :: pc
    character(:), allocatable, intent(out) :: text
    integer, intent(out) :: status
    type(c_ptr) :: lines
    lines = c_null_ptr
    status = c_view(enter(pc), lines)
    call from_c(lines, text)
  end subroutine

  subroutine hsspc_get_statistic(pc, name, value, status)
    type(hsspc_pc), intent(in) :: pc
    character(*), intent(in) :: name
    real(c_double), intent(out) :: value
    integer, intent(out) :: status
    value = 0
    status = c_get_statistic(enter(pc), to_c(name), value)
  end subroutine

  ! residual(k) belongs to step k, from 0.
  subroutine hsspc_get_history(pc, residual, status)
    type(hsspc_pc), intent(in) :: pc
    real(c_double), allocatable, intent(out) :: residual(:)
    integer, intent(out) :: status
    integer(c_int64_t) :: count
    type(c_ptr) :: address
    real(c_double), pointer :: history(:)
    count = 0
    address = c_null_ptr
    status = c_get_history(enter(pc), count, address)
    allocate (residual(0:count - 1))
    if (count == 0) return
    call c_f_pointer(address, history, [count])
    residual(:) = history
  end subroutine

  subroutine save_real(pc, folder, b, status)
    type(hsspc_pc), intent(in) :: pc
    character(*), intent(in) :: folder
    real(c_double), intent(in), contiguous :: b(:)
    integer, intent(out) :: status
    status = c_save(enter(pc), to_c(folder), items(b), b)
  end subroutine

  subroutine save_complex(pc, folder, b, status)
    type(hsspc_pc), intent(in) :: pc
    character(*), intent(in) :: folder
    complex(c_double), intent(in), contiguous :: b(:)
    integer, intent(out) :: status
    status = c_save_complex(enter(pc), to_c(folder), items(b), b)
  end subroutine

  subroutine save_without_rhs(pc, folder, status)
    type(hsspc_pc), intent(in) :: pc
    character(*), intent(in) :: folder
    integer, intent(out) :: status
    status = c_save(enter(pc), to_c(folder), 0_c_int64_t)
  end subroutine

  ! The results below have explicit lengths, since gfortran keeps a deferred one in static storage, unsafe for threads.

  pure integer function error_length(pc)
    type(hsspc_pc), intent(in) :: pc
    error_length = 0
    if (associated(pc%state)) error_length = len_trim(pc%state%refusal)
    if (error_length == 0) error_length = int(c_length(c_last_error(pc%handle)))
  end function

  ! The cause, place and cure of the latest call's failure, or "" if it succeeded.
  function hsspc_last_error(pc) result(message)
    type(hsspc_pc), intent(in) :: pc
    character(error_length(pc)) :: message
    call copy_text(c_last_error(pc%handle), message)
    if (.not. associated(pc%state)) return
    if (pc%state%refusal /= "") message = pc%state%refusal
  end function

  function hsspc_status_name(status) result(name)
    integer, intent(in) :: status
    character(c_length(c_status_name(int(status, c_int)))) :: name
    call copy_text(c_status_name(int(status, c_int)), name)
  end function

  function hsspc_version() result(version)
    character(c_length(c_version())) :: version
    call copy_text(c_version(), version)
  end function

  ! The C handle, for a call whose message replaces the last one.
  type(c_ptr) function enter(pc)
    type(hsspc_pc), intent(in) :: pc
    if (associated(pc%state)) pc%state%refusal(:) = ""
    enter = pc%handle
  end function

  ! Refuses two arrays of unequal sizes, which C, being told only one, cannot see.
  logical function differ(pc, first_name, first, second_name, second, status)
    type(hsspc_pc), intent(in) :: pc
    character(*), intent(in) :: first_name, second_name
    type(*), intent(in) :: first(:), second(:)
    integer, intent(out) :: status
    character(REFUSAL_LENGTH) :: message
    differ = items(first) /= items(second)
    status = merge(HSSPC_INVALID_INPUT, HSSPC_SUCCESS, differ)
    if (.not. (differ .and. associated(pc%state))) return
    write (message, "(2(3a, i0), a)") "the sizes differ: ", first_name, " has ", items(first), &
      " items but ", second_name, " has ", items(second), "; pass sections of equal size"
    pc%state%refusal = message
  end function

  logical function shapes_differ(pc, of_b, of_x, status)
    type(hsspc_pc), intent(in) :: pc
    integer(c_int64_t), intent(in) :: of_b(2), of_x(2)
    integer, intent(out) :: status
    character(REFUSAL_LENGTH) :: message
    shapes_differ = any(of_b /= of_x)
    status = merge(HSSPC_INVALID_INPUT, HSSPC_SUCCESS, shapes_differ)
    if (.not. (shapes_differ .and. associated(pc%state))) return
    write (message, "(4(a, i0), a)") "the shapes differ: b is ", of_b(1), " by ", of_b(2), " but x is ", of_x(1), &
      " by ", of_x(2), "; pass sections of equal shape"
    pc%state%refusal = message
  end function

  logical function blocks_differ(pc, a_column, a_value, b_row_start, b_column, b_value, &
      c_row_start, c_column, c_value, status)
    type(hsspc_pc), intent(in) :: pc
    type(*), intent(in) :: a_column(:), a_value(:), b_row_start(:), b_column(:), b_value(:)
    type(*), intent(in) :: c_row_start(:), c_column(:), c_value(:)
    integer, intent(out) :: status
    blocks_differ = .true.
    if (differ(pc, "a_column", a_column, "a_value", a_value, status)) return
    if (differ(pc, "b_column", b_column, "b_value", b_value, status)) return
    if (differ(pc, "c_column", c_column, "c_value", c_value, status)) return
    blocks_differ = differ(pc, "b_row_start", b_row_start, "c_row_start", c_row_start, status)
  end function

  pure integer(c_int64_t) function items(array)
    type(*), intent(in) :: array(:)
    items = size(array, kind=c_int64_t)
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
    if (c_associated(address)) then
      allocate (character(c_length(address)) :: text)
      call copy_text(address, text)
    else
      text = ""
    end if
  end subroutine

  subroutine copy_text(address, text)
    type(c_ptr), intent(in) :: address
    character(*), intent(out) :: text
    character(kind=c_char), pointer :: letter(:)
    integer :: k
    call c_f_pointer(address, letter, [c_length(address)])
    text = ""
    do k = 1, min(len(text), size(letter))
      text(k:k) = letter(k)
    end do
  end subroutine

end module hsspc
