!> The base prior, and the elastic model that a set of unknowns stands for.
!>
!> The layer count is uniform, interfaces are uniform over partitions, and each layer's velocities are uniform or
!> Gaussian about the reference at its mid-depth. Instead of uniform, Vs may have a power law that changes with depth,
!> Vp may be log-normal about a function of Vs, and interfaces may crowd toward the top. Each layer's density is
!> normalised for the bounds, so that they do not favour models with fewer layers. A penalty on decreases of Vs does.
module prior
   use constants, only: wp
   use gradients, only: gradient_of, steepness_penalty, count_sublayers, divide_layer
   use ladder_arrays, only: ladder_state, unknown_prior, MOST_LAYERS
   use ladder_arrays, only: VP_SAMPLED, VP_FROM_REFERENCE, FIXED, COPIED, DERIVED
   use layers, only: THICKNESS_FIELD, VP_FIELD, VS_FIELD, DENSITY_FIELD
   implicit none (type, external)
   private
   public :: build_model, reference_at, prior_mean, vp_trend, repeat_half_space

   !> The reference's Vs and Vp, the log of the prior's norm, and the exponent of its power law in Vs.
   integer, parameter :: VS_COLUMN = 1, VP_COLUMN = 2, NORM_COLUMN = 3, EXPONENT_COLUMN = 4
   real(wp), parameter :: INTERFACE_OFFSET = 0.03_wp  !! km; it keeps the interfaces' density finite at the top

contains

   !> The reference's columns at a depth between the top and the bottom.
   pure function reference_at(ladder, depth) result(reference)
      type(ladder_state), intent(in) :: ladder
      real(wp), intent(in) :: depth
      real(wp) :: reference(4), position
      integer :: node

      position = (depth - ladder%options%top) &
                 *((size(ladder%reference, 2) - 1)/(ladder%options%bottom - ladder%options%top))
      node = max(0, min(int(position), size(ladder%reference, 2) - 2))
      reference = ladder%reference(1:4, node + 1) &
                  + (position - node)*(ladder%reference(1:4, node + 2) - ladder%reference(1:4, node + 1))
   end function reference_at

   !> The mean of a layer's unknown if its prior is Gaussian, and otherwise 0.
   pure real(wp) function prior_mean(ladder, unknown, top, bottom)
      type(ladder_state), intent(in) :: ladder
      integer, intent(in) :: unknown
      real(wp), intent(in) :: top, bottom
      real(wp) :: reference(4)
      prior_mean = 0
      if (ladder%unknowns(unknown)%sigma <= 0) return
      reference = reference_at(ladder, (top + bottom)/2)
      prior_mean = reference(unknown)
   end function prior_mean

   !> Write a slot's model into the batch, and its log prior density into the slot.
   subroutine build_model(ladder, slot, model, allowed)
      type(ladder_state), intent(in) :: ladder
      integer, intent(in) :: slot, model
      logical, intent(out) :: allowed  !! false outside the prior
      integer :: n_layers, unknown, n_per_layer

      n_layers = ladder%layer_counts(slot)
      n_per_layer = size(ladder%layer_values, 1)
      allowed = .true.
      do unknown = 1, size(ladder%scalars, 1)
         allowed = allowed .and. within(ladder%unknowns(n_per_layer + unknown), ladder%scalars(unknown, slot))
         ladder%batch_scalars(model, unknown) = physical_value(ladder%unknowns(n_per_layer + unknown), &
                                                               ladder%scalars(unknown, slot))
      end do
      if (allowed) call build_layers(ladder, n_layers, ladder%boundaries(:, slot), ladder%layer_values(:, :, slot), &
                                     ladder%batch_table(:, :, model), ladder%log_prior(slot), allowed)
      if (allowed .and. ladder%options%has_gradients == 1) then
         call build_sublayers(ladder, ladder%batch_table(:, :, model), n_layers)
      end if
      if (allowed .and. ladder%options%decrease_penalty > 0) then
         ladder%log_prior(slot) = ladder%log_prior(slot) - ladder%options%decrease_penalty &
                                  *total_decrease(ladder%batch_table(:n_layers, VS_FIELD, model))
         if (ladder%options%has_gradients == 1) then
            ladder%log_prior(slot) = ladder%log_prior(slot) &
                                     - steepness_penalty(ladder%boundaries(:ladder%layer_counts(slot) + 1, slot), &
                                                         ladder%layer_values(:, :, slot))
         end if
      end if
      if (allowed) call build_half_space(ladder, n_layers, ladder%scalars(:, slot), &
                                         ladder%batch_table(:, :, model), allowed)
      if (allowed .and. ladder%options%density_scalar > 0) then
         call scale_sediment_density(n_layers, ladder%scalars(ladder%options%density_scalar, slot), &
                                     ladder%batch_table(:, :, model))
      end if
      ladder%batch_rows(model) = n_layers + 1
   end subroutine build_model

   !> Fill the layers' rows of a model's table, and return the log density of their prior.
   pure subroutine build_layers(ladder, n_layers, depths, values, table, log_prior, allowed)
      type(ladder_state), intent(in) :: ladder
      integer, intent(in) :: n_layers
      real(wp), intent(in), contiguous :: depths(:), values(:, :)
      real(wp), intent(inout), contiguous :: table(:, :)
      real(wp), intent(out) :: log_prior
      logical, intent(out) :: allowed
      real(wp) :: reference(4), precision(2), vp, vs
      integer :: i, unknown, field

      precision = 0
      do unknown = 1, int(ladder%options%n_velocities)
         if (ladder%unknowns(unknown)%sigma > 0) precision(unknown) = 0.5_wp/ladder%unknowns(unknown)%sigma**2
      end do
      log_prior = ladder%log_interface_prior(n_layers)
      do i = 1, n_layers
         reference = reference_at(ladder, (depths(i) + depths(i + 1))/2)
         vs = values(1, i)
         select case (ladder%options%vp_rule)
         case (VP_SAMPLED)
            vp = values(2, i)
         case (VP_FROM_REFERENCE)
            vp = reference(VP_COLUMN)
         case default
            vp = polynomial(ladder%options%vp_polynomial, vs)
         end select
         allowed = depths(i + 1) > depths(i) .and. within(ladder%unknowns(1), vs) .and. &
                   vp >= ladder%options%vp_range(1) .and. vp <= ladder%options%vp_range(2) .and. &
                   vp_vs_allowed(ladder, vp, vs)
         if (.not. allowed) return
         log_prior = log_prior - reference(NORM_COLUMN) - precision(1)*(vs - reference(VS_COLUMN))**2 &
                     - precision(2)*(vp - reference(VP_COLUMN))**2
         if (abs(reference(EXPONENT_COLUMN)) > 0) log_prior = log_prior + reference(EXPONENT_COLUMN)*log(vs)
         if (ladder%options%vp_scatter > 0) then
            log_prior = log_prior - log(vp) - (log(vp/vp_trend(ladder, vs))/ladder%options%vp_scatter)**2/2
         end if
         table(i, THICKNESS_FIELD) = depths(i + 1) - depths(i)
         table(i, VP_FIELD) = vp
         table(i, VS_FIELD) = vs
         table(i, DENSITY_FIELD) = density(ladder, vp)
      end do
      if (ladder%options%interface_exponent < 0) then
         log_prior = log_prior + ladder%options%interface_exponent &
                     *sum(log(depths(2:n_layers) + (INTERFACE_OFFSET - ladder%options%top)))
      end if
      do unknown = int(ladder%options%n_velocities) + 1, size(values, 1)
         field = DENSITY_FIELD + unknown - int(ladder%options%n_velocities)
         allowed = allowed .and. all(within(ladder%unknowns(unknown), values(unknown, :n_layers)))
         table(:n_layers, field) = physical_value(ladder%unknowns(unknown), values(unknown, :n_layers))
      end do
   end subroutine build_layers

   !> Replace the layers' rows by those of their sublayers. Vp keeps its ratio to the polynomial of Vs.
   pure subroutine build_sublayers(ladder, table, n_rows)
      type(ladder_state), intent(in) :: ladder
      real(wp), intent(inout), contiguous :: table(:, :)
      integer, intent(inout) :: n_rows  !! above the half-space
      real(wp), parameter :: LEAST_VP_VS = 1.16_wp
      real(wp) :: vp_factor, vs, vp
      integer :: counts(MOST_LAYERS), n_layers, layer, first, last, row

      n_layers = n_rows
      do layer = 1, n_layers
         table(layer, size(table, 2)) = gradient_of(table(layer, size(table, 2)), table(layer, VS_FIELD))
      end do
      call count_sublayers(table, size(table, 1) - size(ladder%boundaries, 1), counts(:n_layers))
      n_rows = sum(counts(:n_layers))
      first = n_rows + 1
      do layer = n_layers, 1, -1  ! upward, so that no row is overwritten before it is read
         last = first - 1
         first = first - counts(layer)
         vp_factor = table(layer, VP_FIELD)/vp_trend(ladder, table(layer, VS_FIELD))
         call divide_layer(table, layer, first, last, ladder%unknowns(1)%low)
         do row = first, last
            ! Clipping, unlike rejection, leaves the prior on the layer count as it is.
            vs = max(ladder%unknowns(1)%low, min(table(row, VS_FIELD), ladder%unknowns(1)%high))
            vp = max(ladder%options%vp_range(1), min(vp_factor*vp_trend(ladder, vs), ladder%options%vp_range(2)))
            table(row, VS_FIELD) = vs
            table(row, VP_FIELD) = max(vp, LEAST_VP_VS*vs)
            table(row, DENSITY_FIELD) = density(ladder, table(row, VP_FIELD))
         end do
      end do
   end subroutine build_sublayers

   !> The sum of the decreases of ln Vs from each row to the next.
   pure real(wp) function total_decrease(vs)
      real(wp), intent(in) :: vs(:)
      real(wp) :: ratio
      integer :: row

      ratio = 1
      do row = 2, size(vs)
         if (vs(row) < vs(row - 1)) ratio = ratio*(vs(row - 1)/vs(row))
      end do
      total_decrease = log(ratio)
   end function total_decrease

   !> Apply a factor in full where Vp is that of water, and less and less up to that of rock.
   pure subroutine scale_sediment_density(n_rows, factor, table)
      integer, intent(in) :: n_rows
      real(wp), intent(in) :: factor
      real(wp), intent(inout), contiguous :: table(:, :)
      real(wp), parameter :: WATER_VP = 1.5_wp, ROCK_VP = 4.5_wp  ! km/s
      real(wp) :: share
      integer :: row

      do row = 1, n_rows
         share = max(0.0_wp, min((ROCK_VP - table(row, VP_FIELD))*(1/(ROCK_VP - WATER_VP)), 1.0_wp))
         table(row, DENSITY_FIELD) = table(row, DENSITY_FIELD)*(1 + share*(factor - 1))
      end do
   end subroutine scale_sediment_density

   !> The Vp in km/s that goes with a Vs.
   pure real(wp) function vp_trend(ladder, vs)
      type(ladder_state), intent(in) :: ladder
      real(wp), intent(in) :: vs
      vp_trend = max(polynomial(ladder%options%vp_polynomial, vs), vs)
   end function vp_trend

   !> Fill the row below the layers with the half-space.
   pure subroutine build_half_space(ladder, n_layers, scalars, table, allowed)
      type(ladder_state), intent(in) :: ladder
      integer, intent(in) :: n_layers
      real(wp), intent(in) :: scalars(:)
      real(wp), intent(inout), contiguous :: table(:, :)
      logical, intent(out) :: allowed
      real(wp) :: vp, vs
      integer :: field

      do field = DENSITY_FIELD + 1, size(table, 2)
         table(n_layers + 1, field) = table(n_layers, field)
      end do
      vs = property(VS_FIELD, 0.0_wp)
      vp = property(VP_FIELD, polynomial(ladder%options%vp_polynomial, vs))
      table(n_layers + 1, DENSITY_FIELD) = property(DENSITY_FIELD, density(ladder, vp))
      table(n_layers + 1, VS_FIELD) = vs
      table(n_layers + 1, VP_FIELD) = vp
      table(n_layers + 1, THICKNESS_FIELD) = 0
      allowed = merge(vp_vs_allowed(ladder, vp, vs), 3*vp**2 > 4*vs**2, any(ladder%options%half_space_source > 0))
   contains
      pure real(wp) function property(field, by_rule)
         integer, intent(in) :: field
         real(wp), intent(in) :: by_rule
         select case (ladder%options%half_space_source(field - 1))
         case (FIXED)
            property = ladder%options%half_space(field - 1)
         case (COPIED)
            property = table(n_layers, field)
         case (DERIVED)
            property = by_rule
         case default
            property = scalars(ladder%options%half_space_source(field - 1))
         end select
      end function property
   end subroutine build_half_space

   !> Repeat a model's half-space in the rest of its table, as forward models expect.
   subroutine repeat_half_space(ladder, model)
      type(ladder_state), intent(in) :: ladder
      integer, intent(in) :: model
      real(wp) :: property
      integer :: field

      do field = 1, size(ladder%batch_table, 2)
         property = ladder%batch_table(ladder%batch_rows(model), field, model)
         ladder%batch_table(ladder%batch_rows(model) + 1:, field, model) = property
      end do
   end subroutine repeat_half_space

   !> The empirical laws are for rock and wet sediment. Below their range they would fall under the density of water.
   pure real(wp) function density(ladder, vp)
      type(ladder_state), intent(in) :: ladder
      real(wp), intent(in) :: vp
      density = polynomial(ladder%options%density_polynomial, max(vp, 1.5_wp))
   end function density

   pure logical function vp_vs_allowed(ladder, vp, vs)
      type(ladder_state), intent(in) :: ladder
      real(wp), intent(in) :: vp, vs
      vp_vs_allowed = vp > ladder%options%vp_vs_range(1)*vs .and. vp < ladder%options%vp_vs_range(2)*vs
   end function vp_vs_allowed

   elemental logical function within(bounds, x)
      type(unknown_prior), intent(in) :: bounds
      real(wp), intent(in) :: x
      within = x >= bounds%low .and. x <= bounds%high
   end function within

   !> An unknown as the forward models take it, from the number that is sampled.
   elemental real(wp) function physical_value(bounds, x)
      type(unknown_prior), intent(in) :: bounds
      real(wp), intent(in) :: x
      physical_value = x
      if (bounds%logarithmic > 0) physical_value = exp(x)
   end function physical_value

   pure real(wp) function polynomial(c, x)
      real(wp), intent(in) :: c(6)  !! coefficients, from the constant term up
      real(wp), intent(in) :: x
      polynomial = c(1) + x*(c(2) + x*(c(3) + x*(c(4) + x*(c(5) + x*c(6)))))
   end function polynomial

end module prior
