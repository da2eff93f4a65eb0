!> What keeps a run bounded, and what shows that it is.
module stability
   use, intrinsic :: iso_fortran_env, only: int32, int64
   use cells, only: WORDS, BUOYANCY_XY, BUOYANCY_Z_LOSS_YZ, VERTICAL, PLANAR, SHEAR_XY_LOSS_S, SHEAR_XZ_YZ, high, low, &
                    packed, twice_kinetic
   use constants, only: wp, LANES
   use layout, only: sp, NEAR, FAR, FACE, CENTRE
   implicit none (type, external)
   private
   public :: worst_stresses, weigh_nodes, kinetic_energy

   ! By Gershgorin's theorem a step is stable if no node's density is under a quarter of the force on it, when each node
   ! moves by its time step over spacing, so that every term adds up. In uniform rock that is the usual Courant limit.
   ! It binds only at a few nodes on steep relief.
   integer, parameter :: XX = 1, YY = 2, ZZ = 3, YZ = 4, XZ = 5, XY = 6
   real(sp), parameter :: REACH = 2*(NEAR + FAR)

contains

   !> The stresses of that motion. `f` holds what the floor's terms add to its strains, and returns the stresses.
   subroutine worst_stresses(nz, nx, ny, material, sx, sy, sz, f)
      integer, intent(in) :: nz, nx, ny
      integer(int32), intent(in) :: material(LANES, WORDS, nz/LANES, -1:nx + 2, -1:ny + 2)
      real(sp), intent(in) :: sx, sy, sz(nz, FACE:CENTRE)  !! time step over spacing
      real(sp), intent(inout) :: f(nz, 9, -1:nx + 2, -1:ny + 2)
      real(sp), dimension(nz) :: ex, ey, ez, beta, c11, c12, c33
      integer(int32) :: m(nz, WORDS)
      integer :: i, j

      ez = REACH*sz(:, CENTRE)**2
      do j = -1, ny + 2
         do i = -1, nx + 2
            call in_rows(material(:, :, :, i, j), m)
            ex = REACH*sx**2 + f(:, XX, i, j)
            ey = REACH*sy**2 + f(:, YY, i, j)
            beta = abs(low(m(:, VERTICAL)) - 1)
            c33 = high(m(:, VERTICAL))
            c11 = high(m(:, PLANAR)) + low(m(:, PLANAR)) + beta**2*c33
            c12 = abs(c11 - 2*low(m(:, PLANAR)))
            f(:, XX, i, j) = c11*ex + c12*ey + beta*c33*ez
            f(:, YY, i, j) = c12*ex + c11*ey + beta*c33*ez
            f(:, ZZ, i, j) = c33*(ez + beta*(ex + ey))
            f(:, XY, i, j) = (2*REACH*sx*sy + f(:, XY, i, j))*high(m(:, SHEAR_XY_LOSS_S))
            f(:, XZ, i, j) = (2*REACH*sx*sz(:, FACE) + f(:, XZ, i, j))*high(m(:, SHEAR_XZ_YZ))
            f(:, YZ, i, j) = (2*REACH*sy*sz(:, FACE) + f(:, YZ, i, j))*low(m(:, SHEAR_XZ_YZ))
         end do
      end do
   end subroutine worst_stresses

   !> Turn densities into buoyancies, first raising any that is too light. `f` holds those stresses, and then what the
   !> floor's terms add to the forces. It returns zero.
   subroutine weigh_nodes(nz, nx, ny, material, sx, sy, sz, f, raised)
      integer, intent(in) :: nz, nx, ny
      integer(int32), intent(inout) :: material(LANES, WORDS, nz/LANES, -1:nx + 2, -1:ny + 2)
      real(sp), intent(in) :: sx, sy, sz(nz, FACE:CENTRE)
      real(sp), intent(inout) :: f(nz, 9, -1:nx + 2, -1:ny + 2)
      integer(int64), intent(out) :: raised  !! how many nodes of rock or water gained over a tenth
      real(sp) :: least(nz, 3), density(nz, 3)
      integer(int32) :: m(nz, WORDS)
      integer :: i, j

      raised = 0
      do j = 1, ny
         do i = 1, nx
            call in_rows(material(:, :, :, i, j), m)
            least(:, 1) = across(f(:, XX, i - 2:i + 1, j)) + sy/sx*across(f(:, XY, i, j - 1:j + 2)) &
                          + sz(:, CENTRE)/sx*down([0.0_sp, f(:, XZ, i, j), 0.0_sp, 0.0_sp], nz)
            least(:, 2) = across(f(:, YY, i, j - 2:j + 1)) + sx/sy*across(f(:, XY, i - 1:i + 2, j)) &
                          + sz(:, CENTRE)/sy*down([0.0_sp, f(:, YZ, i, j), 0.0_sp, 0.0_sp], nz)
            least(:, 3) = down([0.0_sp, 0.0_sp, f(:, ZZ, i, j), 0.0_sp], nz) &
                          + sx/sz(:, FACE)*across(f(:, XZ, i - 1:i + 2, j)) &
                          + sy/sz(:, FACE)*across(f(:, YZ, i, j - 1:j + 2))
            least = 1.001_sp*(least + f(:, 7:9, i, j))/4
            density(:, 1) = high(m(:, BUOYANCY_XY))
            density(:, 2) = low(m(:, BUOYANCY_XY))
            density(:, 3) = high(m(:, BUOYANCY_Z_LOSS_YZ))
            raised = raised + count(density > 0.9_sp .and. least > 1.1_sp*density)
            density = merge(1/max(density, least, tiny(density)), 0.0_sp, density > 0)
            material(:, BUOYANCY_XY, :, i, j) = reshape(packed(density(:, 1), density(:, 2)), [LANES, nz/LANES])
            material(:, BUOYANCY_Z_LOSS_YZ, :, i, j) = reshape(packed(density(:, 3), low(m(:, BUOYANCY_Z_LOSS_YZ))), &
                                                               [LANES, nz/LANES])
         end do
      end do
      f = 0
   end subroutine weigh_nodes

   pure subroutine in_rows(groups, rows)
      integer(int32), intent(in) :: groups(:, :, :)
      integer(int32), intent(out) :: rows(:, :)
      integer :: g

      do g = 1, size(groups, 3)
         rows(LANES*(g - 1) + 1:LANES*g, :) = groups(:, :, g)
      end do
   end subroutine in_rows

   pure function across(four) result(total)
      real(sp), intent(in) :: four(:, :)
      real(sp) :: total(size(four, 1))
      total = NEAR*(four(:, 2) + four(:, 3)) + FAR*(four(:, 1) + four(:, 4))
   end function across

   pure function down(rows, n) result(total)
      real(sp), intent(in) :: rows(:)
      integer, intent(in) :: n
      real(sp) :: total(n)
      total = NEAR*(rows(2:n + 1) + rows(3:n + 2)) + FAR*(rows(1:n) + rows(4:n + 3))
   end function down

   !> The sum of density times velocity squared times thickness over 2, and the cell (k, i, j) that has most of it.
   subroutine kinetic_energy(nz, nx, ny, material, v, thickness, energy, peak)
      integer, intent(in) :: nz, nx, ny
      integer(int32), intent(in) :: material(LANES, WORDS, nz/LANES, -1:nx + 2, -1:ny + 2)
      real(sp), intent(in) :: v(LANES, 3, nz/LANES, -1:nx + 2, -1:ny + 2), thickness(nz, FACE:CENTRE)
      real(wp), intent(out) :: energy
      integer, intent(out) :: peak(3)
      real(sp) :: each(nz)
      real(wp) :: largest, column
      integer :: i, j

      energy = 0
      largest = -1
      peak = 1
      do j = 1, ny
         do i = 1, nx
            call twice_kinetic(nz/LANES, material(:, :, :, i, j), v(:, :, :, i, j), thickness, each)
            column = sum(each)
            energy = energy + column/2
            if (column > largest) then
               largest = column
               peak = [maxloc(each, 1), i, j]
            end if
         end do
      end do
   end subroutine kinetic_energy

end module stability
