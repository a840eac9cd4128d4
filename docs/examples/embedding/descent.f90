! descent.cpp in Fortran: a capsule falls from 20 km, with its drag from drag.locum.
program descent
  use, intrinsic :: iso_fortran_env, only: real64
  use locum
  implicit none
  real(real64), parameter :: gravity = 9.81_real64, step = 0.001_real64, tolerance = 1e-6_real64
  integer, parameter :: most_iterations = 20
  type(locum_model) :: model
  real(real64) :: altitude, speed, next, change, drag(1), gradient(2, 1)
  integer :: steps, status, iteration

  call model%load("drag.locum", status)
  if (status /= 0) then
    print "(a)", locum_last_error()
    stop 1
  end if

  altitude = 20000
  speed = 400
  steps = 0
  do while (altitude > 0)
    ! Backward Euler, by Newton's method.
    next = speed
    do iteration = 1, most_iterations
      call model%evaluate([altitude - step*next, next], drag, gradient)
      change = (next - speed - step*(gravity - drag(1))) &
               /(1 + step*(gradient(2, 1) - step*gradient(1, 1)))
      next = next - change
      if (abs(change) < tolerance) exit
    end do
    speed = next
    altitude = altitude - step*speed
    steps = steps + 1
  end do
  print "(a, f0.3, a, f0.3, a)", "lands after ", steps*step, " s at ", speed, " m/s"
  call model%free()
end program
