!> Reversible jumps over a train of pulses, whose misfit is the power of a sum of delayed records.
!>
!> A place is a lag of one of the two components, and its delayed record is a stretch of `bank`. The first pulse is the
!> direct wave and never changes. The count and the places have uniform priors, and the amplitudes a Laplace prior
!> within bounds. The noise level is integrated out, which leaves the likelihood misfit**(-freedom/2).
!>
!> The misfit is quadratic in each amplitude, so a step needs one inner product with the residual. That stays in the
!> first cache, so it is faster than looking correlations up in a table of all pairs of places, which does not.
module pulses
   use, intrinsic :: iso_fortran_env, only: real32, real64
   implicit none (type, external)
   private
   public :: advance

   integer, parameter :: BLOCK = 32  !! samples summed side by side; `bank` has this many to spare
   real(real64), parameter :: TYPICAL = 0.1_real64  !! the Laplace prior's scale, as a share of the largest amplitude
   real(real64), parameter :: NORM = 2*TYPICAL*(1 - exp(-1/TYPICAL))/sqrt(2*acos(-1.0_real64))
   real(real64), parameter :: LEAST_MISFIT = 1e-7_real64  !! keeps it positive, whatever single precision rounds

contains

   !> Make `steps` steps in each chain. A step takes a pulse out, puts one in, or does both, and a new amplitude is
   !> drawn about the best one for its place.
   subroutine advance(banked, width, capacity, chains, steps, blocks, samples, bank, starts, powers, freedom, limit, &
                      beta, uniforms, normals, counts, places, amplitudes, residuals, misfits)
      !f2py intent(hide) :: banked, width, capacity, chains, steps, blocks
      integer, intent(in) :: banked, width, capacity, chains, steps, blocks, samples
      real(real32), intent(in) :: bank(0:banked - 1)
      integer, intent(in) :: starts(width)        !! of each place's record; the direct wave is last
      real(real64), intent(in) :: powers(width)   !! of each place's record
      real(real64), intent(in) :: freedom, limit  !! independent samples; the largest amplitude
      real(real64), intent(in) :: beta(chains), uniforms(2, steps, chains), normals(steps, chains)
      integer, intent(inout) :: counts(chains), places(capacity, chains)
      real(real64), intent(inout) :: amplitudes(capacity, chains)
      real(real32), intent(inout) :: residuals(32, blocks, chains)  !! f2py cannot see BLOCK
      real(real64), intent(inout) :: misfits(chains)  !! 0 to have it and the residual computed afresh
      real(real32) :: tail(BLOCK)
      integer :: c, i, step

      tail = [(merge(1, 0, BLOCK*(blocks - 1) + i <= samples), i=1, BLOCK)]
      do c = 1, chains
         if (misfits(c) <= 0) then
            residuals(:, :, c) = 0
            do i = 1, counts(c)
               call add(blocks, amplitudes(i, c), bank(starts(places(i, c))), residuals(:, :, c))
            end do
            misfits(c) = dot(blocks, tail, residuals(:, :, c), residuals(:, :, c)) + LEAST_MISFIT
         end if
         do step = 1, steps
            call try(beta(c)*freedom, uniforms(:, step, c), normals(step, c), counts(c), places(:, c), &
                     amplitudes(:, c), residuals(:, :, c), misfits(c))
         end do
      end do

   contains

      !> The misfit is `without` pulse i, plus amplitude (2 force + amplitude power).
      subroutine try(sharpness, u, normal, count, at, heights, residual, misfit)
         real(real64), intent(in) :: sharpness, u(2), normal  !! sharpness: freedom over temperature
         integer, intent(inout) :: count, at(capacity)
         real(real64), intent(inout) :: heights(capacity), misfit
         real(real32), intent(inout) :: residual(BLOCK, blocks)
         integer, parameter :: MOVES = 20, BIRTHS = 6, SHIFTS = 3  !! deaths match births; the rest stay put
         integer, parameter :: OFFSETS = 6, OFFSET(0:OFFSETS - 1) = [-3, -2, -1, 1, 2, 3]
         real(real64) :: which, without, log_ratio, factor, force, old, new, centre, tightness
         integer :: choice, from, place, i
         logical :: is_birth, is_death, is_shift

         ! One uniform makes three choices: its first digits pick the move, the next a shift, the rest a pulse or place.
         choice = int(u(1)*(MOVES*OFFSETS))
         which = u(1)*(MOVES*OFFSETS) - choice
         is_birth = choice < BIRTHS*OFFSETS
         is_death = .not. is_birth .and. choice < 2*BIRTHS*OFFSETS
         is_shift = choice >= (MOVES - SHIFTS)*OFFSETS
         if (merge(count >= capacity, count < 2, is_birth)) return
         i = merge(count + 1, 2 + min(int(which*(count - 1)), count - 2), is_birth)
         from = 1 + min(int(which*(width - 1)), width - 2)
         old = 0
         if (.not. is_birth) then
            from = at(i)
            old = heights(i)
         end if
         place = from + merge(OFFSET(mod(choice, OFFSETS)), 0, is_shift)
         if (place < 1 .or. place >= width) return
         force = dot(blocks, tail, bank(starts(from)), residual) - old*powers(from)
         without = max(misfit - old*(2*force + old*powers(from)), LEAST_MISFIT)
         call proposal(force, powers(from), sharpness/without, limit, centre, tightness)
         log_ratio = 0
         factor = 1/u(2)  ! accept if factor*exp(log_ratio) > 1, which saves two logarithms
         if (.not. is_birth) then
            log_ratio = abs(old)*(1/(TYPICAL*limit)) - ((old - centre)*tightness)**2/2
            factor = factor*NORM*limit*tightness
         end if
         if (is_shift) then
            force = dot(blocks, tail, bank(starts(place)), residual) &
                    - old*dot(blocks, tail, bank(starts(place)), bank(starts(from)))
            call proposal(force, powers(place), sharpness/without, limit, centre, tightness)
         end if
         new = 0
         if (.not. is_death) then
            new = centre + normal/tightness
            if (.not. abs(new) <= limit) return
            log_ratio = log_ratio - abs(new)*(1/(TYPICAL*limit)) + normal**2/2
            factor = factor/(NORM*limit*tightness)
         end if
         without = max(without + new*(2*force + new*powers(place)), LEAST_MISFIT)
         if (.not. accepted(factor, log_ratio, sharpness/2, without/misfit)) return
         misfit = without
         if (is_shift) call add(blocks, -old, bank(starts(from)), residual)
         call add(blocks, merge(new, new - old, is_shift), bank(starts(place)), residual)
         at(i) = merge(at(count), place, is_death)  ! the last pulse takes a freed slot
         heights(i) = merge(heights(count), new, is_death)
         count = count + merge(1, merge(-1, 0, is_death), is_birth)
      end subroutine try

   end subroutine advance

   !> The Gaussian from which an amplitude is drawn: its centre, and one over its deviation.
   pure subroutine proposal(force, power, precision, limit, centre, tightness)
      real(real64), intent(in) :: force, power, precision, limit
      real(real64), intent(out) :: centre, tightness
      centre = max(-limit, min(limit, -force/power))
      tightness = sqrt(precision*power + 1/(2*TYPICAL*limit)**2)
   end subroutine proposal

   !> Whether factor exp(log_ratio) growth**(-exponent) > 1. As 1 - 1/x <= ln x <= x - 1, most need no logarithm.
   pure logical function accepted(factor, log_ratio, exponent, growth)
      real(real64), intent(in) :: factor, log_ratio, exponent, growth
      real(real64) :: most

      most = log_ratio - exponent*(1 - 1/growth)
      accepted = most + factor - 1 > 0
      if (.not. accepted) return
      if (log_ratio - exponent*(growth - 1) + 1 - 1/factor > 0) return
      accepted = log_ratio + log(factor) - exponent*log(growth) > 0
   end function accepted

   !> The inner product over whole blocks. `tail` is 0 where the last block reaches past the window.
   pure real(real64) function dot(blocks, tail, record, residual)
      integer, intent(in) :: blocks
      real(real32), intent(in) :: tail(BLOCK), record(BLOCK, blocks), residual(BLOCK, blocks)
      real(real32) :: sums(BLOCK), eight(8), four(4)
      integer :: b, i

      sums = tail*record(:, blocks)*residual(:, blocks)
      !GCC$ unroll 1
      do b = 1, blocks - 1
         !$omp simd
         do i = 1, BLOCK
            sums(i) = sums(i) + record(i, b)*residual(i, b)
         end do
      end do
      eight = (sums(1:8) + sums(9:16)) + (sums(17:24) + sums(25:32))
      four = eight(1:4) + eight(5:8)
      dot = (four(1) + four(3)) + (four(2) + four(4))
   end function dot

   pure subroutine add(blocks, amplitude, record, residual)
      integer, intent(in) :: blocks
      real(real64), intent(in) :: amplitude
      real(real32), intent(in) :: record(BLOCK, blocks)
      real(real32), intent(inout) :: residual(BLOCK, blocks)
      integer :: b, i

      do b = 1, blocks
         !$omp simd
         do i = 1, BLOCK
            residual(i, b) = residual(i, b) + real(amplitude, real32)*record(i, b)
         end do
      end do
   end subroutine add

end module pulses
