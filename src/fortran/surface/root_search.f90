!> The phase velocity of one mode at many frequencies: bracketed by counting modes, then polished.
!>
!> Mode n lies where the count of slower modes rises from n to n + 1. Each frequency has a search of its own,
!> which never looks at another's; they only share sweeps, so that the sweeps are vectorised.
module root_search
   use constants, only: wp, NAN, padded
   use layers, only: layered_model
   use penetration_depth, only: deepest_sensitive_row, required_decay
   use stiffness, only: rayleigh_sweep, love_sweep, BLOCK, GROUP, LEVEL_STEP
   implicit none (type, external)
   private
   public :: phase_velocities, secular_values, RAYLEIGH, LOVE
   public :: search, trial, new_search, advance, narrow_bracket, slowest_possible, at_level, MAX_SWEEPS

   integer, parameter :: RAYLEIGH = 1, LOVE = 2

   !> With no guess the count is taken in rising steps of these sizes, which finds a folded branch's slowest root.
   real(wp), parameter :: OVERTONE_STEP = 0.06_wp, FUNDAMENTAL_STEP = 0.25_wp
   real(wp), parameter :: FIRST_STEP = 0.015_wp  !! away from a guess
   real(wp), parameter :: ROUGH_STEP = 0.05_wp   !! away from the fundamental's rough velocity
   !> Times the least Vs. A fundamental any faster may be a fold's upper root, so it is sought from below instead.
   real(wp), parameter :: FOLDED = 3.2_wp
   integer, parameter :: MAX_SWEEPS = 600

   type :: trial
      real(wp) :: c = 0, f = 0  !! phase velocity, and the signed secular function there
      integer :: modes = 0      !! slower than c
   end type trial

   type :: search
      type(trial) :: newest, opposite  !! once bracketed, the root is between these
      real(wp) :: next, step
      real(wp) :: limit  !! the fastest trial for which `bottom` is deep enough
      integer :: bottom, level, trials
      logical :: guessed, bracketed, done
   end type search

contains

   !> Phase velocities in km/s; NaN where the mode does not exist.
   pure subroutine phase_velocities(model, wave, mode, omega, guess, tolerance, c)
      type(layered_model), intent(in) :: model
      integer, intent(in) :: wave, mode
      real(wp), intent(in) :: omega(:)   !! rad/s; at most BLOCK of them, and fastest if they rise
      real(wp), intent(in) :: guess(:)   !! km/s; 0 for none
      real(wp), intent(in) :: tolerance  !! relative
      real(wp), intent(out) :: c(:)
      type(search) :: searches(size(omega))
      real(wp), dimension(BLOCK) :: trial_omega, trial_c, f
      integer, dimension(BLOCK) :: active, bottom, level, modes
      logical :: is_rough(BLOCK)
      real(wp) :: slowest, fastest, decay, start, may_fold, below_folds
      integer :: j, n, n_active, sweep

      fastest = model%vs(model%rows)
      slowest = slowest_possible(model, wave)
      may_fold = FOLDED*minval(model%vs(:model%rows))
      ! No step down from here may land on the least Vs itself, where rounding can fake a root.
      below_folds = 0.999999_wp*slowest*(1 + FUNDAMENTAL_STEP)**2
      n = size(omega)
      decay = required_decay(tolerance)
      do j = 1, n
         start = guess(j)
         if (mode == 0 .and. .not. start > 0) start = rough_fundamental(model, wave, omega(j))
         is_rough(j) = start > 0 .and. start < may_fold .and. .not. guess(j) > 0
         if (is_rough(j)) then
            searches(j) = new_search(mode, start, slowest, fastest)
            searches(j)%step = ROUGH_STEP
         else
            searches(j) = new_search(mode, guess(j), merge(below_folds, slowest, start > guess(j)), fastest)
         end if
         active(j) = j
      end do
      c = NAN
      do sweep = 1, MAX_SWEEPS
         do j = 1, n
            associate (s => searches(active(j)))
               trial_omega(j) = omega(active(j))
               trial_c(j) = s%next
               if (s%next > s%limit) then
                  s%limit = 1.15_wp*s%next
                  s%bottom = deepest_sensitive_row(model, trial_omega(j), s%limit, decay)
               end if
               bottom(j) = s%bottom
            end associate
         end do
         call secular_values(model, wave, n, trial_omega, trial_c, bottom, f, level, modes)
         n_active = 0
         do j = 1, n
            associate (s => searches(active(j)), slot => (active(j)))
               if (s%trials == 0) s%level = level(j)
               call advance(s, trial(trial_c(j), at_level(f(j), level(j), s%level), modes(j)), mode, fastest, tolerance)
               if (s%done .and. is_rough(slot) .and. s%next > may_fold) then
                  s = new_search(mode, 0.0_wp, below_folds, fastest)
                  is_rough(slot) = .false.
               end if
               if (s%done) then
                  c(slot) = s%next
               else
                  n_active = n_active + 1
                  active(n_active) = slot
               end if
            end associate
         end do
         n = n_active
         if (n == 0) exit
      end do
   end subroutine phase_velocities

   !> A velocity in km/s that nearly every mode exceeds.
   pure real(wp) function slowest_possible(model, wave) result(slowest)
      type(layered_model), intent(in) :: model
      integer, intent(in) :: wave
      slowest = minval(model%vs(:model%rows))
      if (wave == RAYLEIGH) slowest = 0.8_wp*merge(min(slowest, model%water_vp), slowest, model%water_depth > 0)
   end function slowest_possible

   !> The fundamental mode's velocity, roughly: it follows the mean Vs down to a fixed S travel time in periods.
   pure real(wp) function rough_fundamental(model, wave, omega) result(c)
      type(layered_model), intent(in) :: model
      integer, intent(in) :: wave
      real(wp), intent(in) :: omega
      real(wp), parameter :: PHASE(2) = [3.6_wp, 2.4_wp]  !! rad, for Rayleigh and Love waves
      real(wp), parameter :: SHARE_OF_VS(2) = [0.92_wp, 1.0_wp], SCHOLTE_SHARE = 0.88_wp
      real(wp) :: time, time_left, depth, crossing
      integer :: row

      time = PHASE(wave)/omega
      time_left = time
      depth = 0
      do row = 1, model%rows - 1
         crossing = model%thickness(row)/model%vs(row)
         if (crossing > time_left) exit
         depth = depth + model%thickness(row)
         time_left = time_left - crossing
      end do
      c = (depth + time_left*model%vs(row))/time
      if (wave == RAYLEIGH .and. model%water_depth > 0) then
         ! Water that is deep beside the wavelength holds the wave to its own velocity.
         c = min(SCHOLTE_SHARE*c, model%water_vp*(1 + (0.3_wp*time*model%water_vp/model%water_depth)**2))
      else
         c = SHARE_OF_VS(wave)*c
      end if
   end function rough_fundamental

   !> A search before its first trial. The velocities are in km/s, and the guess is 0 if there is none.
   pure type(search) function new_search(mode, guess, slowest, fastest) result(s)
      integer, intent(in) :: mode
      real(wp), intent(in) :: guess, slowest, fastest
      s%guessed = guess > 0
      s%step = merge(FIRST_STEP, merge(FUNDAMENTAL_STEP, OVERTONE_STEP, mode == 0), s%guessed)
      s%next = min(merge(max(guess, slowest), slowest*(1 + s%step), s%guessed), fastest)
      s%limit = 0
      s%bottom = 0
      s%level = 0
      s%trials = 0
      s%bracketed = .false.
      s%done = .false.
   end function new_search

   !> A value of the secular function on the scale of another level.
   elemental real(wp) function at_level(f, level, wanted)
      real(wp), intent(in) :: f
      integer, intent(in) :: level, wanted
      at_level = f
      if (level /= wanted) at_level = f*merge(LEVEL_STEP, 1/LEVEL_STEP, level > wanted)
   end function at_level

   !> The signed secular function and the mode count at the first n trials. The rest of each array is scratch.
   pure subroutine secular_values(model, wave, n, omega, c, bottom, f, level, modes, compliance)
      type(layered_model), intent(in) :: model
      integer, intent(in) :: wave, n
      real(wp), intent(inout) :: omega(BLOCK), c(BLOCK)
      integer, intent(inout) :: bottom(BLOCK)  !! the deepest row to which each trial is sensitive
      real(wp), intent(out) :: f(BLOCK)
      integer, intent(out) :: level(BLOCK), modes(BLOCK)
      real(wp), intent(out), optional :: compliance(BLOCK, 2)  !! see rayleigh_sweep
      real(wp) :: counted(BLOCK)
      integer :: j, width

      width = padded(n, GROUP)
      do j = n + 1, width
         omega(j) = omega(n)
         c(j) = c(n)
         bottom(j) = bottom(n)
      end do
      if (wave == RAYLEIGH) then
         call rayleigh_sweep(model, width, omega, c, bottom, f, level, counted, compliance)
      else
         call love_sweep(model, width, omega, c, bottom, f, level, counted, compliance)
      end if
      do j = 1, width
         modes(j) = int(min(counted(j), 1.0e9_wp))
         f(j) = merge(-f(j), f(j), btest(modes(j), 0))
      end do
   end subroutine secular_values

   !> Take in one trial, and choose the next or finish.
   pure subroutine advance(s, new, mode, fastest, tolerance)
      type(search), intent(inout) :: s
      type(trial), intent(in) :: new
      integer, intent(in) :: mode
      real(wp), intent(in) :: fastest, tolerance
      type(trial) :: dropped
      logical :: crossed, has_three

      s%trials = s%trials + 1
      crossed = s%trials > 1 .and. (new%modes > mode .neqv. s%newest%modes > mode)
      has_three = s%trials > 2
      dropped = s%newest
      if (crossed) dropped = s%opposite
      if (crossed .or. .not. s%bracketed) s%opposite = s%newest
      s%newest = new
      if (s%bracketed) then
         call narrow_bracket(s, dropped, has_three, tolerance)
      else if (crossed) then
         s%bracketed = .true.
         call narrow_bracket(s, dropped, .false., tolerance)
      else
         call seek_bracket(s, mode, fastest)
      end if
   end subroutine advance

   !> Step towards the root until it is bracketed, or give up at the half-space's Vs.
   pure subroutine seek_bracket(s, mode, fastest)
      type(search), intent(inout) :: s
      integer, intent(in) :: mode
      real(wp), intent(in) :: fastest
      real(wp) :: wanted_step

      associate (a => s%newest, b => s%opposite)
         if (s%guessed .and. s%trials > 1) then
            ! Step a little past the secant's root, or faster if the function is not falling.
            wanted_step = 8*s%step
            if (a%modes == b%modes .and. abs(a%f) < abs(b%f)) then
               wanted_step = 1.25_wp*abs(a%f*(a%c - b%c)/((a%f - b%f)*a%c))
            end if
            s%step = min(max(wanted_step, s%step/4), 8*s%step, 0.4_wp)
         end if
         if (a%modes > mode) then
            s%next = a%c/(1 + s%step)
         else if (a%c < fastest) then
            s%next = min(a%c*(1 + s%step), fastest)
         else
            s%next = NAN
            s%done = .true.
         end if
      end associate
   end subroutine seek_bracket

   !> Inverse quadratic interpolation where it is monotonic, and bisection otherwise (Chandrupatla 1997).
   pure subroutine narrow_bracket(s, third, has_three, tolerance)
      type(search), intent(inout) :: s
      type(trial), intent(in) :: third
      logical, intent(in) :: has_three
      real(wp), intent(in) :: tolerance
      real(wp) :: width, t, linear, xi, phi, slopes

      associate (a => s%newest, b => s%opposite)
         width = b%c - a%c
         t = 0.5_wp
         if (abs(a%modes - b%modes) == 1) then
            linear = a%f/(a%f - b%f)
            if (has_three) then
               xi = (a%c - b%c)/(third%c - b%c)
               phi = (a%f - b%f)/(third%f - b%f)
               if (phi**2 < xi .and. (1 - phi)**2 < 1 - xi) then
                  t = (linear*third%f/(third%f - b%f)) + (third%c - a%c)/width*a%f*b%f/((third%f - a%f)*(third%f - b%f))
                  ! The two estimates can agree by chance, so the step must be small too, and the slope local.
                  slopes = (a%f - third%f)*width/((b%f - a%f)*(a%c - third%c))
                  s%done = max(abs(t - linear), 0.01_wp*min(t, 1 - t))*abs(width) < tolerance*a%c .and. &
                           abs(slopes - 1) < 0.25_wp .and. min(abs(width), abs(a%c - third%c)) < 0.02_wp*a%c
                  s%done = s%done .or. (abs(a%c - third%c) < 10*tolerance*a%c .and. abs(a%f) < abs(third%f)/10)
               end if
            else if (linear >= 0) then
               t = min(max(linear, 0.01_wp), 0.99_wp)
            end if
         end if
         if (.not. (t >= 0 .and. t <= 1)) t = 0.5_wp
         s%done = s%done .or. abs(width) < 1.0e-14_wp*a%c
         s%next = a%c + t*width
      end associate
   end subroutine narrow_bracket

end module root_search
