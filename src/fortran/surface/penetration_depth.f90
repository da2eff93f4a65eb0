!> How deep a surface wave penetrates a model. Rows below that need no work.
module penetration_depth
   use constants, only: wp
   use layers, only: layered_model
   implicit none (type, external)
   private
   public :: deepest_sensitive_row, required_decay, reachable_bottom, lid_decay, BARRIER, THIN_LID

   !> Behind this many e-foldings, whatever lies below changes a wave's velocity by about 1e-4.
   real(wp), parameter :: BARRIER = 5
   real(wp), parameter :: THIN_LID = 0.5_wp  !! e-foldings that can hide nothing

contains

   !> The decay D, in e-foldings, at which the reflection from below, about 4 D**2 exp(-2 D), is under a
   !> relative tolerance.
   pure real(wp) function required_decay(tolerance)
      real(wp), intent(in) :: tolerance
      required_decay = 2 - 0.6_wp*log(tolerance)
   end function required_decay

   !> The row that can stand in for the half-space, for any phase velocity up to c.
   !>
   !> Every row that could guide such a wave is kept, interface waves included, so the mode count is unchanged.
   !> Below those the wave must decay by exp(-decay).
   pure integer function deepest_sensitive_row(model, omega, c, decay) result(row)
      type(layered_model), intent(in) :: model
      real(wp), intent(in) :: omega, c, decay
      real(wp), parameter :: SLOWEST_GUIDED = 0.8_wp  !! of Vs
      real(wp) :: remaining
      integer :: guide

      do guide = model%rows, 1, -1
         if (SLOWEST_GUIDED*model%vs(guide) < c) exit
      end do
      remaining = decay*c/omega
      do row = min(guide + 1, model%rows), model%rows - 1
         remaining = remaining - model%thickness(row)*(1 - 0.625_wp*(c/model%vs(row))**2)  ! a chord below sqrt(1 - x)
         if (remaining < 0) exit
      end do
   end function deepest_sensitive_row

   !> The row that stands in for the half-space if slow rows beyond the wave's reach are left out. It is 0 if the
   !> wave leaks into the half-space, and so is no mode.
   pure integer function reachable_bottom(model, omega, c, decay) result(row)
      type(layered_model), intent(in) :: model
      real(wp), intent(in) :: omega, c
      real(wp), intent(in) :: decay  !! e-foldings, from required_decay
      real(wp) :: since_guide

      since_guide = 0
      do row = 1, model%rows
         if (model%vs(row) >= c) then
            since_guide = since_guide + omega/c*model%thickness(row)*sqrt(1 - (c/model%vs(row))**2)
            if (since_guide > decay .or. row == model%rows) return
         else if (since_guide > BARRIER) then
            exit
         else
            since_guide = 0
         end if
      end do
      row = merge(row - 1, 0, row <= model%rows)
   end function reachable_bottom

   !> The e-foldings of an S wave between the surface and the deepest row, down to `bottom`, that can guide it.
   pure real(wp) function lid_decay(model, omega, c, bottom)
      type(layered_model), intent(in) :: model
      real(wp), intent(in) :: omega, c
      integer, intent(in) :: bottom
      integer :: guide, row

      do guide = bottom, 1, -1
         if (model%vs(guide) <= c) exit
      end do
      lid_decay = 0
      do row = 1, guide - 1
         if (model%vs(row) > c) lid_decay = lid_decay + omega/c*model%thickness(row)*sqrt(1 - (c/model%vs(row))**2)
      end do
   end function lid_decay

end module penetration_depth
