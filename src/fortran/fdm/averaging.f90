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

   !> Where the air, the water and the solid lie in one column.
   type :: column_t
      real(wp), allocatable :: top(:), is_solid(:), shear_compliance(:)  !! by piece
      real(wp), allocatable :: faces(:), centres(:), splits(:)   !! the edges of the nodes' spans, from 0
      real(wp) :: floor        !! the depth of the solid's top
      real(wp) :: top_density  !! of the piece beneath the air
      integer :: below_air, first_solid  !! the first rows whose centres are below the air, and below the water
   end type column_t

contains

   !> At the cells' centres: c33, beta, bulk, mu, the losses of P and S, and the density of the face above.
   pure subroutine average_centres(top, pieces, medium)
      real(wp), intent(in) :: top(:), pieces(:, :)  !! (piece), (piece, property)
      real(wp), intent(out) :: medium(:, :)            !! (row, 7)
      type(column_t) :: c
      real(wp) :: ratio(size(top)), compliance(size(medium, 1)), water(size(medium, 1)), span

      c = describe_column(top, pieces, size(medium, 1))
      ratio = 1 - 2*pieces(:, RIGIDITY)/pieces(:, MODULUS)
      associate (c33 => medium(:, 1), beta => medium(:, 2), bulk => medium(:, 3), mu => medium(:, 4), &
                 p => medium(:, 5), s => medium(:, 6), density => medium(:, 7))
         compliance = max(solid_share(c, c%is_solid/pieces(:, MODULUS), c%faces), SMALL)
         p = solid_share(c, pieces(:, LOSS_P)/pieces(:, MODULUS), c%faces)/compliance
         span = c%first_solid - c%floor
         compliance(c%first_solid) = compliance(c%first_solid)*max(THINNEST/(span - end_correction(span)), 1.0_wp)
         water = integrals(top, (1 - c%is_solid)/pieces(:, MODULUS), c%faces) &
                 /max(integrals(top, 1 - c%is_solid, c%faces), SMALL)
         compliance(c%below_air:c%first_solid - 1) = water(c%below_air:c%first_solid - 1)*water_share(c)
         c33 = 1/compliance
         c33(:c%below_air - 1) = 0
         beta = solid_share(c, c%is_solid*ratio, c%splits)
         beta(:c%first_solid - 1) = 1
         bulk = solid_share(c, pieces(:, MODULUS)*(1 - ratio**2) - pieces(:, RIGIDITY), c%splits)
         mu = solid_share(c, pieces(:, RIGIDITY), c%splits)
         s = solid_share(c, pieces(:, RIGIDITY)*pieces(:, LOSS_S), c%splits)/max(mu, SMALL)
         density = integrals(top, pieces(:, RHO), c%centres)
         span = max(c%below_air - 0.5_wp - top(1), 0.0_wp)
         density(c%below_air:c%below_air + 1) = max(density(c%below_air:c%below_air + 1) &
                                                    + [-1, 1]*end_correction(span)*c%top_density, 0.0_wp)
         ! A light top face on a stiff cell would shorten the time step, and that cell bears almost no vertical stress.
         c33(c%below_air) = c33(c%below_air)*min(2.4_wp*(span - end_correction(span)), 1.0_wp)
         ! With any less loss of P, compression would gain energy.
         p = max(p, s*c33*(1 - beta)**2/max(bulk + c33*(1 - beta)**2, SMALL))
      end associate
   end subroutine average_centres

   !> On a side of the cells: the density, then the rigidity and loss of the edge above, then the rigidity in the plane.
   pure subroutine average_sides(top, pieces, medium)
      real(wp), intent(in) :: top(:), pieces(:, :)
      real(wp), intent(out) :: medium(:, :)  !! (row, 4)
      type(column_t) :: c

      c = describe_column(top, pieces, size(medium, 1))
      associate (density => medium(:, 1), mu => medium(:, 2), s => medium(:, 3))
         density = solid_share(c, c%is_solid*pieces(:, RHO), c%splits)
         ! A water node holds its flux, which is velocity times its share, and so its density is over that share.
         density(c%below_air:c%first_solid - 1) = c%top_density/water_share(c)
         mu = 1/max(integrals(top, c%shear_compliance, c%centres), SMALL)
         mu(:c%first_solid) = 0
         s = mu*integrals(top, c%shear_compliance*pieces(:, LOSS_S), c%centres)
         medium(:, 4) = solid_share(c, pieces(:, RIGIDITY), c%splits)
      end associate
   end subroutine average_sides

   !> Two nodes split the rock between them where half of the shear between them has taken place. Basement then moves
   !> with the node that is in it. Given to a node in soft sediment, it would make that node far too stiff.
   pure type(column_t) function describe_column(top, pieces, nz) result(c)
      real(wp), intent(in) :: top(:), pieces(:, :)
      integer, intent(in) :: nz
      real(wp) :: halves(nz), depth, remaining
      integer :: k, piece

      allocate (c%faces(0:nz), c%centres(0:nz), c%splits(0:nz))
      c%top = top
      c%is_solid = merge(1, 0, pieces(:, RIGIDITY) > 0)
      c%shear_compliance = c%is_solid/max(pieces(:, RIGIDITY), SMALL)
      c%floor = top(max(findloc(c%is_solid > 0, .true., 1), 1))
      c%top_density = pieces(count(top <= top(1)), RHO)
      c%below_air = min(max(ceiling(top(1) + 0.5_wp - TIE), 1), nz - 1)
      c%first_solid = min(max(ceiling(c%floor + 0.5_wp - TIE), 1), nz - 1)
      c%faces(:) = [(k, k=0, nz)]
      c%centres(:) = c%faces - 0.5_wp
      c%splits(:) = c%faces
      halves = integrals(top, c%shear_compliance, c%centres)/2
      piece = 1
      do k = c%first_solid, nz - 1
         depth = k - 0.5_wp
         remaining = halves(k + 1)
         do while (piece < size(top))
            if (top(piece + 1) > depth) then
               if ((top(piece + 1) - depth)*c%shear_compliance(piece) >= remaining) exit
               remaining = remaining - (top(piece + 1) - depth)*c%shear_compliance(piece)
               depth = top(piece + 1)
            end if
            piece = piece + 1
         end do
         c%splits(k) = depth + remaining/max(c%shear_compliance(piece), SMALL)
      end do
   end function describe_column

   !> What an end node whose span is this long must pass to its neighbour, for the sum to be exact for linear functions.
   pure real(wp) function end_correction(span)
      real(wp), intent(in) :: span
      end_correction = span*(1 - span)/2 - 1.0_wp/24
   end function end_correction

   !> The thickness that each node in the water stands for.
   pure function water_share(c) result(share)
      type(column_t), intent(in) :: c
      real(wp) :: share(c%first_solid - c%below_air), span
      integer :: n

      n = size(share)
      span = c%floor - (c%first_solid - 2)
      share = 1
      if (n > 0) share(n) = span
      if (n > 1) share(n - 1:) = [1 + end_correction(span), span - end_correction(span)]
   end function water_share

   !> A quantity that only the solid has, gathered on the nodes in the solid.
   pure function solid_share(c, values, edges) result(share)
      type(column_t), intent(in) :: c
      real(wp), intent(in) :: values(:), edges(0:)
      real(wp) :: share(size(edges) - 1), moved

      share = integrals(c%top, values, edges)
      associate (first => c%first_solid)
         share(first) = sum(share(:first))
         share(:first - 1) = 0
         moved = end_correction(first - c%floor)*min(share(first)/max(first - c%floor, 0.5_wp), share(first + 1))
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
