!> Reversible-jump sampling of the pulse trains of multichannel deconvolution (Akuhara et al. 2019).
!>
!> The residual is a sum of delayed records, one for each pulse, and the misfit is its sum of squares. Each lag of
!> either component is a column of that linear system, and its delayed record is a stretch of `bank`. The first pulse is
!> the direct wave and never changes. The number of pulses and their columns have uniform priors, and the amplitudes a
!> Laplace prior within bounds. The noise level is integrated out, which leaves the likelihood
!> misfit**(-effective_samples/2).
!>
!> The misfit is quadratic in each amplitude, so a step needs one inner product with the residual. The residual stays in
!> the L1 cache, so this is faster than a table of the correlations of all pairs of columns, which does not fit there.
module pulses
   use, intrinsic :: iso_fortran_env, only: real32, real64
   implicit none (type, external)
   private
   public :: advance

   integer, parameter :: BLOCK = 32  !! samples summed side by side; `bank` has this many to spare
   integer, parameter :: ROUND = 20  !! steps in one round of the moves
   integer, parameter :: JUMPS = 12, SHIFTS = 3  !! of those, births or deaths, and shifts; the rest change an amplitude
   real(real64), parameter :: LAPLACE_SCALE = 0.1_real64  !! of the prior, as a share of the largest amplitude
   !> The truncated Laplace prior's normalising constant per unit of the largest amplitude, over the Gaussian's.
   real(real64), parameter :: NORM = 2*LAPLACE_SCALE*(1 - exp(-1/LAPLACE_SCALE))/sqrt(2*acos(-1.0_real64))
   real(real64), parameter :: MIN_MISFIT = 1e-7_real64  !! keeps it positive despite single-precision rounding

contains

   !> Make `steps` steps in each chain. A step removes a pulse, adds one, or does both. A new amplitude is proposed
   !> from a Gaussian about the least-squares amplitude of its column.
   subroutine advance(bank_size, width, capacity, chains, steps, blocks, samples, bank, starts, powers, &
                      effective_samples, max_amplitude, beta, uniforms, normals, counts, columns, amplitudes, &
                      residuals, misfits)
      !f2py intent(hide) :: bank_size, width, capacity, chains, steps, blocks
      ! Sizes, which f2py takes from the arrays.
      integer, intent(in) :: bank_size  !! samples in `bank`
      integer, intent(in) :: width      !! columns of the linear system
      integer, intent(in) :: capacity   !! the most pulses of a chain, with the direct wave's
      integer, intent(in) :: chains     !! of the temperature ladder
      integer, intent(in) :: steps      !! to make in each chain
      integer, intent(in) :: blocks     !! of BLOCK samples, enough to hold a residual
      ! The problem.
      integer, intent(in) :: samples                     !! fitted samples, which is the length of a column
      real(real32), intent(in) :: bank(0:bank_size - 1)  !! both records, scaled so that the converted one has norm 1
      integer, intent(in) :: starts(width)               !! of each column in `bank`; the direct wave is the last
      real(real64), intent(in) :: powers(width)          !! each column's sum of squares
      real(real64), intent(in) :: effective_samples      !! independent samples in the residual
      real(real64), intent(in) :: max_amplitude          !! the prior's bound, relative to the direct wave
      ! The temperatures and the random numbers.
      real(real64), intent(in) :: beta(chains)                !! inverse temperatures
      real(real64), intent(in) :: uniforms(2, steps, chains)  !! one to choose the proposal, and one to accept it
      real(real64), intent(in) :: normals(steps, chains)      !! standard normal, for the proposed amplitude
      ! The chains' state.
      integer, intent(inout) :: counts(chains)                      !! pulses, with the direct wave's
      integer, intent(inout) :: columns(capacity, chains)           !! each pulse's column, from 1
      real(real64), intent(inout) :: amplitudes(capacity, chains)   !! each pulse's, relative to the direct wave
      real(real32), intent(inout) :: residuals(32, blocks, chains)  !! the 32 is BLOCK, which f2py cannot see
      real(real64), intent(inout) :: misfits(chains)                !! give 0 to have it and the residual recomputed
      real(real32) :: tail(BLOCK)
      real(real64) :: laplace_rate      !! one over the prior's scale
      real(real64) :: tempered_samples  !! effective_samples over this chain's temperature
      real(real64) :: misfit            !! of this chain
      integer :: chain, count, i, step

      laplace_rate = 1/(LAPLACE_SCALE*max_amplitude)
      tail = [(merge(1, 0, BLOCK*(blocks - 1) + i <= samples), i=1, BLOCK)]
      do chain = 1, chains
         if (misfits(chain) <= 0) then
            residuals(:, :, chain) = 0
            do i = 1, counts(chain)
               call add(blocks, amplitudes(i, chain), bank(starts(columns(i, chain))), residuals(:, :, chain))
            end do
            misfits(chain) = dot(blocks, tail, residuals(:, :, chain), residuals(:, :, chain)) + MIN_MISFIT
         end if
         count = counts(chain)
         misfit = misfits(chain)
         tempered_samples = beta(chain)*effective_samples
         ! Each move leaves the posterior invariant, so they can come in a fixed order, which the processor predicts.
         do step = 1, steps
            associate (u => uniforms(:, step, chain), normal => normals(step, chain))
               if (mod(step, ROUND) >= JUMPS) then
                  call perturb(mod(step, ROUND) < JUMPS + SHIFTS, u(1), u(2), normal, residuals(:, :, chain))
               else if (u(1) < 0.5_real64) then
                  call birth(2*u(1), u(2), normal, residuals(:, :, chain))
               else
                  call death(2*u(1) - 1, u(2), residuals(:, :, chain))
               end if
            end associate
         end do
         counts(chain) = count
         misfits(chain) = misfit
      end do

   contains

      !> Propose a pulse in a random column. In every move, `u_choice` and `u_accept` are uniform from 0 to 1.
      subroutine birth(u_choice, u_accept, normal, residual)
         real(real64), intent(in) :: u_choice, u_accept, normal
         real(real32), intent(inout) :: residual(BLOCK, blocks)
         real(real64) :: projection, inverse_sigma, amplitude, new_misfit
         integer :: column

         if (count >= capacity) return
         column = 1 + min(int(u_choice*(width - 1)), width - 2)
         inverse_sigma = proposal_inverse_sigma(column, misfit)
         projection = dot(blocks, tail, bank(starts(column)), residual)
         amplitude = proposal_mean(column, projection) + normal/inverse_sigma
         new_misfit = misfit_with_pulse(misfit, column, projection, amplitude)
         if (.not. abs(amplitude) <= max_amplitude) return
         if (.not. accepted(1.0_real64, u_accept*NORM*max_amplitude*inverse_sigma, &
                            normal**2/2 - abs(amplitude)*laplace_rate, new_misfit)) return
         call add(blocks, amplitude, bank(starts(column)), residual)
         count = count + 1
         columns(count, chain) = column
         amplitudes(count, chain) = amplitude
         misfit = new_misfit
      end subroutine birth

      !> Propose to remove a random pulse.
      subroutine death(u_choice, u_accept, residual)
         real(real64), intent(in) :: u_choice, u_accept
         real(real32), intent(inout) :: residual(BLOCK, blocks)
         real(real64) :: misfit_without, projection, inverse_sigma, log_ratio
         integer :: i

         if (count < 2) return
         i = 2 + min(int(u_choice*(count - 1)), count - 2)
         call evaluate_removal(i, residual, misfit_without, projection, inverse_sigma, log_ratio)
         if (.not. accepted(NORM*max_amplitude*inverse_sigma, u_accept, log_ratio, misfit_without)) return
         call add(blocks, -amplitudes(i, chain), bank(starts(columns(i, chain))), residual)
         columns(i, chain) = columns(count, chain)
         amplitudes(i, chain) = amplitudes(count, chain)
         count = count - 1
         misfit = misfit_without
      end subroutine death

      !> Propose a new amplitude for a random pulse, at its own lag or, if it `shifts`, up to three samples away.
      subroutine perturb(shifts, u_choice, u_accept, normal, residual)
         logical, intent(in) :: shifts
         real(real64), intent(in) :: u_choice, u_accept, normal
         real(real32), intent(inout) :: residual(BLOCK, blocks)
         integer, parameter :: OFFSET(0:5) = [-3, -2, -1, 1, 2, 3]
         real(real64) :: misfit_without, projection, old_inverse_sigma, inverse_sigma, log_ratio
         real(real64) :: old_amplitude, amplitude, new_misfit
         integer :: choice, old_column, column, i

         if (count < 2) return
         choice = min(int(u_choice*(6*(count - 1))), 6*(count - 1) - 1)
         i = 2 + choice/6
         old_column = columns(i, chain)
         old_amplitude = amplitudes(i, chain)
         column = old_column + merge(OFFSET(mod(choice, 6)), 0, shifts)
         if (column < 1 .or. column >= width) return
         call evaluate_removal(i, residual, misfit_without, projection, old_inverse_sigma, log_ratio)
         inverse_sigma = old_inverse_sigma
         if (shifts) then
            projection = dot(blocks, tail, bank(starts(column)), residual) &
                         - old_amplitude*dot(blocks, tail, bank(starts(column)), bank(starts(old_column)))
            inverse_sigma = proposal_inverse_sigma(column, misfit_without)
         end if
         amplitude = proposal_mean(column, projection) + normal/inverse_sigma
         new_misfit = misfit_with_pulse(misfit_without, column, projection, amplitude)
         if (.not. abs(amplitude) <= max_amplitude) return
         if (.not. accepted(old_inverse_sigma, u_accept*inverse_sigma, &
                            log_ratio + normal**2/2 - abs(amplitude)*laplace_rate, new_misfit)) return
         if (shifts) call add(blocks, -old_amplitude, bank(starts(old_column)), residual)
         call add(blocks, merge(amplitude, amplitude - old_amplitude, shifts), bank(starts(column)), residual)
         columns(i, chain) = column
         amplitudes(i, chain) = amplitude
         misfit = new_misfit
      end subroutine perturb

      !> What removing pulse i would leave, and the proposal that would bring it back. Nothing is changed.
      pure subroutine evaluate_removal(i, residual, misfit_without, projection, inverse_sigma, log_ratio)
         integer, intent(in) :: i
         real(real32), intent(in) :: residual(BLOCK, blocks)
         real(real64), intent(out) :: misfit_without
         real(real64), intent(out) :: projection     !! of the residual without the pulse, on its column
         real(real64), intent(out) :: inverse_sigma  !! of the proposal
         !> ln(proposal density / prior density), without the factor NORM*max_amplitude*inverse_sigma.
         real(real64), intent(out) :: log_ratio

         associate (column => columns(i, chain), amplitude => amplitudes(i, chain))
            projection = dot(blocks, tail, bank(starts(column)), residual)
            misfit_without = misfit_with_pulse(misfit, column, projection, -amplitude)
            projection = projection - amplitude*powers(column)
            inverse_sigma = proposal_inverse_sigma(column, misfit_without)
            log_ratio = abs(amplitude)*laplace_rate &
                        - ((amplitude - proposal_mean(column, projection))*inverse_sigma)**2/2
         end associate
      end subroutine evaluate_removal

      !> A misfit after one more pulse is added. `projection` is its column's inner product with the residual.
      pure real(real64) function misfit_with_pulse(old_misfit, column, projection, amplitude)
         real(real64), intent(in) :: old_misfit, projection, amplitude
         integer, intent(in) :: column
         misfit_with_pulse = max(old_misfit + amplitude*(2*projection + amplitude*powers(column)), MIN_MISFIT)
      end function misfit_with_pulse

      !> The mean of the Gaussian proposal: the least-squares amplitude, within the prior's bounds.
      pure real(real64) function proposal_mean(column, projection)
         integer, intent(in) :: column
         real(real64), intent(in) :: projection
         proposal_mean = max(-max_amplitude, min(max_amplitude, projection*(-1/powers(column))))
      end function proposal_mean

      !> One over the Gaussian proposal's standard deviation.
      pure real(real64) function proposal_inverse_sigma(column, misfit_without)
         integer, intent(in) :: column
         real(real64), intent(in) :: misfit_without
         proposal_inverse_sigma = sqrt(tempered_samples*powers(column)/misfit_without + laplace_rate**2/4)
      end function proposal_inverse_sigma

      !> The Metropolis-Hastings test: whether
      !> numerator/denominator exp(log_ratio) (new_misfit/misfit)**(-tempered_samples/2) > 1.
      !> The bounds 1 - 1/x <= ln x <= x - 1 decide most steps without a logarithm.
      pure logical function accepted(numerator, denominator, log_ratio, new_misfit)
         real(real64), intent(in) :: numerator, denominator, log_ratio, new_misfit
         real(real64) :: rise

         rise = tempered_samples/2*(new_misfit - misfit)
         accepted = (log_ratio*new_misfit - rise)*denominator > (denominator - numerator)*new_misfit
         if (.not. accepted .or. (log_ratio*misfit - rise)*numerator > (denominator - numerator)*misfit) return
         accepted = log_ratio + log(numerator/denominator) > tempered_samples/2*log(new_misfit/misfit)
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

   !> Add a scaled record to the residual.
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
