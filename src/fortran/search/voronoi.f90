!> Random walks inside the Voronoi cells of points in the unit cube (Sambridge 1999).
module voronoi
   use constants, only: wp
   implicit none (type, external)
   private
   public :: walk_cell

   integer, parameter :: BLOCK = 64  !! points tested at once

contains

   !> Walk from point `cell` along each axis in turn, uniformly between the cell's walls. A sweep gives one sample.
   !>
   !> `slack` is how much farther each point is than the cell's own, in squared distance. A step t along an axis takes
   !> 2 t offset from it, where offset is that point's coordinate minus the cell's, and a wall is where a slack is zero.
   pure subroutine walk_cell(points, count, cell, uniforms, samples)
      real(wp), intent(in), contiguous :: points(:, :)  !! (point, axis), of which the first `count` are in use
      integer, intent(in) :: count, cell
      real(wp), intent(in) :: uniforms(:, :)            !! (axis, sample)
      real(wp), intent(out) :: samples(:, :)            !! (axis, sample)
      real(wp), allocatable :: slack(:)
      real(wp) :: position(size(points, 2)), ends(2), step
      integer :: axis, previous_axis, first, last, sample

      position = points(cell, :)
      allocate (slack(count), source=0.0_wp)
      do axis = 1, size(position)
         slack = slack + (points(:count, axis) - position(axis))**2
      end do
      step = 0
      previous_axis = 1
      do sample = 1, size(samples, 2)
         do axis = 1, size(position)
            ends = [-position(axis), 1 - position(axis)]
            do last = count, 1, -BLOCK  ! the newest points are the likeliest neighbours, and rule out the rest
               first = max(last - BLOCK + 1, 1)
               call narrow_interval(last - first + 1, points(first:last, previous_axis), points(cell, previous_axis), &
                                    step, points(first:last, axis), points(cell, axis), slack(first:last), ends)
            end do
            step = ends(1) + uniforms(axis, sample)*(ends(2) - ends(1))
            position(axis) = position(axis) + step
            previous_axis = axis
         end do
         samples(:, sample) = position
      end do
   end subroutine walk_cell

   !> Update the slacks for the last step, and shrink the range of the next step to any nearer wall. Most blocks
   !> hold no nearer wall, which can be seen without a division.
   pure subroutine narrow_interval(n, stepped, stepped_centre, step, along, centre, slack, ends)
      integer, intent(in) :: n
      real(wp), intent(in) :: stepped(n), stepped_centre, step, along(n), centre
      real(wp), intent(inout) :: slack(n), ends(2)
      real(wp) :: low, high
      integer :: i, walls

      low = 2*ends(1)
      high = 2*ends(2)
      walls = 0
      do i = 1, n
         slack(i) = slack(i) - 2*step*(stepped(i) - stepped_centre)
         walls = walls + merge(1, 0, slack(i) < max(low*(along(i) - centre), high*(along(i) - centre)))
      end do
      do i = merge(n, 0, walls > 0), 1, -1
         if (.not. max(slack(i), 0.0_wp) < max(low*(along(i) - centre), high*(along(i) - centre))) cycle
         if (along(i) > centre) then
            high = max(slack(i), 0.0_wp)/(along(i) - centre)
         else
            low = max(slack(i), 0.0_wp)/(along(i) - centre)
         end if
      end do
      ends = [low, high]/2
   end subroutine narrow_interval

end module voronoi
