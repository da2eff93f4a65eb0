!> One column's step: finding its arrays, and adding its terms at the seafloor.
module columns
   use, intrinsic :: iso_fortran_env, only: int64
   use cells, only: side_t, load, accelerate
   use constants, only: LANES
   use layout, only: sp, NEAR, FAR, VELOCITY, ON_Y, OTHERS, FACE, CENTRE, STRAIN_PASS, FORCE_PASS, axis_t, block_t, &
                     prefetch
   implicit none (type, external)
   private
   public :: update_stress, update_velocity

contains

   !> `d` and `lines` are scratch, and zero where they are not written here.
   subroutine update_stress(b, i, j, d, lines)
      type(block_t), intent(in) :: b
      integer, intent(in) :: i, j
      real(sp), intent(inout) :: d(0:9*LANES*b%groups - 1), lines(LANES, 0:b%groups + 1, 3)
      integer(int64) :: v(2), own(2), on(2), other(2)
      logical :: stepped

      v = span(b, -1, -1, VELOCITY, VELOCITY)
      own = span(b, i, j, VELOCITY)
      on = span(b, i, j, ON_Y)
      other = span(b, i, j, OTHERS)
      call line_up(b%groups, b%field(own(1):own(2)), 1, b%field(own(1):own(2)), 2, 3, lines)
      call add_terms(b, STRAIN_PASS, i, j, d, stepped)
      associate (first => b%lossy(1, i, j), count => b%lossy(2, i, j), place => b%lossy(3, i, j))
         call load(b%groups, b%nx, b%ny, i, j, b%field(v(1):v(2)), b%material(:, i, j), stepped, d, lines, &
                   b%cuts(:, b%kinds(i, j)), size(b%stencils, 2), b%stencils(:, :, STRAIN_PASS), &
                   side(b%axes(1), 1, i, CENTRE), side(b%axes(2), 2, j, CENTRE), b%axes(3)%profile, top(b), &
                   b%axes(1)%past(:, max(b%axes(1)%slot(i), 1), j, STRAIN_PASS), &
                   b%axes(2)%past(:, i, max(b%axes(2)%slot(j), 1), STRAIN_PASS), b%axes(3)%past(:, i, j, STRAIN_PASS), &
                   1 - b%axes(1)%profile(i, 7)*b%axes(2)%profile(j, 7), b%bodies, b%zener, first, &
                   first + count - 1, b%memory(:, place:place + count - 1), b%field(on(1):on(2)), &
                   b%field(other(1):other(2)))
      end associate
      if (stepped) call clear(b, STRAIN_PASS, i, j, d)
   end subroutine update_stress

   subroutine update_velocity(b, i, j, d, lines)
      type(block_t), intent(in) :: b
      integer, intent(in) :: i, j
      real(sp), intent(inout) :: d(0:9*LANES*b%groups - 1), lines(LANES, 0:b%groups + 1, 3)
      integer(int64) :: s(2), own(2), on(2), other(2)
      logical :: stepped

      s = span(b, -1, -1, ON_Y, OTHERS)
      own = span(b, i, j, VELOCITY)
      on = span(b, i, j, ON_Y)
      other = span(b, i, j, OTHERS)
      call line_up(b%groups, b%field(other(1):other(2)), 2, b%field(on(1):on(2)), 3, 3, lines)
      call add_terms(b, FORCE_PASS, i, j, d, stepped)
      call accelerate(b%groups, b%nx, b%ny, i, j, b%field(s(1):s(2)), b%material(:, i, j), stepped, d, lines, &
                      b%cuts(:, b%kinds(i, j)), size(b%stencils, 2), b%stencils(:, :, FORCE_PASS), &
                      side(b%axes(1), 1, i, FACE), side(b%axes(2), 2, j, FACE), b%axes(3)%profile, top(b), &
                      b%axes(1)%past(:, max(b%axes(1)%slot(i), 1), j, FORCE_PASS), &
                      b%axes(2)%past(:, i, max(b%axes(2)%slot(j), 1), FORCE_PASS), &
                      b%axes(3)%past(:, i, j, FORCE_PASS), &
                      1 - b%axes(1)%profile(i, 7)*b%axes(2)%profile(j, 7), b%field(own(1):own(2)))
      if (stepped) call clear(b, FORCE_PASS, i, j, d)
   end subroutine update_velocity

   !> The first and last place in the field of a column's triple, or of all from there to the end of triple `last`.
   pure function span(b, i, j, triple, last)
      type(block_t), intent(in) :: b
      integer, intent(in) :: i, j, triple
      integer, intent(in), optional :: last
      integer(int64) :: span(2), column

      column = 3*LANES*b%groups
      span(1) = column*(i + 1 + (b%nx + 4)*(j + 1 + (b%ny + 4_int64)*(triple - 1)))
      span(2) = span(1) + column - 1
      if (present(last)) span(2) = column*(b%nx + 4)*(b%ny + 4)*last - 1
   end function span

   !> The derivative of a component along its own axis falls at `own`, and those of the others between.
   pure type(side_t) function side(axis, component, cell, own)
      type(axis_t), intent(in) :: axis
      integer, intent(in) :: component, cell, own

      side%near = NEAR*axis%profile(cell, 1)
      side%far = FAR*axis%profile(cell, 1)
      side%absorbs = axis%slot(cell) > 0
      side%decay = axis%profile(cell, 4 - own)
      side%gain = axis%profile(cell, 6 - own)
      side%decay(component) = axis%profile(cell, 3 + own)
      side%gain(component) = axis%profile(cell, 5 + own)
   end function side

   !> The first group of rows that the bottom's PML reaches.
   pure integer function top(b)
      type(block_t), intent(in) :: b
      top = b%groups - size(b%axes(3)%past, 1)/(3*LANES) + 1
   end function top

   !> Put three variables in order of depth: the first and the third from one triple, and the second from another.
   pure subroutine line_up(groups, triple, first, other, second, third, lines)
      integer, value :: groups, first, second, third
      real(sp), intent(in) :: triple(LANES, 3, groups), other(LANES, 3, groups)
      real(sp), intent(inout) :: lines(LANES, 0:groups + 1, 3)
      integer :: g

      do g = 1, groups
         lines(:, g, 1) = triple(:, first, g)
         lines(:, g, 2) = other(:, second, g)
         lines(:, g, 3) = triple(:, third, g)
      end do
   end subroutine line_up

   subroutine add_terms(b, pass, i, j, d, stepped)
      type(block_t), intent(in) :: b
      integer, intent(in) :: pass, i, j
      real(sp), intent(inout) :: d(0:9*LANES*b%groups - 1)
      logical, intent(out) :: stepped
      integer :: n

      call prefetch(b%axes(3)%past(1, i, j, pass), 4*size(b%axes(3)%past, 1))
      n = b%terms(1, pass, i, j)
      stepped = n <= b%terms(2, pass, i, j)
      if (.not. stepped) return
      call prefetch(b%targets(n), 64)
      call prefetch(b%origins(n), 128)
      call prefetch(b%weights(n), 64)
      do n = b%terms(1, pass, i, j), b%terms(2, pass, i, j)
         d(b%targets(n)) = d(b%targets(n)) + b%weights(n)*b%field(b%origins(n))
      end do
   end subroutine add_terms

   pure subroutine clear(b, pass, i, j, d)
      type(block_t), intent(in) :: b
      integer, intent(in) :: pass, i, j
      real(sp), intent(inout) :: d(0:9*LANES*b%groups - 1)
      integer :: n

      do n = b%terms(1, pass, i, j), b%terms(2, pass, i, j)
         d(b%targets(n)) = 0
      end do
   end subroutine clear

end module columns
