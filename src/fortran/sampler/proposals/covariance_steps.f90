!> Steps of all of a model's unknowns at once, along the local covariance that the surrogate implies.
!>
!> Data often leave a long, narrow valley, as when all the steps of a staircase slide along a gradient together. Single
!> moves only creep along it. These are Langevin steps with the precision J'J + P (Girolami and Calderhead 2011), where
!> J is the Jacobian of the surrogate's residuals and P keeps a step local where the data say little.
module covariance_steps
   use, intrinsic :: iso_fortran_env, only: real32
   use acceptance, only: record_outcome
   use constants, only: wp
   use ladder_arrays, only: ladder_state, move_proposal, SPARE
   use move_kinds, only: COVARIANCE_STEP, VALUE_MOVE
   use prior, only: build_model
   use random_numbers, only: generator, draw_normals, draw_uniforms
   use step_coordinates, only: get_coordinates, set_coordinates, log_volume, get_reaches
   use surrogate, only: surrogate_residuals, surrogate_misfits, surrogate_log_likelihood, SOFTENING
   implicit none (type, external)
   private
   public :: make_covariance_steps

   integer, parameter :: MOST_COORDINATES = 64
   integer, parameter :: STEPS = 4  !! in a row, so that each starts with the precision that the last one computed

contains

   !> Take some steps from the model in a rung's spare slot, accepting or rejecting each on the surrogate.
   subroutine make_covariance_steps(ladder, rung, rng, changed)
      type(ladder_state), intent(in) :: ladder
      integer, intent(in) :: rung
      type(generator), intent(inout) :: rng
      logical, intent(out) :: changed  !! if false, the slot is left with a rejected model
      integer :: slot, n

      slot = ladder%slots(rung, SPARE)
      n = ladder%layer_counts(slot)*(size(ladder%layer_values, 1) + 1) - 1 + size(ladder%scalars, 1)
      changed = .false.
      if (n > MOST_COORDINATES) return
      block
         ! The last index tells the present point from the proposed one.
         real(wp) :: x(n, 2), factor(n, n, 2), slope(n, 2), log_density(2)
         real(wp) :: normals(n), step(n), uniform(1), step_size, log_ratio
         integer :: here, there, i, attempt
         logical :: accepted

         here = 1
         call get_coordinates(ladder, slot, x(:, here))
         call expand_about(ladder, rung, x(:, here), log_density(here), factor(:, :, here), slope(:, here), accepted)
         if (.not. accepted) return
         ! The step size is kept beside that of the stretch of a whole model.
         ladder%proposals(rung) = move_proposal(0, COVARIANCE_STEP, step_kind=VALUE_MOVE, bin=2, viable=0)
         do attempt = 1, STEPS
            there = 3 - here
            step_size = ladder%step_sizes(2, VALUE_MOVE, rung)
            call draw_normals(rng, normals)
            call draw_uniforms(rng, uniform)
            do i = n, 1, -1
               step(i) = (normals(i) + step_size/2*slope(i, here) &
                          - dot_product(factor(i + 1:, i, here), step(i + 1:)))/factor(i, i, here)
            end do
            x(:, there) = x(:, here) + step_size*step
            call expand_about(ladder, rung, x(:, there), log_density(there), factor(:, :, there), slope(:, there), &
                              accepted)
            if (accepted) then
               log_ratio = log_density(there) - log_density(here) + sum(normals**2)/2
               do i = 1, n
                  log_ratio = log_ratio + log(factor(i, i, there)/factor(i, i, here)) &
                              - (dot_product(factor(i:, i, there), step(i:)) + step_size/2*slope(i, there))**2/2
               end do
               accepted = log_ratio > log(uniform(1))
            end if
            call record_outcome(ladder, rung, accepted)
            if (accepted) here = there
            changed = changed .or. accepted
         end do
         call set_coordinates(ladder, slot, x(:, here))
      end block
   end subroutine make_covariance_steps

   !> The walk's target density about the point x, to second order, by finite differences.
   subroutine expand_about(ladder, rung, x, log_density, factor, slope, possible)
      type(ladder_state), intent(in) :: ladder
      integer, intent(in) :: rung
      real(wp), intent(in), contiguous :: x(:)
      real(wp), intent(out) :: log_density               !! per unit volume of the coordinates
      real(wp), intent(out), contiguous :: factor(:, :)  !! the lower Cholesky factor of the precision
      real(wp), intent(out), contiguous :: slope(:)      !! the gradient of the log density, times the factor's inverse
      logical, intent(out) :: possible                   !! false if x is outside the prior
      real(real32), dimension(size(ladder%surrogate_kernels, 1)) :: centre, nearby, weights
      real(wp) :: jacobian(size(centre), size(x)), weighted_centre(size(centre)), misfits(size(ladder%noise_models))
      real(wp) :: reach(size(x)), shifted(size(x)), difference, log_prior
      integer :: slot, i, j
      logical :: allowed

      slot = ladder%slots(rung, SPARE)
      log_density = 0
      call evaluate(x, centre, possible)
      if (.not. possible) return
      call surrogate_misfits(ladder, centre, misfits)
      log_prior = ladder%log_prior(slot)
      log_density = log_prior + log_volume(ladder, slot) &
                    + SOFTENING*ladder%beta(rung)*surrogate_log_likelihood(ladder, misfits)
      call get_reaches(ladder, slot, x, reach)
      call get_weights(ladder, rung, misfits, weights)
      weighted_centre = centre*weights
      shifted = x
      do i = 1, size(x)
         ! The kernels have kinks at their nodes, which a difference of half their interval smooths.
         difference = 0.01_wp*reach(i)
         if (i < ladder%layer_counts(slot)) difference = min(reach(i), ladder%surrogate_interval(1)/2)
         shifted(i) = x(i) + difference
         call evaluate(shifted, nearby, allowed)
         shifted(i) = x(i)
         if (.not. allowed) nearby = centre
         jacobian(:, i) = (nearby - centre)*weights*real(1/difference, real32)
         slope(i) = merge(ladder%log_prior(slot) - log_prior, 0.0_wp, allowed)/difference &
                    - inner_product(size(centre), jacobian(:, i), weighted_centre)
      end do
      do j = 1, size(x)
         do i = j, size(x)
            factor(i, j) = inner_product(size(centre), jacobian(:, i), jacobian(:, j))
         end do
         factor(j, j) = factor(j, j) + 1/reach(j)**2
         do i = 1, j - 1
            call subtract_multiple(size(x) - j + 1, factor(j, i), factor(j:, i), factor(j:, j))
         end do
         possible = factor(j, j) > 0
         if (.not. possible) return
         factor(j:, j) = factor(j:, j)*(1/sqrt(factor(j, j)))
         slope(j) = (slope(j) - dot_product(factor(j, :j - 1), slope(:j - 1)))/factor(j, j)
      end do

   contains

      subroutine evaluate(point, residuals, inside)
         real(wp), intent(in) :: point(:)
         real(real32), intent(out), contiguous :: residuals(:)
         logical, intent(out) :: inside
         call set_coordinates(ladder, slot, point)
         call build_model(ladder, slot, int(ladder%options%batch_size) + 1, inside)
         if (inside) call surrogate_residuals(ladder, int(ladder%options%batch_size) + 1, residuals)
      end subroutine evaluate

   end subroutine expand_about

   !> The length is a whole number of panels, so that several sums can run side by side.
   pure real(wp) function inner_product(n, a, b) result(total)
      integer, parameter :: PANEL = 8  !! as in _kernel_layout.py
      integer, intent(in) :: n
      real(wp), intent(in) :: a(PANEL, n/PANEL), b(PANEL, n/PANEL)
      real(wp) :: sums(PANEL)
      integer :: i
      sums = 0
      do i = 1, n/PANEL
         sums = sums + a(:, i)*b(:, i)
      end do
      total = sum(sums(1:4) + sums(5:8))
   end function inner_product

   pure subroutine subtract_multiple(n, weight, column, remainder)
      integer, intent(in) :: n
      real(wp), intent(in) :: weight, column(n)
      real(wp), intent(inout) :: remainder(n)
      remainder = remainder - weight*column
   end subroutine subtract_multiple

   !> One over each component's tempered noise level, at the level that suits its data set's misfit.
   pure subroutine get_weights(ladder, rung, misfits, weights)
      type(ladder_state), intent(in) :: ladder
      integer, intent(in) :: rung
      real(wp), intent(in) :: misfits(:)
      real(real32), intent(out) :: weights(:)
      real(wp) :: level
      integer :: data_set, first, n

      weights = 0
      first = 1
      do data_set = 1, size(misfits)
         associate (noise => ladder%noise_models(data_set))
            n = int(noise%surrogate_components)
            if (n == 0) cycle
            level = max(noise%low, min(sqrt(misfits(data_set)/noise%degrees_of_freedom), noise%high))
            weights(first:first + n - 1) = real(sqrt(SOFTENING*ladder%beta(rung))/level, real32)
            first = first + n
         end associate
      end do
   end subroutine get_weights

end module covariance_steps
