!> How strongly a mode shows at the receiver, which is on top of the solid.
!>
!> The surface compliance has a pole at each mode. Its residue gives the medium response A = u**2/(2 c U I), where u
!> is the motion at the receiver and I the integral of density times squared motion (Harkrider 1964). Here it is made
!> a pure number, the visibility A density c**2/k, which is about 0.2 for the Rayleigh wave of a half-space.
module medium_response
   use constants, only: wp
   use layers, only: layered_model
   use penetration_depth, only: lid_decay, THIN_LID
   use root_search, only: secular_values, at_level
   use stiffness, only: BLOCK, wave_terms, make_wave_terms
   implicit none (type, external)
   private
   public :: examine_modes, is_buried, ANY_MOTION, HORIZONTAL, VERTICAL, PRESSURE

   integer, parameter :: ANY_MOTION = 1, HORIZONTAL = 2, VERTICAL = 3, PRESSURE = 4  !! what was recorded
   real(wp), parameter :: FAINTEST = 0.01_wp  !! visibility of a fundamental mode under a lid

contains

   !> Polish approximate roots by one Newton step, and find their group velocities and visibilities.
   pure subroutine examine_modes(model, wave, recorded, omega, bottom, c, group, visibility)
      type(layered_model), intent(in) :: model
      integer, intent(in) :: wave, recorded
      real(wp), intent(in) :: omega(:)   !! rad/s
      integer, intent(in) :: bottom(:)   !! the row that stands in for the half-space
      real(wp), intent(inout) :: c(:)    !! km/s
      real(wp), intent(out) :: group(:), visibility(:)
      integer, parameter :: AT_ONCE = 20  !! modes, with three trials each
      real(wp), parameter :: STEP = 1.0e-6_wp, LARGEST_POLISH = 0.003_wp
      real(wp), dimension(BLOCK) :: trial_omega, trial_c, f
      integer, dimension(BLOCK) :: trial_bottom, level, modes
      real(wp) :: compliance(BLOCK, 2), near(3), slope, polish, numerator(2)
      integer :: first, last, j, t

      do first = 1, size(c), AT_ONCE
         last = min(first + AT_ONCE - 1, size(c))
         do j = first, last
            t = 3*(j - first) + 1
            trial_c(t:t + 2) = c(j)*[1.0_wp, 1 - STEP, 1.0_wp]
            trial_omega(t:t + 2) = omega(j)*[1.0_wp, 1.0_wp, 1 + STEP]
            trial_bottom(t:t + 2) = bottom(j)
         end do
         call secular_values(model, wave, 3*(last - first + 1), trial_omega, trial_c, trial_bottom, f, level, modes, &
                             compliance)
         do j = first, last
            t = 3*(j - first) + 1
            near = at_level(f(t:t + 2), level(t:t + 2), level(t))
            slope = (near(1) - near(2))/STEP  ! by ln c
            polish = max(-LARGEST_POLISH, min(-near(1)/slope, LARGEST_POLISH))
            ! The compliance times the secular function is smooth, so it can be carried to the root.
            numerator = near(1)*compliance(t, :)
            numerator = numerator + (numerator - near(2)*compliance(t + 1, :))*(polish/STEP)
            c(j) = min(c(j)*(1 + polish), model%vs(bottom(j)))
            group(j) = c(j)/(1 + (near(3) - near(1))/(near(1) - near(2)))
            visibility(j) = model%density(1)*c(j)**2 &
                            *recorded_part(model, recorded, omega(j), c(j), abs(numerator/slope))
         end do
      end do
   end subroutine examine_modes

   pure real(wp) function recorded_part(model, recorded, omega, c, residues) result(part)
      type(layered_model), intent(in) :: model
      integer, intent(in) :: recorded
      real(wp), intent(in) :: omega, c, residues(2)
      type(wave_terms) :: water

      select case (recorded)
      case (HORIZONTAL)
         part = residues(1)
      case (VERTICAL)
         part = residues(2)
      case (PRESSURE)  ! over the water's density c**2 k, it is the vertical motion times tanh(nu k H)/nu
         water = make_wave_terms(1 - (c/model%water_vp)**2, omega/c*model%water_depth)
         part = residues(2)*(water%s/water%c)**2
      case default
         part = sum(residues)
      end select
   end function recorded_part

   !> Whether a mode is trapped under a lid, where the receiver cannot see it. An overtone spreads its energy over
   !> more depth than the fundamental does, so less is asked of it.
   pure logical function is_buried(model, omega, c, bottom, overtone, visibility)
      type(layered_model), intent(in) :: model
      real(wp), intent(in) :: omega, c, visibility
      integer, intent(in) :: bottom
      integer, intent(in) :: overtone  !! how many observable modes are slower
      is_buried = .not. visibility >= FAINTEST/(1 + overtone)**2
      if (is_buried) is_buried = lid_decay(model, omega, c, bottom) > THIN_LID
   end function is_buried

end module medium_response
