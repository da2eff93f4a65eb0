!> Mass scaling, which keeps the time step stable on steep relief; and the kinetic energy, which shows that it is.
module stability
   use, intrinsic :: iso_fortran_env, only: int32, int64
   use cells, only: WORDS, BUOYANCY_XY, BUOYANCY_Z_LOSS_YZ, VERTICAL, PLANAR, SHEAR_XY_LOSS_S, SHEAR_XZ_YZ, &
                    high_half, low_half, packed, twice_kinetic_energy
   use constants, only: wp, LANES
   use layout, only: sp, NEAR, FAR, FACE, CENTRE
   implicit none (type, external)
   private
   public :: worst_stresses, scale_masses, sum_kinetic_energy

   ! By Gershgorin's theorem a step is stable if no node's density is under a quarter of the force on it, when each node
   ! moves by its time step over spacing, so that every term adds up. In uniform rock that is the usual Courant limit.
   ! It binds only at a few nodes on steep relief.
   integer, parameter :: XX = 1, YY = 2, ZZ = 3, YZ = 4, XZ = 5, XY = 6
   real(sp), parameter :: STENCIL_SUM = 2*(NEAR + FAR)  !! of the magnitudes of its weights

contains

   !> The stresses of that motion. `work` holds what the floor's terms add to its strains, and returns the stresses.
   subroutine worst_stresses(nz, nx, ny, material, sx, sy, sz, work)
      integer, intent(in) :: nz, nx, ny
      integer(int32), intent(in) :: material(LANES, WORDS, nz/LANES, -1:nx + 2, -1:ny + 2)
      real(sp), intent(in) :: sx, sy, sz(nz, FACE:CENTRE)  !! time step over spacing
      real(sp), intent(inout) :: work(nz, 9, -1:nx + 2, -1:ny + 2)
      real(sp), dimension(nz) :: ex, ey, ez, beta, c11, c12, c33
      integer(int32) :: m(nz, WORDS)
      integer :: i, j

      ez = STENCIL_SUM*sz(:, CENTRE)**2
      do j = -1, ny + 2
         do i = -1, nx + 2
            call ungroup_rows(material(:, :, :, i, j), m)
            ex = STENCIL_SUM*sx**2 + work(:, XX, i, j)
            ey = STENCIL_SUM*sy**2 + work(:, YY, i, j)
            beta = abs(low_half(m(:, VERTICAL)) - 1)
            c33 = high_half(m(:, VERTICAL))
            c11 = high_half(m(:, PLANAR)) + low_half(m(:, PLANAR)) + beta**2*c33
            c12 = abs(c11 - 2*low_half(m(:, PLANAR)))
            work(:, XX, i, j) = c11*ex + c12*ey + beta*c33*ez
            work(:, YY, i, j) = c12*ex + c11*ey + beta*c33*ez
            work(:, ZZ, i, j) = c33*(ez + beta*(ex + ey))
            work(:, XY, i, j) = (2*STENCIL_SUM*sx*sy + work(:, XY, i, j))*high_half(m(:, SHEAR_XY_LOSS_S))
            work(:, XZ, i, j) = (2*STENCIL_SUM*sx*sz(:, FACE) + work(:, XZ, i, j))*high_half(m(:, SHEAR_XZ_YZ))
            work(:, YZ, i, j) = (2*STENCIL_SUM*sy*sz(:, FACE) + work(:, YZ, i, j))*low_half(m(:, SHEAR_XZ_YZ))
         end do
      end do
   end subroutine worst_stresses

   !> Turn densities into buoyancies, first raising any that is too light. `work` holds those stresses, and then
   !> what the floor's terms add to the forces. It is zero on exit.
   subroutine scale_masses(nz, nx, ny, material, sx, sy, sz, work, raised)
      integer, intent(in) :: nz, nx, ny
      integer(int32), intent(inout) :: material(LANES, WORDS, nz/LANES, -1:nx + 2, -1:ny + 2)
      real(sp), intent(in) :: sx, sy, sz(nz, FACE:CENTRE)
      real(sp), intent(inout) :: work(nz, 9, -1:nx + 2, -1:ny + 2)
      integer(int64), intent(out) :: raised  !! how many nodes of rock or water gained over a tenth
      real(sp) :: least_mass(nz, 3), density(nz, 3)
      integer(int32) :: m(nz, WORDS)
      integer :: i, j

      raised = 0
      do j = 1, ny
         do i = 1, nx
            call ungroup_rows(material(:, :, :, i, j), m)
            least_mass(:, 1) = horizontal_sum(work(:, XX, i - 2:i + 1, j)) &
                               + sy/sx*horizontal_sum(work(:, XY, i, j - 1:j + 2)) &
                               + sz(:, CENTRE)/sx*vertical_sum([0.0_sp, work(:, XZ, i, j), 0.0_sp, 0.0_sp], nz)
            least_mass(:, 2) = horizontal_sum(work(:, YY, i, j - 2:j + 1)) &
                               + sx/sy*horizontal_sum(work(:, XY, i - 1:i + 2, j)) &
                               + sz(:, CENTRE)/sy*vertical_sum([0.0_sp, work(:, YZ, i, j), 0.0_sp, 0.0_sp], nz)
            least_mass(:, 3) = vertical_sum([0.0_sp, 0.0_sp, work(:, ZZ, i, j), 0.0_sp], nz) &
                               + sx/sz(:, FACE)*horizontal_sum(work(:, XZ, i - 1:i + 2, j)) &
                               + sy/sz(:, FACE)*horizontal_sum(work(:, YZ, i, j - 1:j + 2))
            least_mass = 1.001_sp*(least_mass + work(:, 7:9, i, j))/4
            density(:, 1) = high_half(m(:, BUOYANCY_XY))
            density(:, 2) = low_half(m(:, BUOYANCY_XY))
            density(:, 3) = high_half(m(:, BUOYANCY_Z_LOSS_YZ))
            raised = raised + count(density > 0.9_sp .and. least_mass > 1.1_sp*density)
            density = merge(1/max(density, least_mass, tiny(density)), 0.0_sp, density > 0)
            material(:, BUOYANCY_XY, :, i, j) = reshape(packed(density(:, 1), density(:, 2)), [LANES, nz/LANES])
            material(:, BUOYANCY_Z_LOSS_YZ, :, i, j) = &
               reshape(packed(density(:, 3), low_half(m(:, BUOYANCY_Z_LOSS_YZ))), [LANES, nz/LANES])
         end do
      end do
      work = 0
   end subroutine scale_masses

   !> Reorder a column's material from (lane, word, group) to (row, word).
   pure subroutine ungroup_rows(groups, rows)
      integer(int32), intent(in) :: groups(:, :, :)
      integer(int32), intent(out) :: rows(:, :)
      integer :: g

      do g = 1, size(groups, 3)
         rows(LANES*(g - 1) + 1:LANES*g, :) = groups(:, :, g)
      end do
   end subroutine ungroup_rows

   !> The stencil with every weight positive, on (row, four successive columns).
   pure function horizontal_sum(four) result(total)
      real(sp), intent(in) :: four(:, :)
      real(sp) :: total(size(four, 1))
      total = NEAR*(four(:, 2) + four(:, 3)) + FAR*(four(:, 1) + four(:, 4))
   end function horizontal_sum

   !> The same down a column, whose n rows are padded to n + 3.
   pure function vertical_sum(rows, n) result(total)
      real(sp), intent(in) :: rows(:)
      integer, intent(in) :: n
      real(sp) :: total(n)
      total = NEAR*(rows(2:n + 1) + rows(3:n + 2)) + FAR*(rows(1:n) + rows(4:n + 3))
   end function vertical_sum

   !> The sum of density times velocity squared times thickness over 2, and the cell (k, i, j) that has most of it.
   subroutine sum_kinetic_energy(nz, nx, ny, material, v, thickness, energy, peak)
      integer, intent(in) :: nz, nx, ny
      integer(int32), intent(in) :: material(LANES, WORDS, nz/LANES, -1:nx + 2, -1:ny + 2)
      real(sp), intent(in) :: v(LANES, 3, nz/LANES, -1:nx + 2, -1:ny + 2), thickness(nz, FACE:CENTRE)
      real(wp), intent(out) :: energy
      integer, intent(out) :: peak(3)
      real(sp) :: by_row(nz)
      real(wp) :: largest, column
      integer :: i, j

      energy = 0
      largest = -1
      peak = 1
      do j = 1, ny
         do i = 1, nx
            call twice_kinetic_energy(nz/LANES, material(:, :, :, i, j), v(:, :, :, i, j), thickness, by_row)
            column = sum(by_row)
            energy = energy + column/2
            if (column > largest) then
               largest = column
               peak = [maxloc(by_row, 1), i, j]
            end if
         end do
      end do
   end subroutine sum_kinetic_energy

end module stability
