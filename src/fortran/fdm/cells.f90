!> The update of one column of cells, and the packing of their material. They share a module so that unpacking inlines.
module cells
   use, intrinsic :: iso_fortran_env, only: int32
   use constants, only: LANES
   use layout, only: sp, NEAR, FAR, ON_Y, OTHERS, FACE, CENTRE, prefetch, prefetch_group
   implicit none (type, external)
   private
   public :: WORDS, BUOYANCY_XY, BUOYANCY_Z_LOSS_YZ, VERTICAL, PLANAR, SHEAR_XY_LOSS_S, SHEAR_XZ_YZ
   public :: side_t, packed, high, low, load, accelerate, twice_kinetic

   ! A cell's material is 14 numbers in 7 words. Averaging flat layers makes it transversely isotropic, with the energy
   ! c33 (ezz + beta a)^2 + bulk a^2 + mu (exx - eyy)^2, where a = exx + eyy. A loss is the Zener bodies' strength.
   integer, parameter :: WORDS = 7
   integer, parameter :: BUOYANCY_XY = 1, BUOYANCY_Z_LOSS_YZ = 2
   integer, parameter :: VERTICAL = 3  !! c33, 1 + beta
   integer, parameter :: PLANAR = 4    !! bulk, mu
   integer, parameter :: SHEAR_XY_LOSS_S = 5, SHEAR_XZ_YZ = 6, LOSS_P_XZ = 7
   integer, parameter :: VECTOR = 4*LANES  !! bytes
   real(sp), parameter :: UNPACK = 2.0_sp**107  !! 5 bits of exponent then span 2^-19 to 2^12

   !> A horizontal axis at one column: the stencil with the time step in it, and the PML for each component.
   type :: side_t
      real(sp) :: near, far, decay(3), gain(3)
      logical :: absorbs
   end type side_t

contains

   !> Two numbers that are not negative, each to 12 significant bits. Memory's speed limits the solver's.
   elemental integer(int32) function packed(first, second)
      real(sp), intent(in) :: first, second
      packed = ior(shiftl(bits(first), 16), bits(second))
   end function packed

   elemental integer(int32) function bits(number)
      real(sp), intent(in) :: number
      bits = 0
      if (number >= 2.0_sp**(-19)) bits = shiftr(transfer(min(number, 4000.0_sp)/UNPACK, 0_int32) + 2048, 12)
   end function bits

   elemental real(sp) function high(word)
      integer(int32), intent(in) :: word
      high = UNPACK*transfer(shiftl(shiftr(word, 16), 12), 1.0_sp)
   end function high

   elemental real(sp) function low(word)
      integer(int32), intent(in) :: word
      low = UNPACK*transfer(shiftr(shiftl(word, 16), 4), 1.0_sp)
   end function low

   pure real(sp) function slope(side, before, lower, upper, after)
      real(sp), intent(in) :: before, lower, upper, after
      type(side_t), intent(in) :: side
      slope = side%near*(upper - lower) - side%far*(after - before)
   end function slope

   !> The convolutional PML (Komatitsch and Martin 2007).
   pure subroutine stretch(side, past, d)
      type(side_t), intent(in) :: side
      real(sp), intent(inout) :: past(LANES, 3), d(LANES, 3)
      integer :: c, k

      do c = 1, 3
         !$omp simd
         do k = 1, LANES
            past(k, c) = side%decay(c)*past(k, c) + side%gain(c)*d(k, c)
            d(k, c) = d(k, c) + past(k, c)
         end do
      end do
   end subroutine stretch

   !> One group's vertical derivatives, through the PML from group `top` down. The third falls at `own`.
   pure subroutine descend(groups, g, top, own, lines, z, cuts, kinds, stencils, past, dz)
      integer, value :: groups, g, top, own, kinds
      integer, intent(in) :: cuts(3)
      real(sp), intent(in) :: lines(1 - LANES:LANES*(groups + 1), 3), z(LANES, groups, 7), stencils(LANES, 4, kinds)
      real(sp), intent(inout) :: past(LANES, 3, top:groups)
      real(sp), intent(out) :: dz(LANES, 3)
      integer :: c, at, k, row

      if (cuts(1) == 0) then
         do c = 1, 3
            at = merge(own, 1 - own, c == 3)
            row = LANES*(g - 1) + at
            !$omp simd
            do k = 1, LANES
               dz(k, c) = z(k, g, 1 + at)*(NEAR*(lines(row + k, c) - lines(row + k - 1, c)) &
                                           - FAR*(lines(row + k + 1, c) - lines(row + k - 2, c)))
            end do
         end do
      else
         do c = 1, 3
            at = merge(own, 1 - own, c == 3)
            row = LANES*(g - 1) + at
            !$omp simd
            do k = 1, LANES
               dz(k, c) = z(k, g, 1 + at)*(stencils(k, 1, cuts(c))*lines(row + k - 2, c) &
                                           + stencils(k, 2, cuts(c))*lines(row + k - 1, c) &
                                           + stencils(k, 3, cuts(c))*lines(row + k, c) &
                                           + stencils(k, 4, cuts(c))*lines(row + k + 1, c))
            end do
         end do
      end if
      if (g < top) return
      do c = 1, 3
         at = merge(own, 1 - own, c == 3)
         !$omp simd
         do k = 1, LANES
            past(k, c, g) = z(k, g, 3 + at)*past(k, c, g) + z(k, g, 5 + at)*dz(k, c)
            dz(k, c) = dz(k, c) + past(k, c, g)
         end do
      end do
   end subroutine descend

   !> Step the stresses. If the floor is `stepped` here, `d` is (lane, component, axis, group): what to add to the
   !> horizontal derivatives. `lines` are the column's own velocities in order of depth, and `z` is that axis.
   pure subroutine load(groups, nx, ny, i, j, v, m, stepped, d, lines, cuts, kinds, stencils, &
                        x, y, z, top, past_x, past_y, past_z, sponge, &
                        bodies, zener, first, last, memory, s_on_y, s_others)
      integer, value :: groups, nx, ny, i, j, top, bodies, first, last
      real(sp), intent(in) :: v(LANES, 3, groups, -1:nx + 2, -1:ny + 2), d(LANES, 3, 2, groups)
      integer(int32), intent(in) :: m(LANES, WORDS, groups)
      type(side_t), intent(in) :: x, y
      logical, value :: stepped
      integer, value :: kinds
      integer, intent(in) :: cuts(3, groups)
      real(sp), intent(in) :: stencils(LANES, 4, kinds)
      real(sp), intent(in) :: sponge, lines(1 - LANES:LANES*(groups + 1), 3), z(LANES, groups, 7), zener(3, bodies)
      real(sp), intent(inout) :: past_x(LANES, 3, groups), past_y(LANES, 3, groups), past_z(LANES, 3, top:groups)
      real(sp), intent(inout) :: memory(LANES, 6, bodies, first:last)
      real(sp), intent(inout) :: s_on_y(LANES, 3, groups), s_others(LANES, 3, groups)
      real(sp) :: dx(LANES, 3), dy(LANES, 3), dz(LANES, 3), s(LANES, 6), loss(LANES, 6)
      real(sp) :: area, beta, mean, shear, bulk_loss, kept
      integer :: g, k, c, body

      do g = 1, groups
         if (g >= first .and. g <= last) then
            call prefetch_group(m(1, 1, g), v(1, 1, g, i, j + 2), s_on_y(1, 1, g), s_others(1, 1, g), &
                                memory(1, 1, 1, g), 6*bodies*VECTOR)
         else
            call prefetch_group(m(1, 1, g), v(1, 1, g, i, j + 2), s_on_y(1, 1, g), s_others(1, 1, g), m(1, 1, g), 0)
         end if
         if (x%absorbs) call prefetch(past_x(1, 1, g), 3*VECTOR)
         if (y%absorbs) call prefetch(past_y(1, 1, g), 3*VECTOR)
         !$omp simd
         do k = 1, LANES
            dx(k, 1) = slope(x, v(k, 1, g, i - 1, j), v(k, 1, g, i, j), v(k, 1, g, i + 1, j), v(k, 1, g, i + 2, j))
            dx(k, 2) = slope(x, v(k, 2, g, i - 2, j), v(k, 2, g, i - 1, j), v(k, 2, g, i, j), v(k, 2, g, i + 1, j))
            dx(k, 3) = slope(x, v(k, 3, g, i - 2, j), v(k, 3, g, i - 1, j), v(k, 3, g, i, j), v(k, 3, g, i + 1, j))
            dy(k, 1) = slope(y, v(k, 1, g, i, j - 2), v(k, 1, g, i, j - 1), v(k, 1, g, i, j), v(k, 1, g, i, j + 1))
            dy(k, 2) = slope(y, v(k, 2, g, i, j - 1), v(k, 2, g, i, j), v(k, 2, g, i, j + 1), v(k, 2, g, i, j + 2))
            dy(k, 3) = slope(y, v(k, 3, g, i, j - 2), v(k, 3, g, i, j - 1), v(k, 3, g, i, j), v(k, 3, g, i, j + 1))
         end do
         if (stepped) then
            dx = dx + d(:, :, 1, g)
            dy = dy + d(:, :, 2, g)
         end if
         call descend(groups, g, top, CENTRE, lines, z, cuts(:, g), kinds, stencils, past_z, dz)
         if (x%absorbs) call stretch(x, past_x(:, :, g), dx)
         if (y%absorbs) call stretch(y, past_y(:, :, g), dy)
         !$omp simd
         do k = 1, LANES  ! s is xy, yy, yz, xx, xz, zz
            area = dx(k, 1) + dy(k, 2)
            beta = low(m(k, VERTICAL, g)) - 1
            s(k, 6) = high(m(k, VERTICAL, g))*(dz(k, 3) + beta*area)
            mean = high(m(k, PLANAR, g))*area + beta*s(k, 6)
            shear = low(m(k, PLANAR, g))*(dx(k, 1) - dy(k, 2))
            s(k, 4) = mean + shear
            s(k, 2) = mean - shear
            s(k, 1) = high(m(k, SHEAR_XY_LOSS_S, g))*(dy(k, 1) + dx(k, 2))
            s(k, 3) = low(m(k, SHEAR_XZ_YZ, g))*(dz(k, 2) + dy(k, 3))
            s(k, 5) = high(m(k, SHEAR_XZ_YZ, g))*(dz(k, 1) + dx(k, 3))
         end do
         if (g >= first .and. g <= last) then
            !$omp simd
            do k = 1, LANES
               shear = low(m(k, SHEAR_XY_LOSS_S, g))
               bulk_loss = (high(m(k, LOSS_P_XZ, g)) - shear)*high(m(k, VERTICAL, g)) &
                           *(dx(k, 1) + dy(k, 2) + dz(k, 3))
               loss(k, 1) = shear*s(k, 1)
               loss(k, 2) = shear*s(k, 2) + bulk_loss
               loss(k, 3) = low(m(k, BUOYANCY_Z_LOSS_YZ, g))*s(k, 3)
               loss(k, 4) = shear*s(k, 4) + bulk_loss
               loss(k, 5) = low(m(k, LOSS_P_XZ, g))*s(k, 5)
               loss(k, 6) = shear*s(k, 6) + bulk_loss
            end do
            ! The trapezoidal rule, arranged so that a memory variable is what the next step takes off the stress.
            do body = 1, bodies
               do c = 1, 6
                  !$omp simd
                  do k = 1, LANES
                     s(k, c) = s(k, c) - (memory(k, c, body, g) + zener(3, body)*loss(k, c))
                     memory(k, c, body, g) = zener(1, body)*memory(k, c, body, g) + zener(2, body)*loss(k, c)
                  end do
               end do
            end do
         end if
         do c = 1, 3
            !$omp simd
            do k = 1, LANES
               kept = 1 - sponge*z(k, g, 7)
               s_on_y(k, c, g) = kept*s_on_y(k, c, g) + s(k, c)
               s_others(k, c, g) = kept*s_others(k, c, g) + s(k, c + 3)
            end do
         end do
      end do
   end subroutine load

   !> Step the velocities. `d` and `lines` are as in `load`, for the stresses that act on each component.
   pure subroutine accelerate(groups, nx, ny, i, j, s, m, stepped, d, lines, cuts, kinds, stencils, &
                              x, y, z, top, past_x, past_y, past_z, sponge, v)
      integer, value :: groups, nx, ny, i, j, top
      real(sp), intent(in) :: s(LANES, 3, groups, -1:nx + 2, -1:ny + 2, ON_Y:OTHERS), d(LANES, 3, 2, groups)
      integer(int32), intent(in) :: m(LANES, WORDS, groups)
      type(side_t), intent(in) :: x, y
      logical, value :: stepped
      integer, value :: kinds
      integer, intent(in) :: cuts(3, groups)
      real(sp), intent(in) :: stencils(LANES, 4, kinds)
      real(sp), intent(in) :: sponge, lines(1 - LANES:LANES*(groups + 1), 3), z(LANES, groups, 7)
      real(sp), intent(inout) :: past_x(LANES, 3, groups), past_y(LANES, 3, groups), past_z(LANES, 3, top:groups)
      real(sp), intent(inout) :: v(LANES, 3, groups)
      real(sp) :: dx(LANES, 3), dy(LANES, 3), dz(LANES, 3), kept
      integer :: g, k

      do g = 1, groups
         call prefetch(m(1, 1, g), WORDS*VECTOR)
         if (x%absorbs) call prefetch(past_x(1, 1, g), 3*VECTOR)
         if (y%absorbs) call prefetch(past_y(1, 1, g), 3*VECTOR)
         !$omp simd
         do k = 1, LANES
            dx(k, 1) = slope(x, s(k, 1, g, i - 2, j, OTHERS), s(k, 1, g, i - 1, j, OTHERS), &
                             s(k, 1, g, i, j, OTHERS), s(k, 1, g, i + 1, j, OTHERS))
            dx(k, 2) = slope(x, s(k, 1, g, i - 1, j, ON_Y), s(k, 1, g, i, j, ON_Y), &
                             s(k, 1, g, i + 1, j, ON_Y), s(k, 1, g, i + 2, j, ON_Y))
            dx(k, 3) = slope(x, s(k, 2, g, i - 1, j, OTHERS), s(k, 2, g, i, j, OTHERS), &
                             s(k, 2, g, i + 1, j, OTHERS), s(k, 2, g, i + 2, j, OTHERS))
            dy(k, 1) = slope(y, s(k, 1, g, i, j - 1, ON_Y), s(k, 1, g, i, j, ON_Y), &
                             s(k, 1, g, i, j + 1, ON_Y), s(k, 1, g, i, j + 2, ON_Y))
            dy(k, 2) = slope(y, s(k, 2, g, i, j - 2, ON_Y), s(k, 2, g, i, j - 1, ON_Y), &
                             s(k, 2, g, i, j, ON_Y), s(k, 2, g, i, j + 1, ON_Y))
            dy(k, 3) = slope(y, s(k, 3, g, i, j - 1, ON_Y), s(k, 3, g, i, j, ON_Y), &
                             s(k, 3, g, i, j + 1, ON_Y), s(k, 3, g, i, j + 2, ON_Y))
         end do
         if (stepped) then
            dx = dx + d(:, :, 1, g)
            dy = dy + d(:, :, 2, g)
         end if
         call descend(groups, g, top, FACE, lines, z, cuts(:, g), kinds, stencils, past_z, dz)
         if (x%absorbs) call stretch(x, past_x(:, :, g), dx)
         if (y%absorbs) call stretch(y, past_y(:, :, g), dy)
         !$omp simd
         do k = 1, LANES
            kept = 1 - sponge*z(k, g, 7)
            v(k, 1, g) = kept*v(k, 1, g) + high(m(k, BUOYANCY_XY, g))*(dx(k, 1) + dy(k, 1) + dz(k, 1))
            v(k, 2, g) = kept*v(k, 2, g) + low(m(k, BUOYANCY_XY, g))*(dx(k, 2) + dy(k, 2) + dz(k, 2))
            v(k, 3, g) = kept*v(k, 3, g) + high(m(k, BUOYANCY_Z_LOSS_YZ, g))*(dx(k, 3) + dy(k, 3) + dz(k, 3))
         end do
      end do
   end subroutine accelerate

   !> Density times velocity squared times thickness, by row.
   pure subroutine twice_kinetic(groups, m, v, thickness, each)
      integer, intent(in) :: groups
      integer(int32), intent(in) :: m(LANES, WORDS, groups)
      real(sp), intent(in) :: v(LANES, 3, groups), thickness(LANES, groups, FACE:CENTRE)
      real(sp), intent(out) :: each(LANES, groups)
      real(sp), parameter :: AIR = 1e-6_sp
      integer :: g, k

      do g = 1, groups
         !$omp simd
         do k = 1, LANES
            each(k, g) = thickness(k, g, CENTRE)*(v(k, 1, g)**2/(high(m(k, BUOYANCY_XY, g)) + AIR) &
                                                  + v(k, 2, g)**2/(low(m(k, BUOYANCY_XY, g)) + AIR)) &
                         + thickness(k, g, FACE)*v(k, 3, g)**2/(high(m(k, BUOYANCY_Z_LOSS_YZ, g)) + AIR)
         end do
      end do
   end subroutine twice_kinetic

end module cells
