!> The coordinates of a step along the covariance: the interfaces' S travel times, the logarithms of the velocities,
!> and the other unknowns. The valleys of a posterior are straightest in these.
module step_coordinates
   use constants, only: wp
   use ladder_arrays, only: ladder_state
   implicit none (type, external)
   private
   public :: get_coordinates, set_coordinates, log_volume, get_reaches

   !> The reach of a step where the data are blind: in the time through the thinner neighbouring layer, in ln of a
   !> velocity, and in the range of any other unknown.
   real(wp), parameter :: TIME_REACH = 0.3_wp, VELOCITY_REACH = 0.1_wp, OTHER_REACH = 0.15_wp

contains

   !> The coordinates are the interfaces' times, then each layer's unknowns, and then the scalars.
   pure subroutine get_coordinates(ladder, slot, x)
      type(ladder_state), intent(in) :: ladder
      integer, intent(in) :: slot
      real(wp), intent(out) :: x(:)
      real(wp) :: time
      integer :: layer, unknown, i

      time = 0
      i = ladder%layer_counts(slot) - 1
      do layer = 1, ladder%layer_counts(slot)
         time = time + (ladder%boundaries(layer + 1, slot) - ladder%boundaries(layer, slot)) &
                /ladder%layer_values(1, layer, slot)
         if (layer < ladder%layer_counts(slot)) x(layer) = time
         do unknown = 1, size(ladder%layer_values, 1)
            i = i + 1
            x(i) = ladder%layer_values(unknown, layer, slot)
            if (unknown <= ladder%options%n_velocities) x(i) = log(x(i))
         end do
      end do
      x(i + 1:) = ladder%scalars(:, slot)
   end subroutine get_coordinates

   subroutine set_coordinates(ladder, slot, x)
      type(ladder_state), intent(in) :: ladder
      integer, intent(in) :: slot
      real(wp), intent(in) :: x(:)
      real(wp) :: time
      integer :: layer, unknown, i

      time = 0
      i = ladder%layer_counts(slot) - 1
      do layer = 1, ladder%layer_counts(slot)
         do unknown = 1, size(ladder%layer_values, 1)
            i = i + 1
            ladder%layer_values(unknown, layer, slot) = x(i)
            if (unknown <= ladder%options%n_velocities) ladder%layer_values(unknown, layer, slot) = exp(x(i))
         end do
         if (layer == ladder%layer_counts(slot)) exit
         ladder%boundaries(layer + 1, slot) = ladder%boundaries(layer, slot) &
                                              + (x(layer) - time)*ladder%layer_values(1, layer, slot)
         time = x(layer)
      end do
      ladder%scalars(:, slot) = x(i + 1:)
   end subroutine set_coordinates

   !> The log of the Jacobian of the depths and values with respect to the coordinates.
   pure real(wp) function log_volume(ladder, slot)
      type(ladder_state), intent(in) :: ladder
      integer, intent(in) :: slot
      associate (n_layers => ladder%layer_counts(slot))
         log_volume = sum(log(ladder%layer_values(1, :n_layers - 1, slot))) &
                      + sum(log(ladder%layer_values(:ladder%options%n_velocities, :n_layers, slot)))
      end associate
   end function log_volume

   !> Each coordinate's standard deviation where the data are blind, for the model in a slot, whose coordinates are x.
   pure subroutine get_reaches(ladder, slot, x, reach)
      type(ladder_state), intent(in) :: ladder
      integer, intent(in) :: slot
      real(wp), intent(in) :: x(:)
      real(wp), intent(out) :: reach(:)
      real(wp) :: crossing, crossing_above
      integer :: layer, unknown, i, n_per_layer

      n_per_layer = size(ladder%layer_values, 1)
      i = ladder%layer_counts(slot) - 1
      crossing = 0
      do layer = 1, ladder%layer_counts(slot)
         crossing_above = crossing
         crossing = (ladder%boundaries(layer + 1, slot) - ladder%boundaries(layer, slot)) &
                    /ladder%layer_values(1, layer, slot)
         if (layer > 1) reach(max(layer - 1, 1)) = TIME_REACH*crossing*crossing_above/(crossing + crossing_above)
         do unknown = 1, n_per_layer
            i = i + 1
            associate (bounds => ladder%unknowns(unknown))
               reach(i) = OTHER_REACH*(bounds%high - bounds%low)
               if (unknown <= ladder%options%n_velocities) reach(i) = VELOCITY_REACH
               if (bounds%sigma > 0) reach(i) = min(reach(i), bounds%sigma*exp(-x(i)))
            end associate
         end do
      end do
      reach(i + 1:) = OTHER_REACH*(ladder%unknowns(n_per_layer + 1:)%high - ladder%unknowns(n_per_layer + 1:)%low)
   end subroutine get_reaches

end module step_coordinates
