!> One time step of the velocity-stress equations, with Zener bodies.
module stepping
   use columns, only: update_stress, update_velocity
   use constants, only: LANES
   use layout, only: sp, subdomain_t
   implicit none (type, external)
   private
   public :: sweep

   integer, parameter :: TILE_CELLS = 12288  !! of a plane, so that five planes of fields stay in cache

contains

   !> Update the stresses in one box, and the velocities in another, in one pass through memory.
   !> A box is (first i, last i, first j, last j). Stresses within two cells of the second must be in the first or done.
   subroutine sweep(domain, stress_box, velocity_box, threads, scratch)
      use, intrinsic :: ieee_arithmetic, only: ieee_set_underflow_mode, ieee_support_underflow_control
      type(subdomain_t), intent(in) :: domain
      integer, intent(in) :: stress_box(4), velocity_box(4)
      integer, intent(in) :: threads  !! each takes a slab of planes of constant j
      real(sp), intent(inout) :: scratch(9*LANES*domain%groups, 2, threads)
      integer :: slabs, slab, edges(0:threads), planes

      edges(0) = min(stress_box(3), velocity_box(3))
      planes = max(stress_box(4), velocity_box(4)) - edges(0) + 1
      slabs = max(min(threads, planes/4), 1)
      edges(:slabs) = edges(0) + [(slab*planes/slabs, slab=0, slabs)]
      !$omp parallel num_threads(slabs) default(shared)
      ! Subnormal numbers fill the grid ahead of the waves, and are many times slower.
      if (ieee_support_underflow_control(1.0_sp)) call ieee_set_underflow_mode(gradual=.false.)
      !$omp do schedule(static)
      do slab = 1, slabs
         call sweep_slab(domain, clip_along_y(stress_box, edges(slab - 1), edges(slab) - 1), &
                         clip_along_y(velocity_box, edges(slab - 1) + merge(2, 0, slab > 1), &
                                      edges(slab) - merge(3, 1, slab < slabs)), &
                         scratch(:, 1, slab), scratch(:, 2, slab))
      end do
      !$omp do schedule(static)
      do slab = 1, slabs - 1  ! the seams, which needed both slabs' stresses
         call sweep_slab(domain, clip_along_y(stress_box, edges(slab), edges(slab) - 1), &
                         clip_along_y(velocity_box, edges(slab) - 2, edges(slab) + 1), &
                         scratch(:, 1, slab), scratch(:, 2, slab))
      end do
      if (ieee_support_underflow_control(1.0_sp)) call ieee_set_underflow_mode(gradual=.true.)
      !$omp end parallel
   end subroutine sweep

   !> The part of a box from j = first to j = last.
   pure function clip_along_y(box, first, last) result(part)
      integer, intent(in) :: box(4), first, last
      integer :: part(4)
      part = [box(1), box(2), max(box(3), first), min(box(4), last)]
   end function clip_along_y

   !> Velocities trail the stresses by two cells along both axes, which is the stencil's reach.
   subroutine sweep_slab(domain, stress_box, velocity_box, corrections, by_depth)
      type(subdomain_t), intent(in) :: domain
      integer, intent(in) :: stress_box(4), velocity_box(4)
      real(sp), intent(inout) :: corrections(9*LANES*domain%groups), by_depth(9*LANES*domain%groups)
      integer :: width, first, i, j

      width = max(TILE_CELLS/(LANES*domain%groups), 16)
      do first = min(stress_box(1), velocity_box(1) + 2), max(stress_box(2), velocity_box(2) + 2), width
         do j = min(stress_box(3), velocity_box(3) + 2), max(stress_box(4), velocity_box(4) + 2)
            do i = first, first + width - 1
               if (inside(stress_box, i, j)) call update_stress(domain, i, j, corrections, by_depth)
               if (inside(velocity_box, i - 2, j - 2)) call update_velocity(domain, i - 2, j - 2, corrections, by_depth)
            end do
         end do
      end do
   end subroutine sweep_slab

   pure logical function inside(box, i, j)
      integer, intent(in) :: box(4), i, j
      inside = i >= box(1) .and. i <= box(2) .and. j >= box(3) .and. j <= box(4)
   end function inside

end module stepping
