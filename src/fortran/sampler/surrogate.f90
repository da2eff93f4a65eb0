!> A linear surrogate of the data's whitened residuals, which costs a small fraction of a forward model.
!>
!> Against vertical S travel time t, seismic data are nearly linear in the logarithms of the velocities, as in the
!> Born approximation. So the residuals are taken as
!>
!>    r = r0 + sum over scalars of x K + sum over interfaces and properties of (the property's jump) C(t),
!>
!> where the top of the solid counts as an interface. The kernels C are linear between nodes in t, and constant after
!> the last. pyfilo/inference/sampler/_surrogate.py fits them during burn-in.
module surrogate
   use, intrinsic :: iso_fortran_env, only: real32
   use constants, only: wp, padded
   use ladder_arrays, only: ladder_state, MOST_LAYERS
   use layers, only: THICKNESS_FIELD, VP_FIELD, VS_FIELD, DENSITY_FIELD
   use likelihood, only: log_likelihood
   implicit none (type, external)
   private
   public :: surrogate_log_likelihood, surrogate_residuals, surrogate_misfits, SOFTENING

   !> The surrogate's log-likelihood is scaled by this, since a proposal is safer too wide than too narrow.
   real(wp), parameter :: SOFTENING = 0.9_wp

contains

   !> The log-likelihood of the surrogate's misfits, summed over the data sets with Gaussian noise.
   pure real(wp) function surrogate_log_likelihood(ladder, misfits) result(total)
      type(ladder_state), intent(in) :: ladder
      real(wp), intent(in) :: misfits(size(ladder%noise_models))
      integer :: data_set

      total = 0
      do data_set = 1, size(misfits)
         associate (noise => ladder%noise_models(data_set))
            if (noise%surrogate_components == 0) cycle
            total = total + log_likelihood(noise, ladder%marginal_tables(:, data_set), misfits(data_set), noise%low)
         end associate
      end do
   end function surrogate_log_likelihood

   !> Each data set's sum of squared components.
   pure subroutine surrogate_misfits(ladder, residuals, misfits)
      type(ladder_state), intent(in) :: ladder
      real(real32), intent(in), contiguous :: residuals(:)
      real(wp), intent(out) :: misfits(size(ladder%noise_models))
      real(real32) :: misfit
      integer :: data_set, first, last, i

      last = 0
      do data_set = 1, size(misfits)
         first = last + 1
         last = last + int(ladder%noise_models(data_set)%surrogate_components)
         misfit = 0
         !$omp simd reduction(+:misfit)
         do i = first, last
            misfit = misfit + residuals(i)**2
         end do
         misfits(data_set) = misfit
      end do
   end subroutine surrogate_misfits

   !> The components of all data sets' whitened residuals, for one model of the batch.
   pure subroutine surrogate_residuals(ladder, model, residuals)
      type(ladder_state), intent(in) :: ladder
      integer, intent(in) :: model
      real(real32), intent(out), contiguous :: residuals(:)
      integer :: n, n_scalars, n_properties, scalar

      n = size(ladder%surrogate_kernels, 1)
      n_scalars = size(ladder%batch_scalars, 2)
      n_properties = size(ladder%batch_table, 2) - 2 - int(ladder%options%has_gradients)  ! sublayers stand for those
      ! The columns are r0, each scalar's K, and then each node's C of ln Vp, ln Vs and any fields after the density.
      residuals(:n) = 0
      call add_column(n, 1.0_wp, ladder%surrogate_kernels(:, 1), residuals)
      do scalar = 1, n_scalars
         call add_column(n, ladder%batch_scalars(model, scalar), ladder%surrogate_kernels(:, 1 + scalar), residuals)
      end do
      call add_interfaces(n, n_properties, (size(ladder%surrogate_kernels, 2) - 1 - n_scalars)/n_properties, &
                          ladder%surrogate_interval(1), &
                          ladder%surrogate_kernels(:, 2 + n_scalars:), ladder%batch_table(:, :, model), &
                          ladder%batch_rows(model), residuals)
   end subroutine surrogate_residuals

   !> Add the term of each of a model's interfaces to the residuals.
   pure subroutine add_interfaces(n, n_properties, n_nodes, node_interval, kernels, table, n_rows, residuals)
      integer, intent(in) :: n, n_properties, n_nodes, n_rows
      real(wp), intent(in) :: node_interval  !! s; the first node is at 0
      real(real32), intent(in) :: kernels(n, n_properties, n_nodes)
      real(wp), intent(in), contiguous :: table(:, :)  !! (row, field)
      real(real32), intent(inout) :: residuals(n)
      real(real32) :: logs(2, 0:MOST_LAYERS + 4), jumps(2), jump, shares(2)
      real(wp) :: time, position
      integer :: row, node, property, field, i

      ! The logarithms are taken together, in whole vectors.
      logs(:, 0) = 0
      do row = 1, padded(n_rows, 4)
         logs(:, row) = real([table(min(row, n_rows), VP_FIELD), table(min(row, n_rows), VS_FIELD)], real32)
      end do
      call take_logarithms(2*padded(n_rows, 4), logs(:, 1:))
      time = 0
      do row = 1, n_rows
         position = min(time*(1/node_interval), n_nodes - 1.0_wp)
         node = min(int(position), n_nodes - 2) + 1
         shares(2) = real(position - (node - 1), real32)
         shares(1) = 1 - shares(2)
         jumps = logs(:, row) - logs(:, row - 1)
         !$omp simd
         do i = 1, n
            residuals(i) = residuals(i) &
                           + (jumps(1)*shares(1))*kernels(i, 1, node) + (jumps(1)*shares(2))*kernels(i, 1, node + 1) &
                           + (jumps(2)*shares(1))*kernels(i, 2, node) + (jumps(2)*shares(2))*kernels(i, 2, node + 1)
         end do
         do property = 3, n_properties
            field = DENSITY_FIELD + property - 2
            jump = real(table(row, field) - merge(table(max(row - 1, 1), field), 0.0_wp, row > 1), real32)
            residuals = residuals &
                        + jump*(shares(1)*kernels(:, property, node) + shares(2)*kernels(:, property, node + 1))
         end do
         time = time + table(row, THICKNESS_FIELD)/table(row, VS_FIELD)
      end do
   end subroutine add_interfaces

   !> Explicit shapes let this loop vectorise, which one over a pointer's section would not.
   pure subroutine add_column(n, weight, column, residuals)
      integer, intent(in) :: n
      real(wp), intent(in) :: weight
      real(real32), intent(in) :: column(n)
      real(real32), intent(inout) :: residuals(n)
      residuals = residuals + real(weight, real32)*column
   end subroutine add_column

   pure subroutine take_logarithms(n, values)
      integer, intent(in) :: n
      real(real32), intent(inout) :: values(n)
      integer :: i
      !$omp simd
      do i = 1, n
         values(i) = log(values(i))
      end do
   end subroutine take_logarithms

end module surrogate
