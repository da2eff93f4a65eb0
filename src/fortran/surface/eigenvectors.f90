!> The motion of a surface-wave mode at the interfaces.
!>
!> A mode in a buried channel is invisible in the surface stiffness. So the model is condensed from both ends, the
!> eigenvector is taken at the interface where their sum is most nearly singular, and it is carried away from there.
!> Motion is (horizontal, vertical), with one sign where it is retrograde. A Love wave is (transverse, 0).
module eigenvectors
   use constants, only: wp
   use layers, only: layered_model
   use root_search, only: RAYLEIGH
   use stiffness, only: wave_terms, make_wave_terms, squared_norm, symmetric, half_space, layer_stiffness, condense
   implicit none (type, external)
   private
   public :: surface_ellipticity, interface_motion, MIRROR

   real(wp), parameter :: MIRROR(2) = [1, -1]  !! motion reflected in a horizontal plane

   !> One row of a model, for a mode's frequency and phase velocity.
   type :: condensed_row
      type(wave_terms) :: p, s         !! over half its thickness
      type(symmetric) :: a, b          !! see layer_stiffness
      type(symmetric) :: below         !! the stiffness of all that lies below its top
      type(symmetric) :: base_pivot    !! from condensing upward
      type(symmetric) :: top_pivot     !! from condensing downward, mirrored
   end type condensed_row

contains

   !> Horizontal over vertical motion at the top of the solid, retrograde positive, of the mode at (omega, c).
   pure real(wp) function surface_ellipticity(model, omega, c) result(ratio)
      type(layered_model), intent(in) :: model
      real(wp), intent(in) :: omega, c
      type(condensed_row) :: rows(model%rows)
      real(wp) :: u(2)
      integer :: i, matching_row

      call match_from_both_ends(model, RAYLEIGH, omega, c, rows, matching_row, u)
      do i = matching_row - 1, 1, -1
         if (model%thickness(i) <= 0) cycle
         u = carried_up(rows(i)%p, rows(i)%s, omega/c*model%thickness(i), rows(i)%top_pivot, u)
      end do
      ratio = u(1)/u(2)
   end function surface_ellipticity

   !> The motion at the top of each row, on an arbitrary scale. Where it is under 1e-14 of its peak, it is rounding.
   pure subroutine interface_motion(model, wave, omega, c, u)
      type(layered_model), intent(in) :: model
      integer, intent(in) :: wave
      real(wp), intent(in) :: omega, c
      real(wp), intent(out) :: u(2, model%rows)
      type(condensed_row) :: rows(model%rows)
      real(wp) :: peak(2)
      integer :: i, matching_row

      call match_from_both_ends(model, wave, omega, c, rows, matching_row, peak)
      u(:, matching_row) = peak/maxval(abs(peak))
      do i = matching_row - 1, 1, -1
         u(:, i) = u(:, i + 1)
         if (model%thickness(i) > 0) u(:, i) = MIRROR*far_face(rows(i), rows(i)%top_pivot, u(:, i))
      end do
      do i = matching_row, model%rows - 1
         u(:, i + 1) = u(:, i)
         if (model%thickness(i) > 0) u(:, i + 1) = far_face(rows(i), rows(i)%base_pivot, MIRROR*u(:, i))
      end do
   end subroutine interface_motion

   !> Condense the model both ways, and find the motion u at the top of the row where the mode is strongest.
   pure subroutine match_from_both_ends(model, wave, omega, c, rows, matching_row, u)
      type(layered_model), intent(in) :: model
      integer, intent(in) :: wave
      real(wp), intent(in) :: omega, c
      type(condensed_row), intent(out) :: rows(model%rows)
      integer, intent(out) :: matching_row
      real(wp), intent(out) :: u(2)
      type(wave_terms) :: water
      type(symmetric) :: above, total
      real(wp) :: unused, misfit, best
      integer :: i

      call condense_upward(model, wave, omega, c, rows)
      above = symmetric(0, 0, 0)  ! mirrored, so that condense applies
      if (wave == RAYLEIGH) then
         water = make_wave_terms(1 - (c/model%water_vp)**2, omega/c*model%water_depth)
         above%zz = -model%water_density*c**2*water%s/water%c
      end if
      best = huge(best)
      matching_row = 1
      u = 0
      do i = 1, model%rows
         associate (below => rows(i)%below)
            total = symmetric(below%xx + above%xx, below%xz - above%xz, below%zz + above%zz)
         end associate
         misfit = abs(total%xx*total%zz - total%xz**2)/(abs(total%xx) + abs(total%zz))
         if (misfit < best) then
            best = misfit
            matching_row = i
            u = merge([-total%xz, total%xx], [total%zz, -total%xz], abs(total%xx) > abs(total%zz))
         end if
         if (i == model%rows .or. model%thickness(i) <= 0) cycle
         call condense(rows(i)%a, rows(i)%b, above, rows(i)%top_pivot, unused)
      end do
      if (wave /= RAYLEIGH) u = [1, 0]
   end subroutine match_from_both_ends

   !> A Love wave takes the same steps as a Rayleigh wave, with a vertical stiffness that is coupled to nothing.
   pure subroutine condense_upward(model, wave, omega, c, rows)
      type(layered_model), intent(in) :: model
      integer, intent(in) :: wave
      real(wp), intent(in) :: omega, c
      type(condensed_row), intent(out) :: rows(model%rows)
      real(wp), parameter :: UNCOUPLED = 1.0e9_wp  !! GPa, far stiffer than rock
      real(wp) :: rigidity, unused
      integer :: i

      i = model%rows
      if (wave == RAYLEIGH) then
         rows(i)%below = half_space(c**2, model%vp(i), model%vs(i), model%density(i))
      else
         rigidity = model%density(i)*model%vs(i)**2
         rows(i)%below = symmetric(rigidity*sqrt(max(1 - (c/model%vs(i))**2, 0.0_wp)), 0, UNCOUPLED)
      end if
      do i = model%rows - 1, 1, -1
         associate (row => rows(i))
            row%below = rows(i + 1)%below
            if (model%thickness(i) <= 0) cycle
            rigidity = model%density(i)*model%vs(i)**2
            row%p = make_wave_terms(1 - (c/model%vp(i))**2, omega/c*model%thickness(i)/2)
            row%s = make_wave_terms(1 - (c/model%vs(i))**2, omega/c*model%thickness(i)/2)
            if (wave == RAYLEIGH) then
               call layer_stiffness(row%p, row%s, model%density(i)*c**2, 2*rigidity, row%a, row%b, unused)
            else
               row%a = symmetric(rigidity*row%s%nu2*row%s%s/row%s%c, 0, UNCOUPLED)
               row%b = symmetric(rigidity*row%s%c/row%s%s, 0, UNCOUPLED)
            end if
            call condense(row%a, row%b, row%below, row%base_pivot, unused)
         end associate
      end do
   end subroutine condense_upward

   !> The motion that balances the forces on a layer's far face: pivot far + (a - b) near = 0, with `near` mirrored.
   pure function far_face(row, pivot, near) result(far)
      type(condensed_row), intent(in) :: row
      type(symmetric), intent(in) :: pivot
      real(wp), intent(in) :: near(2)
      real(wp) :: far(2), force(2)

      associate (a => row%a, b => row%b)
         force = [b%xx - a%xx, b%xz - a%xz]*near(1) + [b%xz - a%xz, b%zz - a%zz]*near(2)
      end associate
      far = [pivot%zz*force(1) - pivot%xz*force(2), pivot%xx*force(2) - pivot%xz*force(1)] &
            /(pivot%xx*pivot%zz - pivot%xz**2)
   end function far_face

   !> The direction of motion at a layer's top, from that at its base. The coupling a - b is written out,
   !> since the difference itself vanishes in rounding across an evanescent layer.
   pure function carried_up(p, s, distance, pivot, base) result(top)
      type(wave_terms), intent(in) :: p, s
      real(wp), intent(in) :: distance, base(2)
      type(symmetric), intent(in) :: pivot
      real(wp) :: top(2), decay_p, decay_s, unit_p, unit_s, force(2)
      type(symmetric) :: coupling

      ! c**2 - nu2 s**2 of each wave, less a factor common to both
      decay_p = sqrt(max(p%nu2, 0.0_wp))*distance
      decay_s = sqrt(max(s%nu2, 0.0_wp))*distance
      unit_p = squared_norm(p)*exp(decay_s - decay_p)/(1 + exp(-2*decay_p))
      unit_s = squared_norm(s)/(1 + exp(-2*decay_s))
      coupling = symmetric(p%nu2*p%s*p%c*unit_s - s%s*s%c*unit_p, unit_p*s%c**2 - unit_s*p%c**2, &
                           p%c*p%s*unit_s - s%nu2*s%s*s%c*unit_p)
      force = [coupling%xx*base(1) + coupling%xz*base(2), coupling%xz*base(1) + coupling%zz*base(2)]
      top = [pivot%zz*force(1) - pivot%xz*force(2), pivot%xz*force(1) - pivot%xx*force(2)]
      top = top/maxval(abs(top))
   end function carried_up

end module eigenvectors
