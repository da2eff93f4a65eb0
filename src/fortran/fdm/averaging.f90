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

contains

   !> At the cells' centres: c33, beta, bulk, mu, the losses of P and S, and the density of the face above.
   pure subroutine average_centres(top, pieces, out, first_live, first_solid)
      real(wp), intent(in) :: top(:), pieces(:, :)  !! (piece), (piece, property)
      real(wp), intent(out) :: out(:, :)            !! (row, 7)
      integer, intent(out) :: first_live, first_solid
      real(wp) :: floor, ratio(size(top)), solid(size(top)), most(size(out, 1)), compliance(size(out, 1)), span

      floor = floor_of(top, pieces)
      first_live = row_below(top(1), size(out, 1))
      first_solid = row_below(floor, size(out, 1))
      solid = merge(1, 0, pieces(:, RIGIDITY) > 0)
      ratio = 1 - 2*pieces(:, RIGIDITY)/pieces(:, MODULUS)
      associate (c33 => out(:, 1), beta => out(:, 2), bulk => out(:, 3), mu => out(:, 4), p => out(:, 5), &
                 s => out(:, 6), density => out(:, 7), nz => size(out, 1))
         compliance = max(integrals(top, 1/pieces(:, MODULUS), 0.0_wp, nz), SMALL)
         c33 = integrals(top, spread(1.0_wp, 1, size(top)), 0.0_wp, nz)/compliance
         p = integrals(top, pieces(:, LOSS_P)/pieces(:, MODULUS), 0.0_wp, nz)/compliance
         beta = solid_share(top, solid*ratio, floor, nz)
         bulk = solid_share(top, pieces(:, MODULUS)*(1 - ratio**2) - pieces(:, RIGIDITY), floor, nz)
         mu = solid_share(top, pieces(:, RIGIDITY), floor, nz)
         s = solid_share(top, pieces(:, RIGIDITY)*pieces(:, LOSS_S), floor, nz)/max(mu, SMALL)
         beta(:first_solid - 1) = 1
         c33(:first_live - 1) = 0
         p(:first_live - 1) = 0
         density = integrals(top, pieces(:, RHO), -0.5_wp, nz)
         span = max(first_live - 0.5_wp - top(1), 0.0_wp)
         associate (moved => lever(span)*pieces(count(top <= top(1)), RHO), first => first_live)
            density(first:first + 1) = max(density(first:first + 1) + [-moved, moved], 0.0_wp)
         end associate
         ! A light top face on a stiff cell would shorten the time step, and that cell bears almost no vertical stress.
         c33(first_live) = c33(first_live)*min(2.4_wp*(span - lever(span)), 1.0_wp)
         most = s*c33*(1 - beta)**2/max(bulk + c33*(1 - beta)**2, SMALL)
         p = max(p, most)  ! any less, and compression would gain energy
      end associate
   end subroutine average_centres

   !> On a side of the cells: the density, then the rigidity and loss of the edge above, then the rigidity in the plane.
   pure subroutine average_sides(top, pieces, out, first_solid)
      real(wp), intent(in) :: top(:), pieces(:, :)
      real(wp), intent(out) :: out(:, :)  !! (row, 4)
      integer, intent(out) :: first_solid
      real(wp) :: floor, softness(size(top)), water(size(out, 1)), span
      integer :: first_live, last

      floor = floor_of(top, pieces)
      first_live = row_below(top(1), size(out, 1))
      first_solid = row_below(floor, size(out, 1))
      softness = merge(1/max(pieces(:, RIGIDITY), SMALL), 0.0_wp, pieces(:, RIGIDITY) > 0)
      associate (density => out(:, 1), mu => out(:, 2), s => out(:, 3), nz => size(out, 1))
         density = solid_share(top, merge(pieces(:, RHO), 0.0_wp, pieces(:, RIGIDITY) > 0), floor, nz)
         mu = 1/max(integrals(top, softness, -0.5_wp, nz), SMALL)
         s = mu*integrals(top, softness*pieces(:, LOSS_S), -0.5_wp, nz)
         mu(:first_solid) = 0
         s(:first_solid) = 0
         out(:, 4) = solid_share(top, pieces(:, RIGIDITY), floor, nz)
         ! A water node holds its flux, which is velocity times its share, and so its density is over that share.
         last = first_solid - 1
         if (last >= first_live) then
            span = floor - (last - 1)
            water = 1
            water(last) = span
            if (last > first_live) water(last - 1:last) = [1 + lever(span), span - lever(span)]
            density(first_live:last) = pieces(count(top <= top(1)), RHO)/water(first_live:last)
         end if
      end associate
   end subroutine average_sides

   pure real(wp) function floor_of(top, pieces)
      real(wp), intent(in) :: top(:), pieces(:, :)
      floor_of = top(max(findloc(pieces(:, RIGIDITY) > 0, .true., 1), 1))
   end function floor_of

   !> The first row whose centre is at or below a depth.
   pure integer function row_below(depth, nz)
      real(wp), intent(in) :: depth
      integer, intent(in) :: nz
      row_below = min(max(ceiling(depth + 0.5_wp - TIE), 1), nz - 1)
   end function row_below

   !> What an end node whose span is this long must pass to its neighbour, for the sum to be exact for linear functions.
   pure real(wp) function lever(span)
      real(wp), intent(in) :: span
      lever = span*(1 - span)/2 - 1.0_wp/24
   end function lever

   !> A quantity that only the solid has, gathered on the nodes in the solid.
   pure function solid_share(top, values, floor, nz) result(share)
      real(wp), intent(in) :: top(:), values(:), floor
      integer, intent(in) :: nz
      real(wp) :: share(nz), moved
      integer :: first

      share = integrals(top, values, 0.0_wp, nz)
      first = row_below(floor, nz)
      share(first) = sum(share(:first))
      share(:first - 1) = 0
      moved = lever(first - floor)*min(share(first)/(first - floor), share(first + 1))
      share(first:first + 1) = share(first:first + 1) + [-moved, moved]
   end function solid_share

   !> The integrals over n unit intervals from `start`. There is nothing above the first piece.
   pure function integrals(top, values, start, n) result(sums)
      real(wp), intent(in) :: top(:), values(:), start
      integer, intent(in) :: n
      real(wp) :: sums(n), upper, lower
      integer :: piece, k

      sums = 0
      do piece = 1, size(top)
         upper = max(top(piece) - start, 0.0_wp)
         lower = n
         if (piece < size(top)) lower = min(top(piece + 1) - start, lower)
         do k = int(upper) + 1, ceiling(lower)
            sums(k) = sums(k) + values(piece)*max(min(lower, real(k, wp)) - max(upper, k - 1.0_wp), 0.0_wp)
         end do
      end do
   end function integrals

end module averaging
