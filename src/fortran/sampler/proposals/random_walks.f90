!> The proposals that keep the number of layers. Each adds the log of its Hastings ratio and Jacobian to the
!> proposal's margin; the prior ratio is applied afterwards, to the whole model.
!>
!> A waveform fixes the delay to each interface far better than its depth or the velocity above it. So besides the
!> papers' walks in one value or one depth, there are walks along which the delays stay as they are. These act on
!> runs of layers, since one geological layer is often sampled as several.
module random_walks
   use constants, only: wp
   use depth_weights, only: random_index, depth_bin, choose_boundary, boundary_probability
   use gradients, only: extend_gradient
   use ladder_arrays, only: ladder_state, move_proposal
   use move_kinds, only: VALUE_MOVE, DEPTH_MOVE, STRETCH, SLIDE, SEESAW, SHIFT, PS_STRETCH, PS_SLIDE, FIRST_VALUE_STEP
   use prior, only: prior_mean, vp_trend
   implicit none (type, external)
   private
   public :: propose_walk, propose_whole_stretch, keep_anomalies, seesaw_step

   !> At fixed Vp, the Ps delay stays if Vs goes as thickness**(1 - Vs/Vp). This is that power for common rocks.
   real(wp), parameter :: PS_POWER = 0.45_wp

contains

   !> A Gaussian step whose size depends on the rung and on the place in the model. It acts on layers top..i above
   !> an interface and i + 1..bottom below it; layer i lies from z(i) to z(i + 1).
   pure subroutine propose_walk(ladder, rung, uniforms, normal, n_layers, z, values, proposal, possible)
      type(ladder_state), intent(in) :: ladder
      integer, intent(in) :: rung, n_layers
      real(wp), intent(in) :: uniforms(4)  !! choose the place, the unknown, and the runs above and below
      real(wp), intent(in) :: normal       !! the step, in units of the step size
      real(wp), intent(inout), contiguous :: z(:)          !! the layers' boundaries, km
      real(wp), intent(inout), contiguous :: values(:, :)  !! (unknown, layer)
      type(move_proposal), intent(inout) :: proposal
      logical, intent(out) :: possible  !! false if layers would cross or a velocity would not be positive
      real(wp) :: forward_step, reverse_step, delta, jacobian, forward_probability, reverse_probability, power
      integer :: i, unknown, bin, first, top, bottom, n_scaled, n_candidates

      possible = proposal%move == VALUE_MOVE .or. n_layers > 1
      if (.not. possible) return
      first = merge(1, 2, proposal%move == VALUE_MOVE)  ! a layer is picked by its top
      call choose_boundary(ladder, z(first:n_layers), uniforms(1), i, forward_probability)
      n_candidates = merge(size(values, 1), int(ladder%options%n_velocities), proposal%move == VALUE_MOVE)
      unknown = random_index(uniforms(2), n_candidates)
      top = i
      bottom = min(i + 1, n_layers)
      if (proposal%move > DEPTH_MOVE .and. proposal%move /= SHIFT) then
         top = max(1, top - run_length(uniforms(3)))
         bottom = min(n_layers, bottom + run_length(uniforms(4)))
      end if
      proposal%step_kind = merge(FIRST_VALUE_STEP - 1 + unknown, int(proposal%move), proposal%move == VALUE_MOVE)
      call step_size(ladder, rung, proposal, [z(top), z(i + 1), z(bottom + 1)], &
                     values(1, i), values(1, min(i + 1, n_layers)), forward_step, bin)
      proposal%bin = bin
      delta = forward_step*normal
      jacobian = 1
      power = merge(PS_POWER, 1.0_wp, proposal%move >= PS_STRETCH)
      n_scaled = merge(1, int(ladder%options%n_velocities), proposal%move >= PS_STRETCH)
      select case (proposal%move)
      case (VALUE_MOVE)
         values(unknown, i) = values(unknown, i) + delta
      case (DEPTH_MOVE)
         if (ladder%options%has_gradients == 1) call keep_gradients(ladder, z(i:i + 2), delta, values(:, i:i + 1), &
                                                                    jacobian, possible)
         if (.not. possible) return
         call keep_anomalies(ladder, values(:, i), z(i), z(i + 1), z(i), z(i + 1) + delta)
         call keep_anomalies(ladder, values(:, i + 1), z(i + 1), z(i + 2), z(i + 1) + delta, z(i + 2))
         z(i + 1) = z(i + 1) + delta
      case (STRETCH, PS_STRETCH)  ! the interfaces below follow
         z(i + 1:n_layers) = z(i + 1:n_layers) + (exp(delta) - 1)*(z(i + 1) - z(top))
         call rescale(exp(delta), power, z(top), z(top + 1:i), values(:n_scaled, top:i), jacobian)
         jacobian = jacobian*exp(delta)
      case (SLIDE, PS_SLIDE)  ! the runs' far ends stay
         possible = z(i + 1) + delta > z(top) .and. z(i + 1) + delta < z(bottom + 1)
         if (.not. possible) return
         call rescale(1 + delta/(z(i + 1) - z(top)), power, z(top), z(top + 1:i), values(:n_scaled, top:i), jacobian)
         call rescale(1 - delta/(z(bottom + 1) - z(i + 1)), power, z(bottom + 1), z(i + 2:bottom), &
                      values(:n_scaled, i + 1:bottom), jacobian)
         z(i + 1) = z(i + 1) + delta
      case (SEESAW)
         call trade_slowness(delta, z(top:bottom + 1), i - top + 1, values(unknown, top:bottom), jacobian)
      case default  ! SHIFT: the interfaces below keep their S delays
         z(i + 1) = z(i + 1) + delta
         z(i + 2:n_layers) = z(i + 2:n_layers) + delta*(1 - values(1, i + 1)/values(1, i))
      end select
      possible = all(z(2:n_layers + 1) > z(:n_layers)) .and. all(values(:ladder%options%n_velocities, top:bottom) > 0)
      if (.not. possible) return
      call step_size(ladder, rung, proposal, [z(top), z(i + 1), z(bottom + 1)], &
                     values(1, i), values(1, min(i + 1, n_layers)), reverse_step, bin)
      reverse_probability = boundary_probability(ladder, z(first:n_layers), i)
      proposal%log_margin = proposal%log_margin &
                            + log(jacobian*forward_step*reverse_probability/(reverse_step*forward_probability)) &
                            + (normal**2 - (delta/reverse_step)**2)/2
   end subroutine propose_walk

   !> Scale every velocity and every interface's depth, which keeps all delays. A trace can hardly see this change, so
   !> only the prior holds it back. The change of value has no step size of its own kind, so this move uses that one.
   pure subroutine propose_whole_stretch(ladder, rung, normal, n_layers, z, values, proposal, possible)
      type(ladder_state), intent(in) :: ladder
      integer, intent(in) :: rung, n_layers
      real(wp), intent(in) :: normal
      real(wp), intent(inout), contiguous :: z(:), values(:, :)
      type(move_proposal), intent(inout) :: proposal
      logical, intent(out) :: possible
      real(wp) :: jacobian

      proposal%step_kind = VALUE_MOVE
      proposal%bin = 1
      jacobian = 1
      call rescale(exp(ladder%step_sizes(1, VALUE_MOVE, rung)*normal), 1.0_wp, z(1), z(2:n_layers), &
                   values(:ladder%options%n_velocities, :n_layers), jacobian)
      possible = z(n_layers) < z(n_layers + 1)
      proposal%log_margin = proposal%log_margin + log(jacobian)
   end subroutine propose_whole_stretch

   !> How many further layers a run takes in: none half of the time, and geometrically fewer after that.
   pure integer function run_length(uniform)
      real(wp), intent(in) :: uniform
      run_length = -exponent(uniform + epsilon(uniform))
      run_length = max(run_length, 0)
   end function run_length

   !> The adapted size for this depth, scaled for how strongly the data depend on these layers or their interface.
   pure subroutine step_size(ladder, rung, proposal, z, vs_above, vs_below, step, bin)
      type(ladder_state), intent(in) :: ladder
      integer, intent(in) :: rung
      type(move_proposal), intent(in) :: proposal
      real(wp), intent(in) :: z(3), vs_above, vs_below  !! z: the top, the interface, the bottom
      real(wp), intent(out) :: step
      integer, intent(out) :: bin
      real(wp) :: span, depth, reduced_thickness, factor

      span = ladder%options%bottom - ladder%options%top
      depth = z(2)
      reduced_thickness = (z(2) - z(1))*(z(3) - z(2))/(z(3) - z(1))
      select case (proposal%move)
      case (VALUE_MOVE, STRETCH, PS_STRETCH)
         depth = (z(1) + z(2))/2
         factor = 1/(0.1_wp + 10*(z(2) - z(1))/span)
      case (SLIDE, PS_SLIDE)
         factor = sqrt(reduced_thickness*span)/3
      case (SEESAW)
         factor = 1/sqrt(0.02_wp + 20*reduced_thickness/span)
      case default
         factor = 1/(0.1_wp + 10*abs(vs_below - vs_above)/(vs_below + vs_above))
      end select
      bin = depth_bin(ladder, depth)
      step = ladder%step_sizes(bin, proposal%step_kind, rung)*merge(1.0_wp, factor, ladder%options%plain_sampler == 1)
   end subroutine step_size

   !> The relative contrast in slowness by which the seesaw would step, at z(2) between z(1) and z(3).
   pure real(wp) function seesaw_step(ladder, rung, z)
      type(ladder_state), intent(in) :: ladder
      integer, intent(in) :: rung
      real(wp), intent(in) :: z(3)
      integer :: bin
      call step_size(ladder, rung, move_proposal(0, SEESAW, SEESAW, 0, 0), z, 1.0_wp, 1.0_wp, seesaw_step, bin)
   end function seesaw_step

   !> A layer that moves from (top, bottom) keeps its anomalies, and so follows the reference.
   pure subroutine keep_anomalies(ladder, values, top, bottom, new_top, new_bottom)
      type(ladder_state), intent(in) :: ladder
      real(wp), intent(inout) :: values(:)
      real(wp), intent(in) :: top, bottom, new_top, new_bottom
      integer :: unknown
      do unknown = 1, int(ladder%options%n_velocities)
         values(unknown) = values(unknown) + (prior_mean(ladder, unknown, new_top, new_bottom) &
                                              - prior_mean(ladder, unknown, top, bottom))
      end do
   end subroutine keep_anomalies

   !> Two layers whose interface z(2) is about to move by `delta` keep their lines of Vs against depth. Precise data
   !> would not let it move otherwise. A sampled Vp keeps its ratio to the trend.
   pure subroutine keep_gradients(ladder, z, delta, values, jacobian, possible)
      type(ladder_state), intent(in) :: ladder
      real(wp), intent(in) :: z(3), delta
      real(wp), intent(inout) :: values(:, :), jacobian
      logical, intent(out) :: possible
      real(wp) :: thickness, earlier_vs, vp_factor
      integer :: layer

      do layer = 1, 2
         thickness = z(layer + 1) - z(layer)
         earlier_vs = values(1, layer)
         call extend_gradient(thickness, thickness + merge(delta, -delta, layer == 1), layer == 1, values(1, layer), &
                              values(size(values, 1), layer), jacobian, possible)
         if (.not. possible) return
         if (ladder%options%n_velocities == 1) cycle
         vp_factor = vp_trend(ladder, values(1, layer))/vp_trend(ladder, earlier_vs)
         values(2, layer) = values(2, layer)*vp_factor
         jacobian = jacobian*vp_factor
      end do
   end subroutine keep_gradients

   !> Scale a run's inner interfaces about one of its ends, and its velocities by a power of the same factor.
   pure subroutine rescale(factor, power, anchor, inner, velocities, jacobian)
      real(wp), intent(in) :: factor, power
      real(wp), value :: anchor
      real(wp), intent(inout) :: inner(:), velocities(:, :), jacobian
      real(wp) :: velocity_factor
      velocity_factor = factor
      if (power < 1) velocity_factor = factor**power
      inner = anchor + factor*(inner - anchor)
      velocities = velocities*velocity_factor
      jacobian = jacobian*factor**size(inner)*velocity_factor**size(velocities)
   end subroutine rescale

   !> Add slowness to the upper layers and take it from the lower ones, keeping the time through all of them.
   pure subroutine trade_slowness(delta, z, upper, velocities, jacobian)
      real(wp), intent(in) :: delta, z(:)
      integer, intent(in) :: upper
      real(wp), intent(inout) :: velocities(:)
      real(wp), intent(out) :: jacobian
      real(wp) :: upper_fraction, change, ratio
      integer :: i, n

      n = size(velocities)
      upper_fraction = (z(upper + 1) - z(1))/(z(n + 1) - z(1))
      change = delta*sum((z(2:) - z(:n))/velocities)/(z(n + 1) - z(1))
      jacobian = 1
      do i = 1, n
         ratio = 1/(1 + velocities(i)*change*merge(1 - upper_fraction, -upper_fraction, i <= upper))
         velocities(i) = velocities(i)*ratio
         jacobian = jacobian*ratio**2
      end do
   end subroutine trade_slowness

end module random_walks
