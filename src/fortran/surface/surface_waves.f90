!> What is measured of a surface-wave mode: phase and group velocity, ellipticity and seafloor admittance.
module surface_waves
   use constants, only: wp, NAN
   use eigenvectors, only: surface_ellipticity
   use layers, only: layered_model, upper_rows
   use observable_modes, only: keep_observable
   use penetration_depth, only: deepest_sensitive_row, required_decay
   use root_search, only: phase_velocities, secular_values, RAYLEIGH
   use stiffness, only: BLOCK, LEVEL_STEP
   implicit none (type, external)
   private
   public :: mode_curve, PHASE_VELOCITY, GROUP_VELOCITY, ELLIPTICITY, ADMITTANCE

   integer, parameter :: PHASE_VELOCITY = 1, GROUP_VELOCITY = 2, ELLIPTICITY = 3, ADMITTANCE = 4

contains

   !> One curve of one mode. A value is NaN where the mode, or that quantity of it, does not exist.
   pure subroutine mode_curve(model, wave, recorded, mode, omega, guess, tolerance, quantity, curve)
      type(layered_model), intent(in) :: model
      integer, intent(in) :: wave, mode      !! RAYLEIGH or LOVE; 0 is the fundamental
      integer, intent(in) :: recorded        !! see medium_response; 0 numbers all modes, observable or not
      real(wp), intent(in) :: omega(:)       !! rad/s
      real(wp), intent(in) :: guess(:)       !! of the phase velocity, km/s; 0 for none
      real(wp), intent(in) :: tolerance      !! on the phase velocity, relative
      integer, intent(in) :: quantity        !! PHASE_VELOCITY, GROUP_VELOCITY, ELLIPTICITY or ADMITTANCE
      real(wp), intent(out) :: curve(:)
      real(wp) :: c(size(omega))
      integer :: bottom(size(omega)), first, last, j

      bottom = 0
      do first = 1, size(omega), BLOCK
         last = min(first + BLOCK - 1, size(omega))
         if (omega(first) <= omega(last)) then  ! the search is fastest with the deepest waves first
            call phase_velocities(model, wave, mode, omega(first:last), guess(first:last), tolerance, c(first:last))
         else
            call phase_velocities(model, wave, mode, omega(last:first:-1), guess(last:first:-1), tolerance, &
                                  c(last:first:-1))
         end if
         if (recorded > 0) call keep_observable(model, wave, recorded, mode, omega(first:last), guess(first:last), &
                                                tolerance, c(first:last), bottom(first:last))
      end do
      curve = NAN
      select case (quantity)
      case (GROUP_VELOCITY)
         do first = 1, size(omega), BLOCK/4
            last = min(first + BLOCK/4 - 1, size(omega))
            call group_velocities(model, wave, omega(first:last), c(first:last), bottom(first:last), &
                                  required_decay(tolerance), curve(first:last))
         end do
      case (ELLIPTICITY)
         do j = 1, size(omega)
            if (wave /= RAYLEIGH .or. .not. c(j) > 0) cycle
            if (bottom(j) == 0) curve(j) = surface_ellipticity(model, omega(j), c(j))
            if (bottom(j) > 0) curve(j) = surface_ellipticity(upper_rows(model, bottom(j)), omega(j), c(j))
         end do
      case (ADMITTANCE)
         if (wave /= RAYLEIGH .or. model%water_depth <= 0) return
         !GCC$ novector
         do j = 1, size(omega)
            curve(j) = seafloor_admittance(model, omega(j), c(j))
         end do
      case default
         curve = c
      end select
   end subroutine mode_curve

   !> U = c/(1 - dln c/dln omega), with the slope of the curve F = 0 from centred differences of F.
   pure subroutine group_velocities(model, wave, omega, c, last_row, decay, group)
      type(layered_model), intent(in) :: model
      integer, intent(in) :: wave
      real(wp), intent(in) :: omega(:), c(:), decay
      integer, intent(in) :: last_row(:)  !! that stands in for the half-space, or 0 for the whole model
      real(wp), intent(out) :: group(:)
      real(wp), dimension(BLOCK) :: trial_omega, trial_c, f
      integer, dimension(BLOCK) :: bottom, level, modes
      real(wp) :: fastest, centre, step, near(4)
      integer :: i, j

      do j = 1, size(omega)
         fastest = model%vs(merge(last_row(j), model%rows, last_row(j) > 0))
         centre = merge(c(j), fastest/2, c(j) > 0)
         step = min(2.0e-7_wp, max(0.02_wp*(1 - centre/fastest), 1.0e-13_wp))  ! F has a branch point at the cut-off
         trial_c(4*j - 3:4*j) = centre*[1 + step, 1 - step, 1.0_wp, 1.0_wp]
         bottom(4*j - 3:4*j) = last_row(j)
         if (last_row(j) == 0) bottom(4*j - 3:4*j) = deepest_sensitive_row(model, omega(j), centre, decay)
         trial_omega(4*j - 3:4*j) = omega(j)*[1.0_wp, 1.0_wp, 1 + step, 1 - step]
      end do
      call secular_values(model, wave, 4*size(omega), trial_omega, trial_c, bottom, f, level, modes)
      do j = 1, size(omega)
         do i = 1, 4
            near(i) = f(4*j - 4 + i)
            if (level(4*j - 4 + i) /= level(4*j)) near(i) = near(i)*LEVEL_STEP**(level(4*j - 4 + i) - level(4*j))
         end do
         group(j) = c(j)/(1 + (near(3) - near(4))/(near(1) - near(2)))
      end do
   end subroutine group_velocities

   !> Downward displacement over pressure in km/GPa: q/(density omega tan(omega q H)), q the water's vertical slowness.
   elemental real(wp) function seafloor_admittance(model, omega, c)
      type(layered_model), intent(in) :: model
      real(wp), intent(in) :: omega, c
      real(wp) :: q2, phase

      q2 = 1/model%water_vp**2 - 1/c**2
      phase = omega*model%water_depth*sqrt(abs(q2)) + tiny(c)
      seafloor_admittance = phase/merge(tan(phase), tanh(phase), q2 > 0) &
                            /(model%water_density*omega**2*model%water_depth)
   end function seafloor_admittance

end module surface_waves
