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
   integer, parameter :: ROUND = 20, JUMPS = 12, SHIFTS = 3  !! steps; the rest of a round change an amplitude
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
      real(real64) :: rate, sharpness, misfit  !! of the Laplace prior; freedom over temperature; of this chain
      integer :: c, count, i, step

      rate = 1/(TYPICAL*limit)
      tail = [(merge(1, 0, BLOCK*(blocks - 1) + i <= samples), i=1, BLOCK)]
      do c = 1, chains
         if (misfits(c) <= 0) then
            residuals(:, :, c) = 0
            do i = 1, counts(c)
               call add(blocks, amplitudes(i, c), bank(starts(places(i, c))), residuals(:, :, c))
            end do
            misfits(c) = dot(blocks, tail, residuals(:, :, c), residuals(:, :, c)) + LEAST_MISFIT
         end if
         count = counts(c)
         misfit = misfits(c)
         sharpness = beta(c)*freedom
         ! Each kind of step keeps the posterior alone, so they can take turns, which the processor foresees.
         do step = 1, steps
            associate (u => uniforms(:, step, c), normal => normals(step, c))
               if (mod(step, ROUND) >= JUMPS) then
                  call move(mod(step, ROUND) < JUMPS + SHIFTS, u(1), u(2), normal, residuals(:, :, c))
               else if (u(1) < 0.5_real64) then
                  call birth(2*u(1), u(2), normal, residuals(:, :, c))
               else
                  call death(2*u(1) - 1, u(2), residuals(:, :, c))
               end if
            end associate
         end do
         counts(c) = count
         misfits(c) = misfit
      end do

   contains

      subroutine birth(which, u, normal, residual)
         real(real64), intent(in) :: which, u, normal
         real(real32), intent(inout) :: residual(BLOCK, blocks)
         real(real64) :: force, tight, new, after
         integer :: place

         if (count >= capacity) return
         place = 1 + min(int(which*(width - 1)), width - 2)
         tight = tightness(place, misfit)
         force = dot(blocks, tail, bank(starts(place)), residual)
         new = centre(place, force) + normal/tight
         after = changed(misfit, place, force, new)
         if (.not. abs(new) <= limit) return
         if (.not. accepted(1.0_real64, u*NORM*limit*tight, normal**2/2 - abs(new)*rate, after)) return
         call add(blocks, new, bank(starts(place)), residual)
         count = count + 1
         places(count, c) = place
         amplitudes(count, c) = new
         misfit = after
      end subroutine birth

      subroutine death(which, u, residual)
         real(real64), intent(in) :: which, u
         real(real32), intent(inout) :: residual(BLOCK, blocks)
         real(real64) :: without, force, tight, log_ratio
         integer :: i

         if (count < 2) return
         i = 2 + min(int(which*(count - 1)), count - 2)
         call take_out(i, residual, without, force, tight, log_ratio)
         if (.not. accepted(NORM*limit*tight, u, log_ratio, without)) return
         call add(blocks, -amplitudes(i, c), bank(starts(places(i, c))), residual)
         places(i, c) = places(count, c)
         amplitudes(i, c) = amplitudes(count, c)
         count = count - 1
         misfit = without
      end subroutine death

      !> Draw a pulse's amplitude again, at its place or up to three samples away.
      subroutine move(shifts, which, u, normal, residual)
         logical, intent(in) :: shifts
         real(real64), intent(in) :: which, u, normal
         real(real32), intent(inout) :: residual(BLOCK, blocks)
         integer, parameter :: OFFSET(0:5) = [-3, -2, -1, 1, 2, 3]
         real(real64) :: without, force, was_tight, tight, log_ratio, old, new, after
         integer :: choice, from, place, i

         if (count < 2) return
         choice = min(int(which*(6*(count - 1))), 6*(count - 1) - 1)
         i = 2 + choice/6
         from = places(i, c)
         old = amplitudes(i, c)
         place = from + merge(OFFSET(mod(choice, 6)), 0, shifts)
         if (place < 1 .or. place >= width) return
         call take_out(i, residual, without, force, was_tight, log_ratio)
         tight = was_tight
         if (shifts) then
            force = dot(blocks, tail, bank(starts(place)), residual) &
                    - old*dot(blocks, tail, bank(starts(place)), bank(starts(from)))
            tight = tightness(place, without)
         end if
         new = centre(place, force) + normal/tight
         after = changed(without, place, force, new)
         if (.not. abs(new) <= limit) return
         if (.not. accepted(was_tight, u*tight, log_ratio + normal**2/2 - abs(new)*rate, after)) return
         if (shifts) call add(blocks, -old, bank(starts(from)), residual)
         call add(blocks, merge(new, new - old, shifts), bank(starts(place)), residual)
         places(i, c) = place
         amplitudes(i, c) = new
         misfit = after
      end subroutine move

      !> The misfit without pulse i, the force at its place, and the proposal that would bring it back: its tightness,
      !> and the log of its density over the prior's, but for the factor NORM limit tight.
      pure subroutine take_out(i, residual, without, force, tight, log_ratio)
         integer, intent(in) :: i
         real(real32), intent(in) :: residual(BLOCK, blocks)
         real(real64), intent(out) :: without, force, tight, log_ratio

         associate (place => places(i, c), old => amplitudes(i, c))
            force = dot(blocks, tail, bank(starts(place)), residual)
            without = changed(misfit, place, force, -old)
            force = force - old*powers(place)
            tight = tightness(place, without)
            log_ratio = abs(old)*rate - ((old - centre(place, force))*tight)**2/2
         end associate
      end subroutine take_out

      !> A misfit with one more pulse, where `force` is its record's inner product with the residual.
      pure real(real64) function changed(before, place, force, amplitude)
         real(real64), intent(in) :: before, force, amplitude
         integer, intent(in) :: place
         changed = max(before + amplitude*(2*force + amplitude*powers(place)), LEAST_MISFIT)
      end function changed

      !> An amplitude is drawn from a Gaussian with this centre.
      pure real(real64) function centre(place, force)
         integer, intent(in) :: place
         real(real64), intent(in) :: force
         centre = max(-limit, min(limit, force*(-1/powers(place))))
      end function centre

      !> One over that Gaussian's deviation.
      pure real(real64) function tightness(place, without)
         integer, intent(in) :: place
         real(real64), intent(in) :: without
         tightness = sqrt(sharpness*powers(place)/without + rate**2/4)
      end function tightness

      !> Whether over/under exp(log_ratio) (after/misfit)**(-sharpness/2) > 1. As 1 - 1/x <= ln x <= x - 1, most
      !> steps need no logarithm.
      pure logical function accepted(over, under, log_ratio, after)
         real(real64), intent(in) :: over, under, log_ratio, after
         real(real64) :: rise

         rise = sharpness/2*(after - misfit)
         accepted = (log_ratio*after - rise)*under > (under - over)*after
         if (.not. accepted .or. (log_ratio*misfit - rise)*over > (under - over)*misfit) return
         accepted = log_ratio + log(over/under) > sharpness/2*log(after/misfit)
      end function accepted

   end subroutine advance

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
