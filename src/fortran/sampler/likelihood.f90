!> Gaussian misfits and their likelihoods. Constants that no unknown changes are left out.
module likelihood
   use constants, only: wp, LANES
   use ladder_arrays, only: noise_model, MARGINAL_LEVEL
   implicit none (type, external)
   private
   public :: weighted_misfits, whitened_misfits, log_likelihood

   integer, parameter :: PANEL = 2*LANES  !! eigenvectors applied at once

contains

   !> The sum of squares of the weighted residuals, for independent errors.
   pure subroutine weighted_misfits(predicted, observed, weights, misfits)
      real(wp), intent(in), contiguous :: predicted(:, :), observed(:), weights(:)
      real(wp), intent(out) :: misfits(:)
      integer :: model
      do model = 1, size(misfits)
         misfits(model) = sum(((predicted(:, model) - observed)*weights)**2)
      end do
   end subroutine weighted_misfits

   !> The same for correlated errors, whose correlation matrix is symmetric about both diagonals. Each of its
   !> eigenvectors is then even or odd about the middle sample, which halves the work.
   pure subroutine whitened_misfits(predicted, observed, weights, whitening, misfits)
      real(wp), intent(in), contiguous :: predicted(:, :), observed(:), weights(:)
      !> (eigenvector of a panel, sample of the first half, panel, even or odd), over the root of the eigenvalue
      real(wp), intent(in), contiguous :: whitening(:)
      real(wp), intent(out) :: misfits(:)
      real(wp) :: folded((size(observed) + 1)/2, 4, 2), residual(size(observed)), sums(4)
      integer :: first, model, n, half, panels, n_models

      n = size(observed)
      half = (n + 1)/2
      panels = size(whitening)/(2*PANEL*half)
      do first = 1, size(misfits), 4
         n_models = min(4, size(misfits) - first + 1)
         do model = 1, 4
            residual = (predicted(:, first + min(model, n_models) - 1) - observed)*weights
            folded(:, model, 1) = residual(:half) + residual(n:n - half + 1:-1)
            folded(:, model, 2) = residual(:half) - residual(n:n - half + 1:-1)
         end do
         sums = 0
         call add_squares(half, panels, whitening, folded(:, :, 1), sums)
         call add_squares(half, panels, whitening(size(whitening)/2 + 1:), folded(:, :, 2), sums)
         misfits(first:first + n_models - 1) = sums(:n_models)
      end do
   end subroutine whitened_misfits

   !> Four residuals at a time, so that each element of the matrix is loaded once for all of them.
   pure subroutine add_squares(half, panels, matrix, folded, sums)
      integer, intent(in) :: half, panels
      real(wp), intent(in) :: matrix(PANEL, half, panels), folded(half, 4)
      real(wp), intent(inout) :: sums(4)
      real(wp) :: products(PANEL, 4), squares(PANEL, 4)
      integer :: i, j, p

      squares = 0
      do p = 1, panels
         products = 0
         do i = 1, half
            !$omp simd
            do j = 1, PANEL
               products(j, 1) = products(j, 1) + matrix(j, i, p)*folded(i, 1)
               products(j, 2) = products(j, 2) + matrix(j, i, p)*folded(i, 2)
               products(j, 3) = products(j, 3) + matrix(j, i, p)*folded(i, 3)
               products(j, 4) = products(j, 4) + matrix(j, i, p)*folded(i, 4)
            end do
         end do
         squares = squares + products**2
      end do
      sums = sums + sum(squares, 1)
   end subroutine add_squares

   !> The log-likelihood of a misfit at a given noise level, or marginalised over the level's prior.
   pure real(wp) function log_likelihood(noise, marginal, misfit, level)
      type(noise_model), intent(in) :: noise
      real(wp), intent(in) :: marginal(:)  !! the marginal form plus misfit/(2 high**2), which is smooth in ln(misfit)
      real(wp), intent(in) :: misfit, level
      real(wp) :: position
      integer :: node

      if (noise%form == MARGINAL_LEVEL .and. misfit < huge(misfit)) then
         position = max(0.0_wp, (log(misfit + tiny(misfit)) - noise%first_log_misfit)/noise%log_misfit_step)
         node = min(int(position), size(marginal) - 2)
         log_likelihood = marginal(node + 1) + (position - node)*(marginal(node + 2) - marginal(node + 1)) &
                          - misfit/(2*noise%high**2)
      else
         log_likelihood = -noise%degrees_of_freedom*log(level) - misfit/(2*level**2)
      end if
   end function log_likelihood

end module likelihood
