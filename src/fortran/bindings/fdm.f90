!> f2py's view of the 3-D solver. Python owns every array; `layout` describes them.
module fdm
   use, intrinsic :: iso_fortran_env, only: int32, int64, real32, real64
   implicit none (type, external)
   private
   public :: centres, sides, pack_pairs, strain, weigh, advance, energy

contains

   subroutine centres(m, n, nz, top, pieces, out)
      use averaging, only: average_centres
      !f2py threadsafe
      !f2py intent(hide) :: m, n
      integer, intent(in) :: m, n, nz
      real(real64), intent(in) :: top(m, n), pieces(m, n, 5)
      real(real64), intent(out) :: out(nz, 7, n)
      integer :: i

      do i = 1, n
         call average_centres(top(:, i), pieces(:, i, :), out(:, :, i))
      end do
   end subroutine centres

   subroutine sides(m, n, nz, top, pieces, out)
      use averaging, only: average_sides
      !f2py threadsafe
      !f2py intent(hide) :: m, n
      integer, intent(in) :: m, n, nz
      real(real64), intent(in) :: top(m, n), pieces(m, n, 5)
      real(real64), intent(out) :: out(nz, 4, n)
      integer :: i

      do i = 1, n
         call average_sides(top(:, i), pieces(:, i, :), out(:, :, i))
      end do
   end subroutine sides

   subroutine pack_pairs(nz, n, first, second, words)
      use cells, only: packed
      !f2py intent(hide) :: nz, n
      integer, intent(in) :: nz, n
      real(real32), intent(in) :: first(nz, n), second(nz, n)
      integer(int32), intent(out) :: words(nz, n)

      words = packed(first, second)
   end subroutine pack_pairs

   subroutine strain(nz, ni, nj, material, field, sx, sy, sz)
      use stability, only: worst_stresses
      !f2py threadsafe
      !f2py intent(hide) :: nz, ni, nj
      integer, intent(in) :: nz, ni, nj
      integer(int32), intent(in) :: material(7*nz, ni, nj)
      real(real32), intent(inout) :: field(nz, 9, ni, nj)
      real(real32), intent(in) :: sx, sy, sz(nz, 2)

      call worst_stresses(nz, ni - 4, nj - 4, material, sx, sy, sz, field)
   end subroutine strain

   subroutine weigh(nz, ni, nj, material, field, sx, sy, sz, raised)
      use stability, only: weigh_nodes
      !f2py threadsafe
      !f2py intent(hide) :: nz, ni, nj
      integer, intent(in) :: nz, ni, nj
      integer(int32), intent(inout) :: material(7*nz, ni, nj)
      real(real32), intent(inout) :: field(nz, 9, ni, nj)
      real(real32), intent(in) :: sx, sy, sz(nz, 2)
      integer(int64), intent(out) :: raised

      call weigh_nodes(nz, ni - 4, nj - 4, material, sx, sy, sz, field, raised)
   end subroutine weigh

   subroutine energy(nz, ni, nj, material, field, thickness, total, peak)
      use stability, only: kinetic_energy
      !f2py threadsafe
      !f2py intent(hide) :: nz, ni, nj
      integer, intent(in) :: nz, ni, nj
      integer(int32), intent(in) :: material(7*nz, ni, nj)
      real(real32), intent(in) :: field(3*nz, ni, nj, 3), thickness(nz, 2)
      real(real64), intent(out) :: total
      integer, intent(out) :: peak(3)

      call kinetic_energy(nz, ni - 4, nj - 4, material, field, thickness, total, peak)
   end subroutine energy

   subroutine advance(nz, nx, ny, ax, ay, az, bodies, width, kept, count, total, forms, groups, shapes, x, y, z, &
                      slot_x, slot_y, material, zener, lossy, stencils, cuts, kinds, terms, targets, origins, weights, &
                      field, memory, past_x, past_y, past_z, scratch, threads, stresses, velocities)
      use constants, only: LANES
      use layout, only: axis_t, block_t
      use stepping, only: sweep
      !f2py threadsafe
      !f2py intent(hide) :: nz, nx, ny, ax, ay, az, bodies, width, kept, count, total, forms, groups, shapes, threads
      integer, intent(in) :: nz, nx, ny, ax, ay, az, bodies, width, kept, count, stresses(4), velocities(4), threads
      integer(int64), intent(in) :: total
      integer, intent(in) :: forms, groups, shapes
      real(real32), intent(in), target :: stencils(32, forms, 2)
      integer, intent(in), target :: cuts(groups, shapes), kinds(nx, ny)
      real(real32), intent(in), target :: x(nx, 7), y(ny, 7), z(nz, 7), zener(3, bodies), weights(count)
      integer, intent(in), target :: slot_x(nx), slot_y(ny), lossy(3, nx, ny), terms(2, 2, nx, ny), targets(count)
      integer(int32), intent(in), target :: material(7*nz, nx + 4, ny + 4)
      integer(int64), intent(in), target :: origins(count)
      real(real32), intent(inout), target :: field(total), memory(width, kept)
      real(real32), intent(inout), target :: past_x(3*nz, ax, ny, 2), past_y(3*nz, nx, ay, 2), past_z(az, nx, ny, 2)
      real(real32), intent(inout) :: scratch(nz, 18, threads)
      type(block_t) :: b

      b = block_t(nz/LANES, nx, ny, bodies, zener=zener, memory=memory, lossy=lossy, terms=terms, targets=targets, &
                  origins=origins, weights=weights, stencils=stencils, cuts=cuts, kinds=kinds, &
                  axes=[axis_t(x, slot_x, past_x), axis_t(y, slot_y, past_y), axis_t(z, null(), past_z)])
      b%field(0:) => field
      b%material(1:, -1:, -1:) => material
      call sweep(b, stresses, velocities, threads, scratch)
   end subroutine advance

end module fdm
