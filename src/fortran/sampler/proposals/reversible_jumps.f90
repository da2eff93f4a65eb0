!> The proposals that add or remove an interface (Green 1995). Each adds the log of its Hastings ratio and Jacobian
!> to the proposal's margin. Layer i lies from z(i) to z(i + 1) km, and has the unknowns values(:, i).
module reversible_jumps
   use constants, only: wp, PI
   use depth_weights, only: random_index, weighted_index, depth_bin, draw_depth, depth_density
   use gradients, only: face_velocities, gradient_of, slowness_contrast
   use ladder_arrays, only: ladder_state, move_proposal, MOST_LAYERS
   use random_walks, only: keep_anomalies, seesaw_step
   use prior, only: prior_mean, vp_trend
   implicit none (type, external)
   private
   public :: propose_birth, propose_death, propose_split, propose_merge

   integer, parameter :: COMPONENTS = 4  !! of the Gaussian mixture from which a split draws its contrasts
   real(wp), parameter :: LEAST_REMOVAL_WEIGHT = 0.02_wp  !! of a sharp interface, against one that the data cannot see

contains

   !> Divide a layer at a random depth. One part keeps its anomalies and the other is drawn from the prior.
   pure subroutine propose_birth(ladder, rung, uniforms, normals, n_layers, z, values, proposal)
      type(ladder_state), intent(in) :: ladder
      integer, intent(in) :: rung
      real(wp), intent(in) :: uniforms(2), normals(:)
      integer, intent(inout) :: n_layers
      real(wp), intent(inout), contiguous :: z(:), values(:, :)
      type(move_proposal), intent(inout) :: proposal
      integer :: i, unknown, new, old

      call insert_interface(ladder, uniforms(1), n_layers, z, values, i, proposal)
      new = i - 1 + random_index(uniforms(2), 2)
      old = 2*i + 1 - new
      call keep_anomalies(ladder, values(:, old), z(i), z(i + 2), z(old), z(old + 1))
      do unknown = 1, size(values, 1)
         associate (bounds => ladder%unknowns(unknown))
            if (follows_vs(ladder, unknown)) then
               values(2, new) = vp_trend(ladder, values(1, new))*exp(ladder%options%vp_scatter*normals(2))
            else if (bounds%sigma > 0) then
               values(unknown, new) = prior_mean(ladder, unknown, z(new), z(new + 1)) + bounds%sigma*normals(unknown)
            else
               values(unknown, new) = bounds%low + (bounds%high - bounds%low)*erfc(normals(unknown)/sqrt(2.0_wp))/2
            end if
         end associate
      end do
      proposal%log_margin = proposal%log_margin - birth_log_density(ladder, z(new), z(new + 1), values(:, new)) &
                            + log(removal_probability(ladder, rung, z(:n_layers + 1), values(:, :n_layers), i))
   end subroutine propose_birth

   !> Remove an interface. The layer on one side of it keeps its anomalies and takes over the other.
   pure subroutine propose_death(ladder, rung, uniforms, n_layers, z, values, proposal)
      type(ladder_state), intent(in) :: ladder
      integer, intent(in) :: rung
      real(wp), intent(in) :: uniforms(2)
      integer, intent(inout) :: n_layers
      real(wp), intent(inout), contiguous :: z(:), values(:, :)
      type(move_proposal), intent(inout) :: proposal
      integer :: i, removed, kept

      call choose_interface(ladder, rung, uniforms(1), z(:n_layers + 1), values(:, :n_layers), i, proposal)
      removed = i - 1 + random_index(uniforms(2), 2)
      kept = 2*i + 1 - removed
      proposal%log_margin = proposal%log_margin &
                            + birth_log_density(ladder, z(removed), z(removed + 1), values(:, removed))
      call keep_anomalies(ladder, values(:, kept), z(kept), z(kept + 1), z(i), z(i + 2))
      values(:, i) = values(:, kept)
      call remove_interface(i, n_layers, z, values)
   end subroutine propose_death

   !> The log density of a newborn layer's values.
   pure real(wp) function birth_log_density(ladder, top, bottom, values)
      type(ladder_state), intent(in) :: ladder
      real(wp), intent(in) :: top, bottom, values(:)
      real(wp) :: volume, anomaly
      integer :: unknown

      birth_log_density = 0
      volume = 1
      do unknown = 1, size(values)
         if (follows_vs(ladder, unknown)) then
            anomaly = log(values(2)/vp_trend(ladder, values(1)))
            volume = volume*sqrt(2*PI)*ladder%options%vp_scatter*values(2)
            birth_log_density = birth_log_density - (anomaly/ladder%options%vp_scatter)**2/2
            cycle
         end if
         associate (bounds => ladder%unknowns(unknown))
            volume = volume*merge(sqrt(2*PI)*bounds%sigma, bounds%high - bounds%low, bounds%sigma > 0)
            anomaly = values(unknown) - prior_mean(ladder, unknown, top, bottom)
            if (bounds%sigma > 0) birth_log_density = birth_log_density - (anomaly/bounds%sigma)**2/2
         end associate
      end do
      birth_log_density = birth_log_density - log(volume)
   end function birth_log_density

   !> Divide a layer at a random depth, and give the parts a contrast that keeps the travel times through both.
   pure subroutine propose_split(ladder, rung, uniforms, normals, n_layers, z, values, proposal)
      type(ladder_state), intent(in) :: ladder
      integer, intent(in) :: rung
      real(wp), intent(in) :: uniforms(2), normals(:)
      integer, intent(inout) :: n_layers
      real(wp), intent(inout), contiguous :: z(:), values(:, :)
      type(move_proposal), intent(inout) :: proposal
      real(wp) :: parent(size(values, 1)), means(COMPONENTS), sigmas(COMPONENTS), upper_fraction, contrast, average
      integer :: i, unknown, chosen

      call insert_interface(ladder, uniforms(1), n_layers, z, values, i, proposal)
      parent = values(:, i)
      upper_fraction = (z(i + 1) - z(i))/(z(i + 2) - z(i))
      chosen = random_index(uniforms(2), COMPONENTS)
      do unknown = 1, size(values, 1)
         call contrast_mixture(ladder, rung, unknown, z(i:i + 2), parent, values(1, i:i + 1), means, sigmas)
         contrast = means(chosen) + sigmas(chosen)*normals(unknown)
         average = additive(ladder, unknown, parent(unknown))
         values(unknown, i) = additive(ladder, unknown, average + (1 - upper_fraction)*contrast)
         values(unknown, i + 1) = additive(ladder, unknown, average - upper_fraction*contrast)
      end do
      proposal%log_margin = proposal%log_margin &
                            - split_log_density(ladder, rung, z(i:i + 2), parent, values(:, i:i + 1)) &
                            + log(removal_probability(ladder, rung, z(:n_layers + 1), values(:, :n_layers), i))
   end subroutine propose_split

   !> Replace two neighbouring layers by one with the same travel times.
   pure subroutine propose_merge(ladder, rung, uniforms, n_layers, z, values, proposal)
      type(ladder_state), intent(in) :: ladder
      integer, intent(in) :: rung
      real(wp), intent(in) :: uniforms(2)
      integer, intent(inout) :: n_layers
      real(wp), intent(inout), contiguous :: z(:), values(:, :)
      type(move_proposal), intent(inout) :: proposal
      real(wp) :: parent(size(values, 1)), upper_fraction, upper, lower
      integer :: i, unknown

      call choose_interface(ladder, rung, uniforms(1), z(:n_layers + 1), values(:, :n_layers), i, proposal)
      upper_fraction = (z(i + 1) - z(i))/(z(i + 2) - z(i))
      do unknown = 1, size(values, 1)
         upper = additive(ladder, unknown, values(unknown, i))
         lower = additive(ladder, unknown, values(unknown, i + 1))
         parent(unknown) = additive(ladder, unknown, upper_fraction*upper + (1 - upper_fraction)*lower)
      end do
      proposal%log_margin = proposal%log_margin &
                            + split_log_density(ladder, rung, z(i:i + 2), parent, values(:, i:i + 1))
      values(:, i) = parent
      call remove_interface(i, n_layers, z, values)
   end subroutine propose_merge

   !> The log density of a split's contrasts, over its Jacobian.
   pure real(wp) function split_log_density(ladder, rung, z, parent, children)
      type(ladder_state), intent(in) :: ladder
      integer, intent(in) :: rung
      real(wp), intent(in) :: z(3), parent(:), children(:, :)
      real(wp), dimension(COMPONENTS) :: means, sigmas, squares, volumes
      real(wp) :: contrast
      integer :: unknown

      squares = 0
      volumes = COMPONENTS
      do unknown = 1, size(parent)
         call contrast_mixture(ladder, rung, unknown, z, parent, children(1, :), means, sigmas)
         contrast = additive(ladder, unknown, children(unknown, 1)) - additive(ladder, unknown, children(unknown, 2))
         squares = squares + ((contrast - means)/sigmas)**2/2
         volumes = volumes*sqrt(2*PI)*sigmas
         if (unknown <= ladder%options%n_velocities) then
            volumes = volumes*(children(unknown, 1)*children(unknown, 2)/parent(unknown))**2
         end if
      end do
      split_log_density = log(sum(exp(max(minval(squares) - squares, -300.0_wp))/volumes)) - minval(squares)
   end function split_log_density

   !> The Gaussian mixture for the contrast (upper minus lower) in the additive form of an unknown. Two components
   !> have the contrasts that the prior expects. Two have those that the data tolerate, judged by the seesaw's step.
   pure subroutine contrast_mixture(ladder, rung, unknown, z, parent_values, children_vs, means, sigmas)
      type(ladder_state), intent(in) :: ladder
      integer, intent(in) :: rung, unknown
      real(wp), intent(in) :: z(3), parent_values(:)
      real(wp), intent(in) :: children_vs(:)  !! upper and lower; they are drawn first, so that Vp can follow them
      real(wp), intent(out) :: means(COMPONENTS), sigmas(COMPONENTS)
      real(wp) :: parent, mean, scale, tolerated, smooth

      parent = parent_values(unknown)
      associate (bounds => ladder%unknowns(unknown))
         scale = merge(sqrt(2.0_wp)*bounds%sigma, (bounds%high - bounds%low)/3, bounds%sigma > 0)
      end associate
      mean = prior_mean(ladder, unknown, z(1), z(2)) - prior_mean(ladder, unknown, z(2), z(3))
      if (follows_vs(ladder, unknown)) scale = sqrt(2.0_wp)*ladder%options%vp_scatter*parent
      tolerated = scale/4
      if (unknown <= ladder%options%n_velocities) then
         mean = -mean/parent**2
         scale = min(scale, 0.6_wp*parent)/parent**2
         tolerated = min(seesaw_step(ladder, rung, z)/parent, scale)
      end if
      ! The contrast that leaves a gradient unbroken, or that keeps Vp on its trend.
      smooth = 0
      if (ladder%options%has_gradients == 1 .and. unknown == 1) then
         smooth = slowness_contrast(z(3) - z(1), parent, gradient_of(parent_values(size(parent_values)), parent), &
                                    (z(2) - z(1))/(z(3) - z(1)))
      else if (unknown == 2 .and. ladder%options%n_velocities == 2 .and. &
               (ladder%options%has_gradients == 1 .or. ladder%options%vp_scatter > 0)) then
         smooth = (1/vp_trend(ladder, abs(children_vs(1))) - 1/vp_trend(ladder, abs(children_vs(2)))) &
                  *vp_trend(ladder, parent_values(1))/parent
      end if
      means = smooth + [mean, mean, 0.0_wp, 0.0_wp]
      sigmas = [scale, 0.35_wp*scale, tolerated, 0.4_wp*tolerated]
      if (ladder%options%has_gradients == 1 .and. unknown == size(parent_values)) then
         ! The data tolerate about as much change across a layer, from its gradient, as they do at its interface.
         tolerated = seesaw_step(ladder, rung, z)*parent_values(1)/(z(3) - z(1))
         tolerated = min(2*tolerated/(gradient_of(1.0_wp, parent_values(1))*(3*parent**2 + 0.01_wp)), sigmas(3))
         sigmas(3:4) = [tolerated, 0.4_wp*tolerated]
      end if
   end subroutine contrast_mixture

   !> Whether an unknown is a Vp whose prior is centred on a function of Vs.
   pure logical function follows_vs(ladder, unknown)
      type(ladder_state), intent(in) :: ladder
      integer, intent(in) :: unknown
      follows_vs = unknown == 2 .and. ladder%options%vp_scatter > 0
   end function follows_vs

   !> A velocity as a slowness, or back again: the form in which an unknown averages over depth.
   pure real(wp) function additive(ladder, unknown, x)
      type(ladder_state), intent(in) :: ladder
      integer, intent(in) :: unknown
      real(wp), intent(in) :: x
      additive = x
      if (unknown <= ladder%options%n_velocities) additive = 1/x
   end function additive

   !> Pick the interface to remove, which lies under layer i.
   pure subroutine choose_interface(ladder, rung, uniform, z, values, i, proposal)
      type(ladder_state), intent(in) :: ladder
      integer, intent(in) :: rung
      real(wp), intent(in) :: uniform, z(:), values(:, :)
      integer, intent(out) :: i
      type(move_proposal), intent(inout) :: proposal
      real(wp) :: weights(MOST_LAYERS), total

      call removal_weights(ladder, rung, z, values, weights, total)
      i = weighted_index(weights(:size(z) - 2), uniform*total)
      proposal%bin = depth_bin(ladder, z(i + 1))
      proposal%log_margin = proposal%log_margin + log(depth_density(ladder, z(i + 1))*total/weights(i))
   end subroutine choose_interface

   !> The probability that `choose_interface` gives i.
   pure real(wp) function removal_probability(ladder, rung, z, values, i)
      type(ladder_state), intent(in) :: ladder
      integer, intent(in) :: rung, i
      real(wp), intent(in) :: z(:), values(:, :)
      real(wp) :: weights(MOST_LAYERS), total
      call removal_weights(ladder, rung, z, values, weights, total)
      removal_probability = weights(i)/total
   end function removal_probability

   !> How often each interface is picked for removal. Most are needed by the data, and no attempt on those succeeds.
   !> So the weight falls once the contrast in Vs exceeds what the data tolerate there. That raises the acceptance of
   !> removals, and through the Hastings ratio that of new weak interfaces too.
   pure subroutine removal_weights(ladder, rung, z, values, weights, total)
      type(ladder_state), intent(in) :: ladder
      integer, intent(in) :: rung
      real(wp), intent(in) :: z(:), values(:, :)  !! the boundaries in km, and (unknown, layer)
      real(wp), intent(out) :: weights(size(z) - 2), total
      real(wp) :: contrast, above(2), below(2)
      integer :: i

      below = faces_of(1)
      do i = 1, size(weights)
         weights(i) = ladder%depth_proposal_weights(depth_bin(ladder, z(i + 1)))
         if (ladder%options%plain_sampler == 1) cycle
         above = below
         below = faces_of(i + 1)
         contrast = 2*(below(1) - above(2))/(below(1) + above(2))/seesaw_step(ladder, rung, z(i:i + 2))
         weights(i) = weights(i)*(LEAST_REMOVAL_WEIGHT + 1/(1 + contrast**2)**2)
      end do
      total = sum(weights)

   contains

      !> A layer's Vs at its top and at its base.
      pure function faces_of(layer) result(faces)
         integer, intent(in) :: layer
         real(wp) :: faces(2)
         faces = values(1, layer)
         if (ladder%options%has_gradients == 0) return
         faces = face_velocities(z(layer + 1) - z(layer), faces(1), &
                                 gradient_of(values(size(values, 1), layer), faces(1)))
      end function faces_of

   end subroutine removal_weights

   !> Put in an interface, leaving layers i and i + 1 alike.
   pure subroutine insert_interface(ladder, uniform, n_layers, z, values, i, proposal)
      type(ladder_state), intent(in) :: ladder
      real(wp), intent(in) :: uniform
      type(move_proposal), intent(inout) :: proposal
      integer, intent(inout) :: n_layers
      real(wp), intent(inout), contiguous :: z(:), values(:, :)
      integer, intent(out) :: i
      real(wp) :: depth
      integer :: j

      depth = draw_depth(ladder, uniform)
      i = 1 + count(z(2:n_layers) < depth)
      do j = n_layers, i, -1
         z(j + 2) = z(j + 1)
         values(:, j + 1) = values(:, j)
      end do
      z(i + 1) = depth
      n_layers = n_layers + 1
      proposal%bin = depth_bin(ladder, depth)
      proposal%log_margin = proposal%log_margin - log(depth_density(ladder, depth))
   end subroutine insert_interface

   !> Remove layer i + 1, so that layer i reaches its bottom.
   pure subroutine remove_interface(i, n_layers, z, values)
      integer, intent(in) :: i
      integer, intent(inout) :: n_layers
      real(wp), intent(inout), contiguous :: z(:), values(:, :)
      integer :: j
      n_layers = n_layers - 1
      z(i + 1) = z(i + 2)
      do j = i + 1, n_layers
         z(j + 1) = z(j + 2)
         values(:, j) = values(:, j + 1)
      end do
   end subroutine remove_interface

end module reversible_jumps
