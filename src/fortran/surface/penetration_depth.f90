!> How deep a surface wave penetrates a model. Rows below that need no work.
module penetration_depth
   use constants, only: wp
   use layers, only: layered_model
   implicit none (type, external)
   private
   public :: deepest_sensitive_row, required_decay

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

end module penetration_depth
