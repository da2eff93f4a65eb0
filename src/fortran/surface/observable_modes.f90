!> Modes as they are numbered by someone who records them at the surface.
!>
!> A wave in a buried channel is a mode of the model, but no sensor shows it, so it gets no number. A slow row beyond
!> the wave's reach is left out of the model. Most models have neither, and keep their plain modes at no cost.
module observable_modes
   use constants, only: wp, NAN
   use layers, only: layered_model
   use medium_response, only: examine_modes, is_buried
   use penetration_depth, only: deepest_sensitive_row, lid_decay, reachable_bottom, required_decay, THIN_LID
   use root_search, only: search, trial, new_search, advance, secular_values, slowest_possible, at_level, MAX_SWEEPS
   use stiffness, only: BLOCK
   implicit none (type, external)
   private
   public :: keep_observable

   integer, parameter :: MOST_BURIED = 6        !! modes that are passed over; more share out the surface wave's energy
   integer, parameter :: LEAKY = 1000000000     !! stands for the count of modes at a velocity that cannot be trapped
   real(wp), parameter :: NARROWEST_JUMP = 2.0e-3_wp  !! relative; no two modes that reach the surface are so close

contains

   !> Replace the phase velocities of a plain mode by those of the observable mode with that number.
   pure subroutine keep_observable(model, wave, recorded, mode, omega, guess, tolerance, c, bottom)
      type(layered_model), intent(in) :: model
      integer, intent(in) :: wave, recorded, mode
      real(wp), intent(in) :: omega(:), guess(:), tolerance  !! as for phase_velocities
      real(wp), intent(inout) :: c(:)
      integer, intent(out) :: bottom(:)  !! the row that stood in for the half-space; 0 where the plain mode is kept
      logical :: doubtful(size(c))

      bottom = 0
      call find_doubtful(model, omega, c, doubtful)
      if (mode == 0 .and. any(doubtful)) call clear_visible(model, wave, recorded, omega, tolerance, c, doubtful)
      if (.not. any(doubtful)) return
      call count_from_slowest(model, wave, recorded, mode, omega, guess, tolerance, doubtful, c, bottom)
   end subroutine keep_observable

   !> Mark the frequencies at which a slower mode could lie under a lid, or only a slow half-space forbids the mode.
   pure subroutine find_doubtful(model, omega, c, doubtful)
      type(layered_model), intent(in) :: model
      real(wp), intent(in) :: omega(:), c(:)
      logical, intent(out) :: doubtful(:)
      real(wp) :: fastest_above
      integer :: row

      doubtful = .false.
      fastest_above = 0
      do row = 1, model%rows
         associate (vs => model%vs(row))
            if (vs < fastest_above .and. row == model%rows) then
               doubtful = doubtful .or. .not. c > 0
            else if (vs < fastest_above) then
               if (vs <= min(model%vs(row - 1), model%vs(row + 1)) .and. any(c > vs)) then
                  doubtful = doubtful .or. (c > vs .and. omega*lid_decay(model, 1.0_wp, vs, row) > THIN_LID)
               end if
            end if
            fastest_above = max(fastest_above, vs)
         end associate
      end do
   end subroutine find_doubtful

   !> The slowest mode needs no more work wherever it shows at the surface.
   pure subroutine clear_visible(model, wave, recorded, omega, tolerance, c, doubtful)
      type(layered_model), intent(in) :: model
      integer, intent(in) :: wave, recorded
      real(wp), intent(in) :: omega(:), tolerance, c(:)
      logical, intent(inout) :: doubtful(:)
      real(wp), dimension(BLOCK) :: roots, frequencies, group, visibility
      integer :: places(BLOCK), bottom(BLOCK), j, n

      n = 0
      do j = 1, size(c)
         if (.not. (doubtful(j) .and. c(j) > 0)) cycle
         doubtful(j) = lid_decay(model, omega(j), c(j), model%rows) > THIN_LID
         if (.not. doubtful(j)) cycle
         n = n + 1
         places(n) = j
         roots(n) = c(j)
         frequencies(n) = omega(j)
         bottom(n) = deepest_sensitive_row(model, omega(j), c(j), required_decay(tolerance))
      end do
      call examine_modes(model, wave, recorded, frequencies(:n), bottom(:n), roots(:n), group(:n), visibility(:n))
      do j = 1, n
         doubtful(places(j)) = is_buried(model, frequencies(j), roots(j), bottom(j), 0, visibility(j))
      end do
   end subroutine clear_visible

   !> At each doubtful frequency, take the modes in turn, until the wanted one among those that are observable.
   pure subroutine count_from_slowest(model, wave, recorded, mode, omega, guess, tolerance, doubtful, c, bottom)
      type(layered_model), intent(in) :: model
      integer, intent(in) :: wave, recorded, mode
      real(wp), intent(in) :: omega(:), guess(:), tolerance
      logical, intent(in) :: doubtful(:)
      real(wp), intent(inout) :: c(:)
      integer, intent(inout) :: bottom(:)
      type(search) :: searches(BLOCK)
      real(wp), dimension(BLOCK) :: frequencies, roots, group, visibility
      integer, dimension(BLOCK) :: places, wanted, observed, rows
      real(wp) :: slowest, fastest
      logical :: is_root, is_hidden
      integer :: j, n, n_left, turn, modes_above

      slowest = slowest_possible(model, wave)
      fastest = maxval(model%vs(:model%rows))
      n = count(doubtful)
      places(:n) = pack([(j, j=1, size(c))], doubtful)
      c(places(:n)) = NAN
      wanted(:n) = 0
      observed(:n) = 0
      do j = 1, n
         searches(j) = new_search(0, merge(guess(places(j)), 0.0_wp, mode == 0), slowest, fastest)
      end do
      do turn = 0, mode + MOST_BURIED
         frequencies(:n) = omega(places(:n))
         call search_within_reach(model, wave, wanted(:n), frequencies(:n), tolerance, fastest, searches(:n))
         rows(:n) = max(searches(:n)%bottom, 1)
         roots(:n) = min(merge(searches(:n)%next, slowest, searches(:n)%next > 0), model%vs(rows(:n)))
         call examine_modes(model, wave, recorded, frequencies(:n), rows(:n), roots(:n), group(:n), visibility(:n))
         n_left = 0
         do j = 1, n
            associate (s => searches(j))
               modes_above = max(s%newest%modes, s%opposite%modes)
               if (.not. s%next > 0 .or. modes_above == LEAKY) cycle
               is_root = abs(s%newest%modes - s%opposite%modes) == 1 .and. abs(roots(j) - s%next) < 1.0e-3_wp*s%next
               is_hidden = is_buried(model, frequencies(j), s%next, rows(j), observed(j), visibility(j))
               if (is_root .and. .not. is_hidden) then
                  observed(j) = observed(j) + 1
               end if
               if (observed(j) > mode) then
                  c(places(j)) = s%next
                  bottom(places(j)) = rows(j)
                  cycle
               end if
            end associate
            n_left = n_left + 1
            places(n_left) = places(j)
            observed(n_left) = observed(j)
            wanted(n_left) = modes_above
            searches(n_left) = new_search(modes_above, max(guess(places(j)), 1.03_wp*roots(j)), slowest, fastest)
         end do
         n = n_left
         if (n == 0) exit
      end do
   end subroutine count_from_slowest

   !> Finish the searches, on a model that ends at each trial's own reach. Where a channel comes within reach, the
   !> count of modes jumps, and a search may end on that jump instead of a root.
   pure subroutine search_within_reach(model, wave, wanted, omega, tolerance, fastest, searches)
      type(layered_model), intent(in) :: model
      integer, intent(in) :: wave, wanted(:)
      real(wp), intent(in) :: omega(:), tolerance, fastest
      type(search), intent(inout) :: searches(:)
      real(wp), dimension(BLOCK) :: trial_omega, trial_c, f
      integer, dimension(BLOCK) :: active, bottom, level, modes
      real(wp) :: decay, narrowest
      integer :: j, n, sweep

      decay = required_decay(tolerance)
      do sweep = 1, MAX_SWEEPS
         n = 0
         do j = 1, size(searches)
            if (searches(j)%done) cycle
            n = n + 1
            active(n) = j
            trial_omega(n) = omega(j)
            trial_c(n) = searches(j)%next
            searches(j)%bottom = reachable_bottom(model, omega(j), trial_c(n), decay)
            bottom(n) = max(searches(j)%bottom, 1)
         end do
         if (n == 0) exit
         call secular_values(model, wave, n, trial_omega, trial_c, bottom, f, level, modes)
         do j = 1, n
            associate (s => searches(active(j)))
               if (s%trials == 0) s%level = level(j)
               if (s%bottom == 0) modes(j) = LEAKY
               call advance(s, trial(trial_c(j), at_level(f(j), level(j), s%level), modes(j)), wanted(active(j)), &
                            fastest, tolerance)
               narrowest = merge(tolerance/100, NARROWEST_JUMP, abs(s%newest%modes - s%opposite%modes) == 1)
               if (s%bracketed) s%done = s%done .or. abs(s%newest%c - s%opposite%c) < narrowest*s%next
            end associate
         end do
      end do
   end subroutine search_within_reach

end module observable_modes
