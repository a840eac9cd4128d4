! The Fortran 2008 module over the C interface, locum.h.
!
! With d inputs and k outputs, points are (d, n), values are (k, n) and gradients are (d, k, n).
! Every call that can fail takes an optional `status`, which is 0 on success. Otherwise the results
! are NaN, and locum_last_error() says why. Without `status`, a failure stops the program, as
! Fortran's own statements do.
module locum
  use, intrinsic :: iso_c_binding
  use, intrinsic :: iso_fortran_env, only: error_unit
  implicit none
  private
  public :: locum_model, locum_last_error

  !> A handle: a copy refers to the same model, which is freed once.
  type :: locum_model
    private
    type(c_ptr) :: handle = c_null_ptr
  contains
    procedure :: load, free, inputs, outputs, has_std, input_name, output_name, level
    procedure :: evaluate, predict, gradient, std
  end type

  abstract interface
    integer(c_int) function c_size(model) bind(c)
      import
      type(c_ptr), value :: model
    end function
    type(c_ptr) function c_name(model, index) bind(c)
      import
      type(c_ptr), value :: model
      integer(c_int), value :: index
    end function
    integer(c_int) function c_batch(model, count, points, results) bind(c)
      import
      type(c_ptr), value :: model
      integer(c_size_t), value :: count
      real(c_double), intent(in) :: points(*)
      real(c_double), intent(out) :: results(*)
    end function
  end interface

  procedure(c_size), bind(c, name="locum_inputs") :: c_inputs
  procedure(c_size), bind(c, name="locum_outputs") :: c_outputs
  procedure(c_size), bind(c, name="locum_has_std") :: c_has_std
  procedure(c_name), bind(c, name="locum_input_name") :: c_input_name
  procedure(c_name), bind(c, name="locum_output_name") :: c_output_name
  procedure(c_batch), bind(c, name="locum_predict") :: c_predict
  procedure(c_batch), bind(c, name="locum_gradient") :: c_gradient
  procedure(c_batch), bind(c, name="locum_std") :: c_std

  interface
    type(c_ptr) function c_load(path) bind(c, name="locum_load")
      import
      character(kind=c_char), intent(in) :: path(*)
    end function
    subroutine c_free(model) bind(c, name="locum_free")
      import
      type(c_ptr), value :: model
    end subroutine
    real(c_double) function c_level(model, input, name) bind(c, name="locum_level")
      import
      type(c_ptr), value :: model
      integer(c_int), value :: input
      character(kind=c_char), intent(in) :: name(*)
    end function
    integer(c_int) function c_evaluate(model, point, values, slopes) bind(c, name="locum_evaluate")
      import
      type(c_ptr), value :: model, slopes
      real(c_double), intent(in) :: point(*)
      real(c_double), intent(out) :: values(*)
    end function
    type(c_ptr) function c_last_error() bind(c, name="locum_last_error")
      import
    end function
    subroutine c_set_error(message) bind(c, name="locum_fortran_error")
      import
      character(kind=c_char), intent(in) :: message(*)
    end subroutine
    integer(c_size_t) function c_length(string) bind(c, name="strlen")
      import
      type(c_ptr), value :: string
    end function
  end interface

  !> A quiet NaN. Using ieee_arithmetic would make every caller save and restore the FPU's state.
  integer(c_int64_t), parameter :: nan_bits = 9221120237041090560_c_int64_t

contains

  !> Frees the model that it held. Trailing blanks in `path` are ignored.
  subroutine load(self, path, status)
    class(locum_model), intent(inout) :: self
    character(*), intent(in) :: path
    integer, intent(out), optional :: status
    call self%free()
    self%handle = c_load(trim(path)//c_null_char)
    call finish(c_associated(self%handle), status)
  end subroutine

  subroutine free(self)
    class(locum_model), intent(inout) :: self
    call c_free(self%handle)
    self%handle = c_null_ptr
  end subroutine

  !> -1 if no model is loaded.
  integer function inputs(self)
    class(locum_model), intent(in) :: self
    inputs = c_inputs(self%handle)
  end function

  integer function outputs(self)
    class(locum_model), intent(in) :: self
    outputs = c_outputs(self%handle)
  end function

  logical function has_std(self)
    class(locum_model), intent(in) :: self
    has_std = c_has_std(self%handle) /= 0
  end function

  !> Counts from 1; empty if there is no such column.
  function input_name(self, index) result(name)
    class(locum_model), intent(in) :: self
    integer, intent(in) :: index
    character(:), allocatable :: name
    call copy_string(c_input_name(self%handle, int(index - 1, c_int)), name)
  end function

  function output_name(self, index) result(name)
    class(locum_model), intent(in) :: self
    integer, intent(in) :: index
    character(:), allocatable :: name
    call copy_string(c_output_name(self%handle, int(index - 1, c_int)), name)
  end function

  !> The number to pass for a level of a categorical input, which counts from 1. Trailing blanks in
  !> `name` are ignored.
  real(c_double) function level(self, input, name, status)
    class(locum_model), intent(in) :: self
    integer, intent(in) :: input
    character(*), intent(in) :: name
    integer, intent(out), optional :: status
    level = c_level(self%handle, int(input - 1, c_int), trim(name)//c_null_char)
    ! By its bits, since comparing a NaN may trap.
    call finish(iand(transfer(level, nan_bits), nan_bits) /= nan_bits, status)
  end function

  !> For inner loops: values(k) and, if present, gradient(d, k) at point(d).
  subroutine evaluate(self, point, values, gradient, status)
    class(locum_model), intent(in) :: self
    real(c_double), intent(in), contiguous :: point(:)
    real(c_double), intent(out), contiguous :: values(:)
    real(c_double), intent(out), contiguous, optional, target :: gradient(:, :)
    integer, intent(out), optional :: status
    type(c_ptr) :: slopes
    logical :: ok

    ok = size(point) == self%inputs()
    if (ok) ok = size(values) == self%outputs()
    slopes = c_null_ptr
    if (ok .and. present(gradient)) then
      ok = size(gradient, 1) == size(point) .and. size(gradient, 2) == size(values)
      if (ok) slopes = c_loc(gradient)
    end if
    if (ok) then
      ok = c_evaluate(self%handle, point, values, slopes) == 0
    else
      call refuse_shapes(self, "point(d), values(k) and gradient(d, k)")
      values = transfer(nan_bits, 0.0_c_double)
      if (present(gradient)) gradient = transfer(nan_bits, 0.0_c_double)
    end if
    call finish(ok, status)
  end subroutine

  subroutine predict(self, points, values, status)
    class(locum_model), intent(in) :: self
    real(c_double), intent(in), contiguous :: points(:, :)
    real(c_double), intent(out), contiguous :: values(:, :)
    integer, intent(out), optional :: status
    call at_points(self, c_predict, points, values, shape(values), status)
  end subroutine

  subroutine gradient(self, points, gradients, status)
    class(locum_model), intent(in) :: self
    real(c_double), intent(in), contiguous :: points(:, :)
    real(c_double), intent(out), contiguous :: gradients(:, :, :)
    integer, intent(out), optional :: status
    call at_points(self, c_gradient, points, gradients, shape(gradients), status)
  end subroutine

  subroutine std(self, points, stds, status)
    class(locum_model), intent(in) :: self
    real(c_double), intent(in), contiguous :: points(:, :)
    real(c_double), intent(out), contiguous :: stds(:, :)
    integer, intent(out), optional :: status
    call at_points(self, c_std, points, stds, shape(stds), status)
  end subroutine

  !> Why this thread's latest failed call failed.
  function locum_last_error() result(message)
    character(:), allocatable :: message
    call copy_string(c_last_error(), message)
  end function

  !> `extents` is the shape of the results, which should be (k, n) or (d, k, n).
  subroutine at_points(self, method, points, results, extents, status)
    class(locum_model), intent(in) :: self
    procedure(c_batch) :: method
    real(c_double), intent(in), contiguous :: points(:, :)
    real(c_double), intent(out) :: results(*)
    integer, intent(in) :: extents(:)
    integer, intent(out), optional :: status
    integer :: wanted(3)
    logical :: ok

    wanted = [self%inputs(), self%outputs(), size(points, 2)]
    ok = size(points, 1) == wanted(1) .and. all(extents == wanted(4 - size(extents):))
    if (ok) then
      ok = method(self%handle, size(points, 2, c_size_t), points, results) == 0
    else
      call refuse_shapes(self, "points(d, n), values(k, n), stds(k, n) and gradients(d, k, n)")
      results(:product(int(extents, c_size_t))) = transfer(nan_bits, 0.0_c_double)
    end if
    call finish(ok, status)
  end subroutine

  subroutine refuse_shapes(self, shapes)
    class(locum_model), intent(in) :: self
    character(*), intent(in) :: shapes
    character(200) :: message
    write (message, "(3a, i0, a, i0)") "the arrays must be ", shapes, ", with d = ", &
      self%inputs(), " and k = ", self%outputs()
    if (.not. c_associated(self%handle)) message = "no model is loaded"
    call c_set_error(trim(message)//c_null_char)
  end subroutine

  subroutine finish(ok, status)
    logical, intent(in) :: ok
    integer, intent(out), optional :: status
    character(:), allocatable :: message
    if (present(status)) then
      status = merge(0, 1, ok)
    else if (.not. ok) then
      call copy_string(c_last_error(), message)
      write (error_unit, "(2a)") "locum: ", message
      error stop 1
    end if
  end subroutine

  subroutine copy_string(from, string)
    type(c_ptr), intent(in) :: from
    character(:), allocatable, intent(out) :: string
    character(kind=c_char), pointer :: letters(:)
    integer :: i
    if (.not. c_associated(from)) then
      string = ""
      return
    end if
    call c_f_pointer(from, letters, [c_length(from)])
    allocate (character(size(letters)) :: string)
    do i = 1, size(letters)
      string(i:i) = letters(i)
    end do
  end subroutine

end module
