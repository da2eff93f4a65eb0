!> Normalised compliance: the wavenumber times the seafloor's downward displacement, over the pressure of a
!> travelling load (Crawford, Webb and Hildebrand 1991).
!>
!> With lengths scaled by the wavenumber, traction is a 2 x 2 impedance times displacement. The impedance of the
!> half-space is carried up through the layers in steps short enough that no solution outgrows another.
module compliance
   use, intrinsic :: iso_fortran_env, only: real64
   implicit none (type, external)
   private
   public :: curves

contains

   !> The compliance of every model of a batch, at each wavenumber of the load.
   subroutine curves(n_rows, n_models, n, thickness, vp, vs, density, wavenumber, speed, compliances)
      use, intrinsic :: ieee_arithmetic, only: ieee_value, ieee_quiet_nan
      !f2py intent(hide) :: n_rows, n_models, n
      integer, intent(in) :: n_rows                            !! of each model; the last is the half-space
      integer, intent(in) :: n_models                          !! in the batch
      integer, intent(in) :: n                                 !! frequencies
      real(real64), intent(in) :: thickness(n_rows, n_models)  !! km; a row with none is skipped
      real(real64), intent(in) :: vp(n_rows, n_models)         !! km/s
      real(real64), intent(in) :: vs(n_rows, n_models)         !! km/s
      real(real64), intent(in) :: density(n_rows, n_models)    !! g/cm3
      real(real64), intent(in) :: wavenumber(n)                !! of the load, rad/km
      real(real64), intent(in) :: speed(n)                     !! the load's phase velocity, km/s
      real(real64), intent(out) :: compliances(n, n_models)    !! 1/GPa; NaN if the load outruns the half-space's S wave
      real(real64) :: impedance(2, 2)
      integer :: i, j, m

      compliances = ieee_value(1.0_real64, ieee_quiet_nan)
      do m = 1, n_models
         do j = 1, n
            if (.not. speed(j) < vs(n_rows, m)) cycle
            impedance = half_space(speed(j), vp(n_rows, m), vs(n_rows, m), density(n_rows, m))
            do i = n_rows - 1, 1, -1
               if (thickness(i, m) > 0) then
                  call propagate_up(wavenumber(j)*thickness(i, m), speed(j), vp(i, m), vs(i, m), density(i, m), &
                                    impedance)
               end if
            end do
            compliances(j, m) = -impedance(1, 1)/(impedance(1, 1)*impedance(2, 2) - impedance(1, 2)*impedance(2, 1))
         end do
      end do
   end subroutine curves

   !> The impedance of a half-space under a load of phase velocity c.
   pure function half_space(c, vp, vs, density) result(impedance)
      real(real64), intent(in) :: c, vp, vs, density
      real(real64) :: impedance(2, 2), nu_p, nu_s, scale
      nu_p = sqrt(1 - (c/vp)**2)
      nu_s = sqrt(1 - (c/vs)**2)
      scale = density*c**2/(1 - nu_p*nu_s)
      impedance(:, 1) = [-scale*nu_p, scale - 2*density*vs**2]
      impedance(:, 2) = [impedance(2, 1), -scale*nu_s]
   end function half_space

   !> Carry the impedance up through a layer whose thickness times the wavenumber is `distance`. The matrix a holds
   !> the equations of motion (Aki and Richards 2002, eq. 7.28), with tractions in units of the layer's rigidity.
   pure subroutine propagate_up(distance, c, vp, vs, density, impedance)
      real(real64), intent(in) :: distance, c, vp, vs, density
      real(real64), intent(inout) :: impedance(2, 2)
      real(real64), parameter :: OPAQUE = 25  !! e-foldings of the S wave, beyond which the model has no effect
      real(real64) :: a(4, 4), propagator(4, 4), motion(4, 2), vs2_over_vp2, inertia, path
      integer :: i, order, steps

      vs2_over_vp2 = (vs/vp)**2
      inertia = (c/vs)**2
      path = distance
      if (inertia < 0.5) path = min(distance, OPAQUE/sqrt(1 - inertia))
      steps = ceiling(min(path*max(1.0_real64, c/vs), 1.0e5_real64))
      a = 0
      a(1, 2:3) = 1
      a(2, [1, 4]) = [2*vs2_over_vp2 - 1, vs2_over_vp2]
      a(3, [1, 4]) = [4*(1 - vs2_over_vp2) - inertia, 1 - 2*vs2_over_vp2]
      a(4, 2:3) = [-inertia, -1.0_real64]
      propagator = 0
      do order = 15, 1, -1  ! exp(-a path/steps) by Horner's rule
         propagator = matmul(a, propagator)*(-path/(steps*order))
         do i = 1, 4
            propagator(i, i) = propagator(i, i) + 1
         end do
      end do
      impedance = impedance/(density*vs**2)
      do i = 1, steps
         motion = propagator(:, 1:2) + matmul(propagator(:, 3:4), impedance)
         impedance(:, 1) = motion(3:4, 1)*motion(2, 2) - motion(3:4, 2)*motion(2, 1)
         impedance(:, 2) = motion(3:4, 2)*motion(1, 1) - motion(3:4, 1)*motion(1, 2)
         impedance = impedance/(motion(1, 1)*motion(2, 2) - motion(1, 2)*motion(2, 1))
      end do
      impedance = impedance*(density*vs**2)
   end subroutine propagate_up

end module compliance
