!> f2py's view of the neighbourhood algorithm.
module search
   use, intrinsic :: iso_fortran_env, only: real64
   implicit none (type, external)
   private
   public :: resample

contains

   !> New points in each of `cells`, among the first `count` of `points`.
   subroutine resample(capacity, axes, chosen, each, points, count, cells, uniforms, samples)
      use voronoi, only: walk_cell
      !f2py threadsafe
      !f2py intent(hide) :: capacity, axes, chosen, each
      integer, intent(in) :: capacity, axes, chosen, each, count, cells(chosen)
      real(real64), intent(in) :: points(capacity, axes), uniforms(axes, each, chosen)
      real(real64), intent(out) :: samples(axes, each, chosen)
      integer :: i

      do i = 1, chosen
         call walk_cell(points, count, cells(i), uniforms(:, :, i), samples(:, :, i))
      end do
   end subroutine resample

end module search
