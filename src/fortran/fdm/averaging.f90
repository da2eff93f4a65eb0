!> The material of a column's nodes, from uniform pieces whose interfaces lie anywhere. Depths count cells from the top.
!>
!> Within the solid this is Backus's (1962) average. Horizontal motion jumps at the seafloor, so there a node is wholly
!> solid or wholly water, and takes up its own side's share of the cut cell. Those shares are the weights of a
!> quadrature that is exact for linear functions, so the seafloor and the free surface need not lie on faces.
module averaging
   use constants, only: wp
   implicit none (type, external)
   private
   public :: average_centres, average_sides

   integer, parameter :: RHO = 1, MODULUS = 2, RIGIDITY = 3, LOSS_P = 4, LOSS_S = 5  !! of a piece
   real(wp), parameter :: TIE = 1e-6_wp, SMALL = 1e-30_wp
   real(wp), parameter :: THINNEST = 0.7_wp  !! for compliance, since a stiffer cell would shorten the time step

   !> `live` and `solid` are the first rows whose centres are below the air and the water.
   type :: column_t
      real(wp), allocatable :: top(:), is_solid(:), softness(:)  !! by piece
      real(wp), allocatable :: faces(:), centres(:), splits(:)   !! the edges of the nodes' spans, from 0
      real(wp) :: floor, first_density
      integer :: live, solid
   end type column_t

contains

   !> At the cells' centres: c33, beta, bulk, mu, the losses of P and S, and the density of the face above.
   pure subroutine average_centres(top, pieces, out)
      real(wp), intent(in) :: top(:), pieces(:, :)  !! (piece), (piece, property)
      real(wp), intent(out) :: out(:, :)            !! (row, 7)
      type(column_t) :: c
      real(wp) :: ratio(size(top)), compliance(size(out, 1)), water(size(out, 1)), span

      c = column(top, pieces, size(out, 1))
      ratio = 1 - 2*pieces(:, RIGIDITY)/pieces(:, MODULUS)
      associate (c33 => out(:, 1), beta => out(:, 2), bulk => out(:, 3), mu => out(:, 4), p => out(:, 5), &
                 s => out(:, 6), density => out(:, 7))
         compliance = max(solid_share(c, c%is_solid/pieces(:, MODULUS), c%faces), SMALL)
         p = solid_share(c, pieces(:, LOSS_P)/pieces(:, MODULUS), c%faces)/compliance
         span = c%solid - c%floor
         compliance(c%solid) = compliance(c%solid)*max(THINNEST/(span - lever(span)), 1.0_wp)
         water = integrals(top, (1 - c%is_solid)/pieces(:, MODULUS), c%faces) &
                 /max(integrals(top, 1 - c%is_solid, c%faces), SMALL)
         compliance(c%live:c%solid - 1) = water(c%live:c%solid - 1)*water_share(c)
         c33 = 1/compliance
         c33(:c%live - 1) = 0
         beta = solid_share(c, c%is_solid*ratio, c%splits)
         beta(:c%solid - 1) = 1
         bulk = solid_share(c, pieces(:, MODULUS)*(1 - ratio**2) - pieces(:, RIGIDITY), c%splits)
         mu = solid_share(c, pieces(:, RIGIDITY), c%splits)
         s = solid_share(c, pieces(:, RIGIDITY)*pieces(:, LOSS_S), c%splits)/max(mu, SMALL)
         density = integrals(top, pieces(:, RHO), c%centres)
         span = max(c%live - 0.5_wp - top(1), 0.0_wp)
         density(c%live:c%live + 1) = max(density(c%live:c%live + 1) + [-1, 1]*lever(span)*c%first_density, 0.0_wp)
         ! A light top face on a stiff cell would shorten the time step, and that cell bears almost no vertical stress.
         c33(c%live) = c33(c%live)*min(2.4_wp*(span - lever(span)), 1.0_wp)
         ! With any less loss of P, compression would gain energy.
         p = max(p, s*c33*(1 - beta)**2/max(bulk + c33*(1 - beta)**2, SMALL))
      end associate
   end subroutine average_centres

   !> On a side of the cells: the density, then the rigidity and loss of the edge above, then the rigidity in the plane.
   pure subroutine average_sides(top, pieces, out)
      real(wp), intent(in) :: top(:), pieces(:, :)
      real(wp), intent(out) :: out(:, :)  !! (row, 4)
      type(column_t) :: c

      c = column(top, pieces, size(out, 1))
      associate (density => out(:, 1), mu => out(:, 2), s => out(:, 3))
         density = solid_share(c, c%is_solid*pieces(:, RHO), c%splits)
         ! A water node holds its flux, which is velocity times its share, and so its density is over that share.
         density(c%live:c%solid - 1) = c%first_density/water_share(c)
         mu = 1/max(integrals(top, c%softness, c%centres), SMALL)
         mu(:c%solid) = 0
         s = mu*integrals(top, c%softness*pieces(:, LOSS_S), c%centres)
         out(:, 4) = solid_share(c, pieces(:, RIGIDITY), c%splits)
      end associate
   end subroutine average_sides

   !> Two nodes split the rock between them where half of the shear between them has taken place. Basement then moves
   !> with the node that is in it; hung on a node in soft sediment, its stiffness would drag that node far.
   pure type(column_t) function column(top, pieces, nz) result(c)
      real(wp), intent(in) :: top(:), pieces(:, :)
      integer, intent(in) :: nz
      real(wp) :: halves(nz), depth, left
      integer :: k, piece

      allocate (c%faces(0:nz), c%centres(0:nz), c%splits(0:nz))
      c%top = top
      c%is_solid = merge(1, 0, pieces(:, RIGIDITY) > 0)
      c%softness = c%is_solid/max(pieces(:, RIGIDITY), SMALL)
      c%floor = top(max(findloc(c%is_solid > 0, .true., 1), 1))
      c%first_density = pieces(count(top <= top(1)), RHO)
      c%live = min(max(ceiling(top(1) + 0.5_wp - TIE), 1), nz - 1)
      c%solid = min(max(ceiling(c%floor + 0.5_wp - TIE), 1), nz - 1)
      c%faces(:) = [(k, k=0, nz)]
      c%centres(:) = c%faces - 0.5_wp
      c%splits(:) = c%faces
      halves = integrals(top, c%softness, c%centres)/2
      piece = 1
      do k = c%solid, nz - 1
         depth = k - 0.5_wp
         left = halves(k + 1)
         do while (piece < size(top))
            if (top(piece + 1) > depth) then
               if ((top(piece + 1) - depth)*c%softness(piece) >= left) exit
               left = left - (top(piece + 1) - depth)*c%softness(piece)
               depth = top(piece + 1)
            end if
            piece = piece + 1
         end do
         c%splits(k) = depth + left/max(c%softness(piece), SMALL)
      end do
   end function column

   !> What an end node whose span is this long must pass to its neighbour, for the sum to be exact for linear functions.
   pure real(wp) function lever(span)
      real(wp), intent(in) :: span
      lever = span*(1 - span)/2 - 1.0_wp/24
   end function lever

   !> The thickness that each node in the water stands for.
   pure function water_share(c) result(share)
      type(column_t), intent(in) :: c
      real(wp) :: share(c%solid - c%live), span
      integer :: n

      n = size(share)
      span = c%floor - (c%solid - 2)
      share = 1
      if (n > 0) share(n) = span
      if (n > 1) share(n - 1:) = [1 + lever(span), span - lever(span)]
   end function water_share

   !> A quantity that only the solid has, gathered on the nodes in the solid.
   pure function solid_share(c, values, edges) result(share)
      type(column_t), intent(in) :: c
      real(wp), intent(in) :: values(:), edges(0:)
      real(wp) :: share(size(edges) - 1), moved

      share = integrals(c%top, values, edges)
      associate (first => c%solid)
         share(first) = sum(share(:first))
         share(:first - 1) = 0
         moved = lever(first - c%floor)*min(share(first)/max(first - c%floor, 0.5_wp), share(first + 1))
         share(first:first + 1) = share(first:first + 1) + [-moved, moved]
      end associate
   end function solid_share

   !> The integrals between rising edges. There is nothing above the first piece.
   pure function integrals(top, values, edges) result(sums)
      real(wp), intent(in) :: top(:), values(:), edges(0:)
      real(wp) :: sums(size(edges) - 1), depth
      integer :: piece, k

      piece = 1
      do k = 1, size(sums)
         sums(k) = 0
         depth = min(max(edges(k - 1), top(1)), edges(k))
         do while (piece < size(top))
            if (top(piece + 1) > edges(k)) exit
            sums(k) = sums(k) + values(piece)*max(top(piece + 1) - depth, 0.0_wp)
            depth = max(depth, top(piece + 1))
            piece = piece + 1
         end do
         sums(k) = sums(k) + values(piece)*(edges(k) - depth)
      end do
   end function integrals

end module averaging
