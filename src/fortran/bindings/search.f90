!> f2py's view of the neighbourhood algorithm.
module search
   use, intrinsic :: iso_fortran_env, only: real64
   implicit none (type, external)
   private
   public :: resample

contains

   !> Draw new points uniformly inside some Voronoi cells of the points tried so far, in the unit cube.
   subroutine resample(capacity, n_axes, n_cells, per_cell, points, n_points, cells, uniforms, samples)
      use voronoi, only: walk_cell
      !f2py threadsafe
      !f2py intent(hide) :: capacity, n_axes, n_cells, per_cell
      integer, intent(in) :: capacity                                  !! rows of `points`
      integer, intent(in) :: n_axes                                    !! unknowns
      integer, intent(in) :: n_cells                                   !! cells to resample
      integer, intent(in) :: per_cell                                  !! new points in each of them
      real(real64), intent(in) :: points(capacity, n_axes)             !! the cells' centres, from 0 to 1
      integer, intent(in) :: n_points                                  !! the first rows of `points`, which are in use
      integer, intent(in) :: cells(n_cells)                            !! rows of `points`, from 1
      real(real64), intent(in) :: uniforms(n_axes, per_cell, n_cells)  !! random numbers from 0 to 1
      real(real64), intent(out) :: samples(n_axes, per_cell, n_cells)  !! the new points
      integer :: i

      do i = 1, n_cells
         call walk_cell(points, n_points, cells(i), uniforms(:, :, i), samples(:, :, i))
      end do
   end subroutine resample

end module search
