! fortran_caller MODEL does what cpp_caller MODEL does, and checks that wrong shapes are refused.
! fortran_caller MODEL NAME prints the number of that level of input 2.
program caller
  use, intrinsic :: iso_fortran_env, only: real64
  use, intrinsic :: ieee_arithmetic, only: ieee_is_nan
  use locum
  implicit none
  type(locum_model) :: model
  character(4096) :: path, name
  real(real64) :: number

  call get_command_argument(1, path)
  call model%load(path)
  if (command_argument_count() > 1) then
    call get_command_argument(2, name)
    number = model%level(2, name)
    print *, number
    call model%free()
    stop
  end if
  call print_results(model%inputs(), model%outputs())
  call misuse(model%inputs(), model%outputs())

contains

  subroutine print_results(d, k)
    integer, intent(in) :: d, k
    real(real64), allocatable :: padded(:, :), values(:, :), gradients(:, :, :), stds(:, :)
    real(real64) :: value(k), gradient(d, k)
    integer :: i, n

    read *, n
    ! With a spare row, so that the points are a section that is not contiguous.
    allocate (padded(d + 1, n), values(k, n), gradients(d, k, n))
    allocate (stds(merge(k, 0, model%has_std()), n))
    read *, padded(:d, :)
    print "(*(a, 1x))", (model%input_name(i), i=1, d), (model%output_name(i), i=1, k)
    call model%predict(padded(:d, :), values)
    call model%gradient(padded(:d, :), gradients)
    if (model%has_std()) call model%std(padded(:d, :), stds)
    do i = 1, n
      call model%evaluate(padded(:d, i), value, gradient)
      print "(*(es26.17e3))", values(:, i), gradients(:, :, i), value, gradient, stds(:, i)
    end do
  end subroutine

  subroutine misuse(d, k)
    integer, intent(in) :: d, k
    real(real64) :: points(d, 2), values(k, 3), gradients(d + 1, k, 2)
    integer :: status

    points = 0.5
    call model%evaluate(points(:, 1), values(:, 1), status=status)
    if (status /= 0) error stop "a point was refused"
    call model%predict(points, values, status)
    call expect_refusal(status, all(ieee_is_nan(values)), "values(k, n)")
    call model%gradient(points, gradients, status)
    call expect_refusal(status, all(ieee_is_nan(gradients)), "gradients(d, k, n)")
    call model%evaluate(points(:, 1), values(:, 1), gradients(:, :, 1), status)
    call expect_refusal(status, all(ieee_is_nan(values(:, 1))), "gradient(d, k)")
    values(1, 1) = model%level(d + 1, "steel", status)
    call expect_refusal(status, ieee_is_nan(values(1, 1)), "not categorical")
    if (model%input_name(0) /= "") error stop "names count from 1"
    call model%free()
    call model%free()
    call model%evaluate(points(:, 1), values(:, 1), status=status)
    call expect_refusal(status, all(ieee_is_nan(values(:, 1))), "no model")
  end subroutine

  subroutine expect_refusal(status, spoilt, words)
    integer, intent(in) :: status
    logical, intent(in) :: spoilt
    character(*), intent(in) :: words
    if (index(locum_last_error(), words) == 0) error stop "the reason is missing"
    if (status == 0 .or. .not. spoilt) error stop "a wrong shape was accepted"
  end subroutine

end program
