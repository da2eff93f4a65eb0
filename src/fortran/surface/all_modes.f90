!> Every observable mode within a range of phase velocity, at several frequencies.
!>
!> One scan of each frequency brackets all its modes, by their count. The roots of all frequencies are then narrowed
!> together, so that the sweeps are vectorised.
module all_modes
   use constants, only: wp, NAN, padded
   use layers, only: layered_model
   use medium_response, only: examine_modes, is_buried
   use penetration_depth, only: reachable_bottom, required_decay
   use root_search, only: search, trial, new_search, advance, narrow_bracket, secular_values, slowest_possible, &
                          at_level, MAX_SWEEPS
   use stiffness, only: BLOCK, GROUP
   implicit none (type, external)
   private
   public :: find_all_modes

   real(wp), parameter :: TOLERANCE = 2.0e-3_wp  !! relative, before the Newton step that squares it
   real(wp), parameter :: DEPTH_TOLERANCE = 1.0e-4_wp
   real(wp), parameter :: DYNAMIC_RANGE = 1.0e-3_wp  !! a mode's least visibility, over the largest at its frequency

contains

   !> The modes in order of velocity, as (mode, frequency). The places that are left over hold NaN.
   pure subroutine find_all_modes(model, wave, recorded, omega, limits, phase, group_velocity, visibility, slower)
      type(layered_model), intent(in) :: model
      integer, intent(in) :: wave, recorded
      real(wp), intent(in) :: omega(:)   !! rad/s
      real(wp), intent(in) :: limits(2)  !! the slowest and the fastest phase velocity, km/s
      real(wp), intent(out), dimension(:, :) :: phase, group_velocity, visibility
      integer, intent(out) :: slower(:)  !! (frequency): how many modes lie below the range
      type(search), allocatable :: searches(:)
      integer, allocatable :: wanted(:), owner(:)
      real(wp), allocatable :: c(:), groups(:), visibilities(:)
      real(wp) :: strongest(size(omega))
      integer :: found(size(omega)), first, n, j

      allocate (searches(size(phase)), wanted(size(phase)), owner(size(phase)))
      n = 0
      do j = 1, size(omega)
         first = n + 1
         call bracket_modes(model, wave, omega(j), limits, searches(first:n + size(phase, 1)), &
                            wanted(first:n + size(phase, 1)), found(j), slower(j))
         n = n + found(j)
         owner(first:n) = j
      end do
      call narrow_all(model, wave, omega(owner(:n)), wanted(:n), searches(:n))
      c = searches(:n)%next
      allocate (groups(n), visibilities(n))
      call examine_modes(model, wave, recorded, omega(owner(:n)), searches(:n)%bottom, c, groups, visibilities)
      phase = NAN
      group_velocity = NAN
      visibility = NAN
      strongest = 0
      do j = 1, n
         if (visibilities(j) > strongest(owner(j))) strongest(owner(j)) = visibilities(j)
      end do
      found = 0
      do j = 1, n
         associate (place => found(owner(j)))
            if (.not. visibilities(j) > DYNAMIC_RANGE*strongest(owner(j))) cycle
            if (is_buried(model, omega(owner(j)), c(j), searches(j)%bottom, slower(owner(j)) + place, &
                          visibilities(j))) cycle
            place = place + 1
            phase(place, owner(j)) = c(j)
            group_velocity(place, owner(j)) = groups(j)
            visibility(place, owner(j)) = visibilities(j)
         end associate
      end do
   end subroutine find_all_modes

   !> Start a search for each mode at one frequency, from a scan that is even in slowness.
   pure subroutine bracket_modes(model, wave, omega, limits, searches, wanted, found, slower)
      type(layered_model), intent(in) :: model
      integer, intent(in) :: wave
      real(wp), intent(in) :: omega, limits(2)
      type(search), intent(out) :: searches(:)
      integer, intent(out) :: wanted(:)  !! each search's mode
      integer, intent(out) :: found, slower
      real(wp), dimension(BLOCK) :: trial_omega, trial_c, f
      integer, dimension(BLOCK) :: bottom, level, modes
      real(wp) :: slowest, fastest, delay
      integer :: row, n, j, mode

      found = 0
      slower = 0
      slowest = max(limits(1), slowest_possible(model, wave))
      fastest = min(limits(2), maxval(model%vs(:model%rows)))
      do
         if (fastest <= slowest) return
         row = reachable_bottom(model, omega, fastest, required_decay(DEPTH_TOLERANCE))
         if (row > 0) exit
         fastest = max(0.98_wp*fastest, model%vs(model%rows))
      end do
      ! There are about omega delay/pi modes, for the S wave's vertical delay (Tolstoy and Clay 1966).
      delay = sum(model%thickness(:row - 1)*sqrt(max(1/model%vs(:row - 1)**2 - 1/fastest**2, 0.0_wp)))
      n = padded(4 + int(min(0.5_wp*omega*delay, BLOCK - 4.0_wp)), GROUP)
      do j = 1, n
         trial_c(j) = min(1/(1/slowest + (1/fastest - 1/slowest)*(j - 1)/(n - 1)), fastest)
      end do
      trial_omega(:n) = omega
      bottom(:n) = row
      call secular_values(model, wave, n, trial_omega, trial_c, bottom, f, level, modes)
      f(:n) = at_level(f(:n), level(:n), level(1))
      slower = modes(1)
      do j = 2, n
         do mode = slower + found, min(modes(j), slower + size(searches)) - 1
            found = found + 1
            wanted(found) = mode
            associate (s => searches(found))
               s = new_search(mode, 0.0_wp, slowest, fastest)
               s%opposite = trial(trial_c(j - 1), f(j - 1), modes(j - 1))
               s%newest = trial(trial_c(j), f(j), modes(j))
               s%bottom = row
               s%level = level(1)
               s%trials = 2
               s%bracketed = .true.
               call narrow_bracket(s, trial(), .false., TOLERANCE)
            end associate
         end do
      end do
   end subroutine bracket_modes

   !> Finish the searches. One that ends makes room in the sweep for the next.
   pure subroutine narrow_all(model, wave, omega, wanted, searches)
      type(layered_model), intent(in) :: model
      integer, intent(in) :: wave, wanted(:)
      real(wp), intent(in) :: omega(:)
      type(search), intent(inout) :: searches(:)
      real(wp), dimension(BLOCK) :: trial_omega, trial_c, f
      integer, dimension(BLOCK) :: active, bottom, level, modes
      integer :: started, n, n_active, j

      started = 0
      n = 0
      do
         do while (n < BLOCK .and. started < size(searches))
            n = n + 1
            started = started + 1
            active(n) = started
         end do
         if (n == 0) exit
         do j = 1, n
            trial_omega(j) = omega(active(j))
            trial_c(j) = searches(active(j))%next
            bottom(j) = searches(active(j))%bottom
         end do
         call secular_values(model, wave, n, trial_omega, trial_c, bottom, f, level, modes)
         n_active = 0
         do j = 1, n
            associate (s => searches(active(j)))
               call advance(s, trial(trial_c(j), at_level(f(j), level(j), s%level), modes(j)), wanted(active(j)), &
                            huge(f), TOLERANCE)
               if (s%done .or. s%trials > MAX_SWEEPS .or. abs(s%newest%c - s%opposite%c) < TOLERANCE/10*s%next) cycle
            end associate
            n_active = n_active + 1
            active(n_active) = active(j)
         end do
         n = n_active
      end do
   end subroutine narrow_all

end module all_modes
