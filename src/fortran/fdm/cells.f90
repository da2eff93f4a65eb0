!> The update of one column of cells, and the packing of their material. They share a module so that unpacking inlines.
module cells
   use, intrinsic :: iso_fortran_env, only: int32
   use constants, only: LANES
   use layout, only: sp, NEAR, FAR, STRESS_Y, STRESS_REST, FACE, CENTRE, DT_OVER_SPACING, PML_DECAY, PML_GAIN, SPONGE, &
                     prefetch, prefetch_group
   implicit none (type, external)
   private
   public :: WORDS, BUOYANCY_XY, BUOYANCY_Z_LOSS_YZ, VERTICAL, PLANAR, SHEAR_XY_LOSS_S, SHEAR_XZ_YZ
   public :: horizontal_stencil_t, packed, high_half, low_half, step_stresses, step_velocities, twice_kinetic_energy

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
   type :: horizontal_stencil_t
      real(sp) :: near, far, decay(3), gain(3)
      logical :: absorbs
   end type horizontal_stencil_t

contains

   !> Pack two numbers that are not negative into one word, each with 12 significant bits. The solver is limited by
   !> the bandwidth of memory, so a smaller medium makes it faster.
   elemental integer(int32) function packed(first, second)
      real(sp), intent(in) :: first, second
      packed = ior(shiftl(half_word(first), 16), half_word(second))
   end function packed

   elemental integer(int32) function half_word(number)
      real(sp), intent(in) :: number
      half_word = 0
      if (number >= 2.0_sp**(-19)) half_word = shiftr(transfer(min(number, 4000.0_sp)/UNPACK, 0_int32) + 2048, 12)
   end function half_word

   elemental real(sp) function high_half(word)
      integer(int32), intent(in) :: word
      high_half = UNPACK*transfer(shiftl(shiftr(word, 16), 12), 1.0_sp)
   end function high_half

   elemental real(sp) function low_half(word)
      integer(int32), intent(in) :: word
      low_half = UNPACK*transfer(shiftr(shiftl(word, 16), 4), 1.0_sp)
   end function low_half

   !> The staggered difference of four successive nodes, times dt over the spacing.
   pure real(sp) function diff(stencil, before, lower, upper, after)
      real(sp), intent(in) :: before, lower, upper, after
      type(horizontal_stencil_t), intent(in) :: stencil
      diff = stencil%near*(upper - lower) - stencil%far*(after - before)
   end function diff

   !> Stretch the derivatives `d` by the convolutional PML (Komatitsch and Martin 2007).
   pure subroutine apply_pml(stencil, pml_memory, d)
      type(horizontal_stencil_t), intent(in) :: stencil
      real(sp), intent(inout) :: pml_memory(LANES, 3), d(LANES, 3)
      integer :: c, k

      do c = 1, 3
         !$omp simd
         do k = 1, LANES
            pml_memory(k, c) = stencil%decay(c)*pml_memory(k, c) + stencil%gain(c)*d(k, c)
            d(k, c) = d(k, c) + pml_memory(k, c)
         end do
      end do
   end subroutine apply_pml

   !> The vertical derivatives of three variables in group `g`, times dt, with the bottom's PML. The third derivative
   !> falls at `node`, FACE or CENTRE, and the others at the other kind of node. See `step_stresses` for the rest.
   pure subroutine vertical_derivatives(groups, g, first_pml, node, by_depth, z, stencil_index, n_stencils, stencils, &
                                        pml_memory, dz)
      integer, value :: groups, g, first_pml, node, n_stencils
      integer, intent(in) :: stencil_index(3)
      real(sp), intent(in) :: by_depth(1 - LANES:LANES*(groups + 1), 3), z(LANES, groups, 7)
      real(sp), intent(in) :: stencils(LANES, 4, n_stencils)
      real(sp), intent(inout) :: pml_memory(LANES, 3, first_pml:groups)
      real(sp), intent(out) :: dz(LANES, 3)
      integer :: c, at, k, row

      if (stencil_index(1) == 0) then
         do c = 1, 3
            at = merge(node, 1 - node, c == 3)
            row = LANES*(g - 1) + at
            !$omp simd
            do k = 1, LANES
               dz(k, c) = z(k, g, DT_OVER_SPACING + at)*(NEAR*(by_depth(row + k, c) - by_depth(row + k - 1, c)) &
                                                         - FAR*(by_depth(row + k + 1, c) - by_depth(row + k - 2, c)))
            end do
         end do
      else
         do c = 1, 3
            at = merge(node, 1 - node, c == 3)
            row = LANES*(g - 1) + at
            !$omp simd
            do k = 1, LANES
               dz(k, c) = z(k, g, DT_OVER_SPACING + at)*(stencils(k, 1, stencil_index(c))*by_depth(row + k - 2, c) &
                                                         + stencils(k, 2, stencil_index(c))*by_depth(row + k - 1, c) &
                                                         + stencils(k, 3, stencil_index(c))*by_depth(row + k, c) &
                                                         + stencils(k, 4, stencil_index(c))*by_depth(row + k + 1, c))
            end do
         end do
      end if
      if (g < first_pml) return
      do c = 1, 3
         at = merge(node, 1 - node, c == 3)
         !$omp simd
         do k = 1, LANES
            pml_memory(k, c, g) = z(k, g, PML_DECAY + at)*pml_memory(k, c, g) + z(k, g, PML_GAIN + at)*dz(k, c)
            dz(k, c) = dz(k, c) + pml_memory(k, c, g)
         end do
      end do
   end subroutine vertical_derivatives

   !> Step one column's stresses by Hooke's law, less what the Zener bodies relax.
   !> The arguments are separate arrays of explicit shape, so that the compiler knows that none overlap.
   pure subroutine step_stresses(groups, nx, ny, i, j, v, m, corrected, corrections, by_depth, &
                                 stencil_index, n_stencils, stencils, x, y, z, first_pml, &
                                 pml_memory_x, pml_memory_y, pml_memory_z, damping, &
                                 bodies, zener, first_lossy, last_lossy, zener_memory, s_y, s_rest)
      integer, value :: groups, nx, ny  !! the subdomain's size
      integer, value :: i, j            !! the column
      real(sp), intent(in) :: v(LANES, 3, groups, -1:nx + 2, -1:ny + 2)  !! the velocities of the whole subdomain
      integer(int32), intent(in) :: m(LANES, WORDS, groups)              !! the column's packed material
      logical, value :: corrected  !! whether the seafloor slopes here
      real(sp), intent(in) :: corrections(LANES, 3, 2, groups)  !! what it then adds to the derivatives along x and y
      real(sp), intent(in) :: by_depth(1 - LANES:LANES*(groups + 1), 3)  !! the column's velocities, in order of depth
      integer, intent(in) :: stencil_index(3, groups)  !! by component: in `stencils`, or 0 for the ordinary stencil
      integer, value :: n_stencils
      real(sp), intent(in) :: stencils(LANES, 4, n_stencils)  !! vertical ones that stop at an interface
      type(horizontal_stencil_t), intent(in) :: x, y
      real(sp), intent(in) :: z(LANES, groups, 7)  !! the vertical axis's coefficients
      integer, value :: first_pml                  !! the first group that the bottom's PML reaches
      real(sp), intent(inout) :: pml_memory_x(LANES, 3, groups), pml_memory_y(LANES, 3, groups)
      real(sp), intent(inout) :: pml_memory_z(LANES, 3, first_pml:groups)
      real(sp), intent(in) :: damping  !! the share that the sponge takes in a step, from a row where it acts fully
      integer, value :: bodies
      real(sp), intent(in) :: zener(3, bodies)    !! decay, gain, and the share that acts at once
      integer, value :: first_lossy, last_lossy   !! the groups that attenuate
      real(sp), intent(inout) :: zener_memory(LANES, 6, bodies, first_lossy:last_lossy)
      real(sp), intent(inout) :: s_y(LANES, 3, groups), s_rest(LANES, 3, groups)  !! the column's stresses
      real(sp) :: dx(LANES, 3), dy(LANES, 3), dz(LANES, 3), s(LANES, 6), loss(LANES, 6)
      real(sp) :: area, beta, mean, shear, bulk_loss, kept
      integer :: g, k, c, body

      do g = 1, groups
         if (g >= first_lossy .and. g <= last_lossy) then
            call prefetch_group(m(1, 1, g), v(1, 1, g, i, j + 2), s_y(1, 1, g), s_rest(1, 1, g), &
                                zener_memory(1, 1, 1, g), 6*bodies*VECTOR)
         else
            call prefetch_group(m(1, 1, g), v(1, 1, g, i, j + 2), s_y(1, 1, g), s_rest(1, 1, g), m(1, 1, g), 0)
         end if
         if (x%absorbs) call prefetch(pml_memory_x(1, 1, g), 3*VECTOR)
         if (y%absorbs) call prefetch(pml_memory_y(1, 1, g), 3*VECTOR)
         !$omp simd
         do k = 1, LANES
            dx(k, 1) = diff(x, v(k, 1, g, i - 1, j), v(k, 1, g, i, j), v(k, 1, g, i + 1, j), v(k, 1, g, i + 2, j))
            dx(k, 2) = diff(x, v(k, 2, g, i - 2, j), v(k, 2, g, i - 1, j), v(k, 2, g, i, j), v(k, 2, g, i + 1, j))
            dx(k, 3) = diff(x, v(k, 3, g, i - 2, j), v(k, 3, g, i - 1, j), v(k, 3, g, i, j), v(k, 3, g, i + 1, j))
            dy(k, 1) = diff(y, v(k, 1, g, i, j - 2), v(k, 1, g, i, j - 1), v(k, 1, g, i, j), v(k, 1, g, i, j + 1))
            dy(k, 2) = diff(y, v(k, 2, g, i, j - 1), v(k, 2, g, i, j), v(k, 2, g, i, j + 1), v(k, 2, g, i, j + 2))
            dy(k, 3) = diff(y, v(k, 3, g, i, j - 2), v(k, 3, g, i, j - 1), v(k, 3, g, i, j), v(k, 3, g, i, j + 1))
         end do
         if (corrected) then
            dx = dx + corrections(:, :, 1, g)
            dy = dy + corrections(:, :, 2, g)
         end if
         call vertical_derivatives(groups, g, first_pml, CENTRE, by_depth, z, stencil_index(:, g), n_stencils, &
                                   stencils, pml_memory_z, dz)
         if (x%absorbs) call apply_pml(x, pml_memory_x(:, :, g), dx)
         if (y%absorbs) call apply_pml(y, pml_memory_y(:, :, g), dy)
         !$omp simd
         do k = 1, LANES  ! s is xy, yy, yz, xx, xz, zz
            area = dx(k, 1) + dy(k, 2)
            beta = low_half(m(k, VERTICAL, g)) - 1
            s(k, 6) = high_half(m(k, VERTICAL, g))*(dz(k, 3) + beta*area)
            mean = high_half(m(k, PLANAR, g))*area + beta*s(k, 6)
            shear = low_half(m(k, PLANAR, g))*(dx(k, 1) - dy(k, 2))
            s(k, 4) = mean + shear
            s(k, 2) = mean - shear
            s(k, 1) = high_half(m(k, SHEAR_XY_LOSS_S, g))*(dy(k, 1) + dx(k, 2))
            s(k, 3) = low_half(m(k, SHEAR_XZ_YZ, g))*(dz(k, 2) + dy(k, 3))
            s(k, 5) = high_half(m(k, SHEAR_XZ_YZ, g))*(dz(k, 1) + dx(k, 3))
         end do
         if (g >= first_lossy .and. g <= last_lossy) then
            !$omp simd
            do k = 1, LANES
               shear = low_half(m(k, SHEAR_XY_LOSS_S, g))
               bulk_loss = (high_half(m(k, LOSS_P_XZ, g)) - shear)*high_half(m(k, VERTICAL, g)) &
                           *(dx(k, 1) + dy(k, 2) + dz(k, 3))
               loss(k, 1) = shear*s(k, 1)
               loss(k, 2) = shear*s(k, 2) + bulk_loss
               loss(k, 3) = low_half(m(k, BUOYANCY_Z_LOSS_YZ, g))*s(k, 3)
               loss(k, 4) = shear*s(k, 4) + bulk_loss
               loss(k, 5) = low_half(m(k, LOSS_P_XZ, g))*s(k, 5)
               loss(k, 6) = shear*s(k, 6) + bulk_loss
            end do
            ! The trapezoidal rule, arranged so that a memory variable is what the next step takes off the stress.
            do body = 1, bodies
               do c = 1, 6
                  !$omp simd
                  do k = 1, LANES
                     s(k, c) = s(k, c) - (zener_memory(k, c, body, g) + zener(3, body)*loss(k, c))
                     zener_memory(k, c, body, g) = zener(1, body)*zener_memory(k, c, body, g) &
                                                   + zener(2, body)*loss(k, c)
                  end do
               end do
            end do
         end if
         do c = 1, 3
            !$omp simd
            do k = 1, LANES
               kept = 1 - damping*z(k, g, SPONGE)
               s_y(k, c, g) = kept*s_y(k, c, g) + s(k, c)
               s_rest(k, c, g) = kept*s_rest(k, c, g) + s(k, c + 3)
            end do
         end do
      end do
   end subroutine step_stresses

   !> Step one column's velocities by Newton's law. The arguments are as in `step_stresses`, except that `s` is the
   !> stresses of the whole subdomain, and `by_depth` holds the column's stresses xz, yz and zz.
   pure subroutine step_velocities(groups, nx, ny, i, j, s, m, corrected, corrections, by_depth, &
                                   stencil_index, n_stencils, stencils, x, y, z, first_pml, &
                                   pml_memory_x, pml_memory_y, pml_memory_z, damping, v)
      integer, value :: groups, nx, ny, i, j
      real(sp), intent(in) :: s(LANES, 3, groups, -1:nx + 2, -1:ny + 2, STRESS_Y:STRESS_REST)
      integer(int32), intent(in) :: m(LANES, WORDS, groups)
      logical, value :: corrected
      real(sp), intent(in) :: corrections(LANES, 3, 2, groups), by_depth(1 - LANES:LANES*(groups + 1), 3)
      integer, intent(in) :: stencil_index(3, groups)
      integer, value :: n_stencils, first_pml
      real(sp), intent(in) :: stencils(LANES, 4, n_stencils)
      type(horizontal_stencil_t), intent(in) :: x, y
      real(sp), intent(in) :: z(LANES, groups, 7), damping
      real(sp), intent(inout) :: pml_memory_x(LANES, 3, groups), pml_memory_y(LANES, 3, groups)
      real(sp), intent(inout) :: pml_memory_z(LANES, 3, first_pml:groups)
      real(sp), intent(inout) :: v(LANES, 3, groups)
      real(sp) :: dx(LANES, 3), dy(LANES, 3), dz(LANES, 3), kept
      integer :: g, k

      do g = 1, groups
         call prefetch(m(1, 1, g), WORDS*VECTOR)
         if (x%absorbs) call prefetch(pml_memory_x(1, 1, g), 3*VECTOR)
         if (y%absorbs) call prefetch(pml_memory_y(1, 1, g), 3*VECTOR)
         !$omp simd
         do k = 1, LANES
            dx(k, 1) = diff(x, s(k, 1, g, i - 2, j, STRESS_REST), s(k, 1, g, i - 1, j, STRESS_REST), &
                            s(k, 1, g, i, j, STRESS_REST), s(k, 1, g, i + 1, j, STRESS_REST))
            dx(k, 2) = diff(x, s(k, 1, g, i - 1, j, STRESS_Y), s(k, 1, g, i, j, STRESS_Y), &
                            s(k, 1, g, i + 1, j, STRESS_Y), s(k, 1, g, i + 2, j, STRESS_Y))
            dx(k, 3) = diff(x, s(k, 2, g, i - 1, j, STRESS_REST), s(k, 2, g, i, j, STRESS_REST), &
                            s(k, 2, g, i + 1, j, STRESS_REST), s(k, 2, g, i + 2, j, STRESS_REST))
            dy(k, 1) = diff(y, s(k, 1, g, i, j - 1, STRESS_Y), s(k, 1, g, i, j, STRESS_Y), &
                            s(k, 1, g, i, j + 1, STRESS_Y), s(k, 1, g, i, j + 2, STRESS_Y))
            dy(k, 2) = diff(y, s(k, 2, g, i, j - 2, STRESS_Y), s(k, 2, g, i, j - 1, STRESS_Y), &
                            s(k, 2, g, i, j, STRESS_Y), s(k, 2, g, i, j + 1, STRESS_Y))
            dy(k, 3) = diff(y, s(k, 3, g, i, j - 1, STRESS_Y), s(k, 3, g, i, j, STRESS_Y), &
                            s(k, 3, g, i, j + 1, STRESS_Y), s(k, 3, g, i, j + 2, STRESS_Y))
         end do
         if (corrected) then
            dx = dx + corrections(:, :, 1, g)
            dy = dy + corrections(:, :, 2, g)
         end if
         call vertical_derivatives(groups, g, first_pml, FACE, by_depth, z, stencil_index(:, g), n_stencils, &
                                   stencils, pml_memory_z, dz)
         if (x%absorbs) call apply_pml(x, pml_memory_x(:, :, g), dx)
         if (y%absorbs) call apply_pml(y, pml_memory_y(:, :, g), dy)
         !$omp simd
         do k = 1, LANES
            kept = 1 - damping*z(k, g, SPONGE)
            v(k, 1, g) = kept*v(k, 1, g) + high_half(m(k, BUOYANCY_XY, g))*(dx(k, 1) + dy(k, 1) + dz(k, 1))
            v(k, 2, g) = kept*v(k, 2, g) + low_half(m(k, BUOYANCY_XY, g))*(dx(k, 2) + dy(k, 2) + dz(k, 2))
            v(k, 3, g) = kept*v(k, 3, g) + high_half(m(k, BUOYANCY_Z_LOSS_YZ, g))*(dx(k, 3) + dy(k, 3) + dz(k, 3))
         end do
      end do
   end subroutine step_velocities

   !> Density times velocity squared times thickness, by row.
   pure subroutine twice_kinetic_energy(groups, m, v, thickness, energy)
      integer, intent(in) :: groups
      integer(int32), intent(in) :: m(LANES, WORDS, groups)
      real(sp), intent(in) :: v(LANES, 3, groups), thickness(LANES, groups, FACE:CENTRE)
      real(sp), intent(out) :: energy(LANES, groups)
      real(sp), parameter :: AIR = 1e-6_sp
      integer :: g, k

      do g = 1, groups
         !$omp simd
         do k = 1, LANES
            energy(k, g) = thickness(k, g, CENTRE)*(v(k, 1, g)**2/(high_half(m(k, BUOYANCY_XY, g)) + AIR) &
                                                    + v(k, 2, g)**2/(low_half(m(k, BUOYANCY_XY, g)) + AIR)) &
                         + thickness(k, g, FACE)*v(k, 3, g)**2/(high_half(m(k, BUOYANCY_Z_LOSS_YZ, g)) + AIR)
         end do
      end do
   end subroutine twice_kinetic_energy

end module cells
