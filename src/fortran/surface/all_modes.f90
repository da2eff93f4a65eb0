!> Every observable mode within a range of phase velocity, at several frequencies.
!>
!> A scan of each frequency brackets its modes, by their count. It goes in a few parts, since slow waves need only the
!> top of the model. The roots of all frequencies are then narrowed together, so that the sweeps are vectorised.
module all_modes
   use constants, only: wp, NAN, padded
   use layers, only: layered_model
   use medium_response, only: examine_modes, is_buried
   use penetration_depth, only: lid_decay, reachable_bottom, BARRIER, THIN_LID
   use root_search, only: search, trial, new_search, advance, narrow_bracket, secular_values, slowest_possible, &
                          at_level, MAX_SWEEPS
   use stiffness, only: BLOCK, GROUP
   implicit none (type, external)
   private
   public :: find_all_modes

   real(wp), parameter :: TOLERANCE = 3.0e-3_wp      !! relative, before the Newton step that squares it
   real(wp), parameter :: WIDEST_PART = 1.7_wp       !! the ratio of the velocities at the ends of one scan
   real(wp), parameter :: DYNAMIC_RANGE = 1.0e-3_wp  !! a mode's least visibility, over the largest at its frequency
   real(wp), parameter :: BESIDE_NEIGHBOUR = 0.15_wp  !! the same under a lid, over that of the next slower mode

   type :: root
      type(search) :: search
      integer :: mode       !! among all those of the model down to the search's bottom
      integer :: frequency  !! its index
      real(wp) :: c, group_velocity, visibility
   end type root

contains

   !> The modes in order of velocity, as (mode, frequency). The places that are left over hold NaN.
   pure subroutine find_all_modes(model, wave, recorded, omega, limits, phase, group_velocity, visibility, slower)
      type(layered_model), intent(in) :: model
      integer, intent(in) :: wave, recorded
      real(wp), intent(in) :: omega(:)      !! rad/s
      real(wp), intent(in) :: limits(:, :)  !! (2, frequency): the slowest and the fastest phase velocity, km/s
      real(wp), intent(out), dimension(:, :) :: phase, group_velocity, visibility
      integer, intent(out) :: slower(:)     !! (frequency): how many modes lie below the range
      type(root), allocatable :: roots(:)
      integer :: first(size(omega) + 1), found, place, i, j
      real(wp) :: faintest

      allocate (roots(size(phase)))
      first(1) = 1
      do j = 1, size(omega)
         call bracket_modes(model, wave, omega(j), limits(:, j), roots(first(j):first(j) + size(phase, 1) - 1), &
                            found, slower(j))
         first(j + 1) = first(j) + found
         roots(first(j):first(j + 1) - 1)%frequency = j
      end do
      call solve_roots(model, wave, recorded, omega, roots(:first(size(first)) - 1))
      phase = NAN
      group_velocity = NAN
      visibility = NAN
      do j = 1, size(omega)
         faintest = DYNAMIC_RANGE*maxval(roots(first(j):first(j + 1) - 1)%visibility)
         place = 0
         do i = first(j), first(j + 1) - 1
            associate (r => roots(i))
               if (.not. r%visibility > faintest) cycle
               if (is_buried(model, omega(j), r%c, r%search%bottom, slower(j) + place, r%visibility)) cycle
               if (place > 0) then
                  if (r%visibility < BESIDE_NEIGHBOUR*visibility(place, j) .and. &
                      lid_decay(model, omega(j), r%c, r%search%bottom) > THIN_LID) cycle
               end if
               place = place + 1
               phase(place, j) = r%c
               group_velocity(place, j) = r%group_velocity
               visibility(place, j) = r%visibility
            end associate
         end do
      end do
   end subroutine find_all_modes

   !> Start a search for each mode at one frequency, until there is no more room.
   pure subroutine bracket_modes(model, wave, omega, limits, roots, found, slower)
      type(layered_model), intent(in) :: model
      integer, intent(in) :: wave
      real(wp), intent(in) :: omega, limits(2)
      type(root), intent(inout) :: roots(:)
      integer, intent(out) :: found, slower
      real(wp) :: slowest, fastest, ends(2)
      integer :: part, n_parts, bottom, below

      found = 0
      slower = 0
      slowest = max(limits(1), slowest_possible(model, wave))
      fastest = min(limits(2), maxval(model%vs(:model%rows)))
      do while (fastest > slowest)
         if (reachable_bottom(model, omega, fastest, BARRIER) > 0) exit
         fastest = max(0.98_wp*fastest, model%vs(model%rows))
      end do
      if (fastest <= slowest) return
      n_parts = ceiling(log(fastest/slowest)/log(WIDEST_PART))
      ends = slowest
      do part = 1, n_parts
         ends = [ends(2), merge(fastest, slowest*(fastest/slowest)**(real(part, wp)/n_parts), part == n_parts)]
         bottom = reachable_bottom(model, omega, ends(2), BARRIER)
         if (bottom == 0 .or. found == size(roots)) exit
         call scan(model, wave, omega, ends, bottom, roots, found, below)
         if (part == 1) slower = below
      end do
   end subroutine bracket_modes

   !> Add the roots between two velocities, from trials that are even in slowness.
   pure subroutine scan(model, wave, omega, ends, bottom, roots, found, below)
      type(layered_model), intent(in) :: model
      integer, intent(in) :: wave, bottom
      real(wp), intent(in) :: omega, ends(2)
      type(root), intent(inout) :: roots(:)
      integer, intent(inout) :: found  !! roots so far
      integer, intent(out) :: below    !! modes slower than the first velocity
      real(wp), dimension(BLOCK) :: trial_omega, trial_c, f
      integer, dimension(BLOCK) :: trial_bottom, level, modes
      real(wp) :: delays(2)
      integer :: n, j, mode, counted

      ! About omega delay/pi modes are slower than c, for the S wave's vertical delay at that c.
      do j = 1, 2
         delays(j) = sum(model%thickness(:bottom - 1)*sqrt(max(1/model%vs(:bottom - 1)**2 - 1/ends(j)**2, 0.0_wp)))
      end do
      n = padded(2 + int(min(0.5_wp*omega*(delays(2) - delays(1)), BLOCK - 2.0_wp)), GROUP)
      do j = 1, n
         trial_c(j) = min(1/(1/ends(1) + (1/ends(2) - 1/ends(1))*(j - 1)/(n - 1)), ends(2))
      end do
      trial_omega(:n) = omega
      trial_bottom(:n) = bottom
      call secular_values(model, wave, n, trial_omega, trial_c, trial_bottom, f, level, modes)
      f(:n) = at_level(f(:n), level(:n), level(1))
      below = modes(1)
      counted = below
      do j = 2, n
         do mode = counted, min(modes(j), counted + size(roots) - found) - 1
            found = found + 1
            roots(found)%mode = mode
            associate (s => roots(found)%search)
               s = new_search(mode, 0.0_wp, ends(1), ends(2))
               s%opposite = trial(trial_c(j - 1), f(j - 1), modes(j - 1))
               s%newest = trial(trial_c(j), f(j), modes(j))
               s%bottom = bottom
               s%level = level(1)
               s%trials = 2
               s%bracketed = .true.
               call narrow_bracket(s, trial(), .false., TOLERANCE)
            end associate
         end do
         counted = max(counted, modes(j))
      end do
   end subroutine scan

   !> Narrow and examine the roots, a block at a time. The deepest go first, since a sweep is as deep as its deepest.
   pure subroutine solve_roots(model, wave, recorded, omega, roots)
      type(layered_model), intent(in) :: model
      integer, intent(in) :: wave, recorded
      real(wp), intent(in) :: omega(:)
      type(root), intent(inout) :: roots(:)
      real(wp), dimension(BLOCK) :: frequencies, c, group_velocity, visibility
      integer :: order(size(roots)), bottom(BLOCK), first, n, j

      order = deepest_first(roots%search%bottom, model%rows)
      do first = 1, size(roots), BLOCK
         n = min(BLOCK, size(roots) - first + 1)
         call narrow_roots(model, wave, omega, order(first:first + n - 1), roots)
         do j = 1, n
            associate (r => roots(order(first + j - 1)))
               frequencies(j) = omega(r%frequency)
               c(j) = r%search%next
               bottom(j) = r%search%bottom
            end associate
         end do
         call examine_modes(model, wave, recorded, frequencies(:n), bottom(:n), c(:n), group_velocity(:n), &
                            visibility(:n))
         do j = 1, n
            associate (r => roots(order(first + j - 1)))
               r%c = c(j)
               r%group_velocity = group_velocity(j)
               r%visibility = merge(visibility(j), 0.0_wp, visibility(j) > 0)
            end associate
         end do
      end do
   end subroutine solve_roots

   !> A counting sort of rows.
   pure function deepest_first(bottom, n_rows) result(order)
      integer, intent(in) :: bottom(:), n_rows
      integer :: order(size(bottom)), places(n_rows), j

      places = 0
      do j = 1, size(bottom)
         places(bottom(j)) = places(bottom(j)) + 1
      end do
      do j = n_rows - 1, 1, -1
         places(j) = places(j) + places(j + 1)
      end do
      do j = size(bottom), 1, -1
         order(places(bottom(j))) = j
         places(bottom(j)) = places(bottom(j)) - 1
      end do
   end function deepest_first

   !> Go on with the chosen searches until a step is small beside both the velocity and the distance to the next mode.
   pure subroutine narrow_roots(model, wave, omega, chosen, roots)
      type(layered_model), intent(in) :: model
      integer, intent(in) :: wave, chosen(:)
      real(wp), intent(in) :: omega(:)
      type(root), intent(inout) :: roots(:)
      real(wp), dimension(BLOCK) :: trial_omega, trial_c, f
      integer, dimension(BLOCK) :: active, bottom, level, modes
      real(wp) :: step
      logical :: is_isolated
      integer :: sweep, n, n_active, j

      n = size(chosen)
      active(:n) = chosen
      do sweep = 1, MAX_SWEEPS
         do j = 1, n
            trial_omega(j) = omega(roots(active(j))%frequency)
            trial_c(j) = roots(active(j))%search%next
            bottom(j) = roots(active(j))%search%bottom
         end do
         call secular_values(model, wave, n, trial_omega, trial_c, bottom, f, level, modes)
         n_active = 0
         do j = 1, n
            associate (s => roots(active(j))%search)
               call advance(s, trial(trial_c(j), at_level(f(j), level(j), s%level), modes(j)), roots(active(j))%mode, &
                            huge(f), 0.0_wp)
               step = abs(s%next - trial_c(j))
               is_isolated = abs(s%newest%modes - s%opposite%modes) == 1 .and. abs(s%newest%f) < abs(s%opposite%f)/20
               if (s%done .or. (is_isolated .and. step < TOLERANCE*s%next)) cycle
               if (abs(s%newest%c - s%opposite%c) < TOLERANCE/20*s%next) cycle
            end associate
            n_active = n_active + 1
            active(n_active) = active(j)
         end do
         n = n_active
         if (n == 0) exit
      end do
   end subroutine narrow_roots

end module all_modes
