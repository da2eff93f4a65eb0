!> A ladder of tempered chains, as views of arrays that the caller owns.
!>
!> A rung is one temperature. Each rung has two slots: one holds its current model, and a spare holds the proposal.
!> Accepting a proposal or swapping two rungs only exchanges slot numbers. The batch is the table of elastic models
!> that Python hands to the constraints and the forward models.
module ladder_arrays
   use, intrinsic :: iso_c_binding, only: c_double, c_f_pointer, c_int64_t, c_ptr, c_null_ptr
   use, intrinsic :: iso_fortran_env, only: int64, real32
   use constants, only: wp
   implicit none (type, external)
   private
   public :: ladder_state, sampler_options, unknown_prior, noise_model, move_proposal, attach
   public :: VP_SAMPLED, VP_FROM_REFERENCE, VP_FROM_VS, FIXED, COPIED, DERIVED
   public :: GIVEN_LEVEL, MARGINAL_LEVEL, PLUGIN_LIKELIHOOD, MOST_LAYERS
   public :: CURRENT, SPARE, FOR_MOVE, FOR_DECISION, FOR_PLACE, FOR_SWAP, FOR_SURROGATE, ALWAYS_ACCEPT

   integer, parameter :: MOST_LAYERS = 600  !! with sublayers; a fixed size keeps work arrays off the heap
   integer, parameter :: VP_SAMPLED = 1, VP_FROM_REFERENCE = 2, VP_FROM_VS = 3
   !> Where a property of the half-space comes from. A positive source is the index of a sampled scalar.
   integer, parameter :: FIXED = 0, COPIED = -1, DERIVED = -2
   !> A likelihood is Gaussian at a given noise level, Gaussian with the level integrated out, or a plugin's.
   integer, parameter :: GIVEN_LEVEL = 1, MARGINAL_LEVEL = 2, PLUGIN_LIKELIHOOD = 3
   integer, parameter :: CURRENT = 1, SPARE = 2                                       !! columns of `slots`
   integer, parameter :: FOR_MOVE = 1, FOR_DECISION = 2, FOR_PLACE = 3, FOR_SWAP = 7  !! rows of `uniforms`
   integer, parameter :: FOR_SURROGATE = 8  !! shared with the plain sampler's swaps, which never meet a surrogate
   real(wp), parameter :: ALWAYS_ACCEPT = huge(1.0_wp)/4                              !! a starting model's log margin

   ! These four types mirror the NumPy records in pyfilo/inference/problem/_kernel_layout.py.

   type, bind(c) :: sampler_options
      real(c_double) :: top, bottom            !! of the layers, km
      real(c_double) :: vp_range(2)            !! km/s
      real(c_double) :: vp_vs_range(2)
      real(c_double) :: vp_polynomial(6)       !! Vp from Vs, from the constant term up
      real(c_double) :: density_polynomial(6)  !! density from Vp, likewise
      real(c_double) :: half_space(3)          !! Vp, Vs and density, where FIXED
      real(c_double) :: adaptation_gain        !! of the step sizes; 0 once they are frozen
      real(c_double) :: vp_scatter             !! of a sampled ln Vp about the polynomial's; 0 if Vp is uniform
      real(c_double) :: interface_exponent     !! of the interfaces' density against depth; 0 if it is uniform
      real(c_double) :: decrease_penalty       !! in the log prior, for each unit by which ln Vs falls with depth
      real(c_double) :: longest_walk           !! the most moves in a cold rung's walk on the surrogate, on average
      real(c_double) :: covariance_share       !! of the moves in such a walk, which are steps along the covariance
      integer(c_int64_t) :: half_space_source(3)
      integer(c_int64_t) :: vp_rule
      integer(c_int64_t) :: n_velocities       !! the first per-layer unknowns: Vs, then Vp if it is sampled
      integer(c_int64_t) :: min_layers
      integer(c_int64_t) :: has_gradients      !! 1 if the last per-layer unknown is the gradient of Vs
      integer(c_int64_t) :: density_scalar     !! the index of a sampled factor on the density of sediment, or 0
      integer(c_int64_t) :: plain_sampler      !! 1 for the papers' fixed steps and random swaps
      integer(c_int64_t) :: iteration          !! completed
      integer(c_int64_t) :: batch_size         !! models now in the batch
      integer(c_int64_t) :: round_trips
   end type sampler_options

   type, bind(c) :: unknown_prior
      real(c_double) :: low, high
      real(c_double) :: sigma                  !! of a Gaussian prior about the reference; 0 if uniform
      real(c_double) :: logarithmic            !! 1 if the sampled number is the logarithm of the batch's
   end type unknown_prior

   type, bind(c) :: noise_model
      real(c_double) :: low, high              !! bounds of the noise level
      real(c_double) :: step_size              !! of a walk in the level; 0 if it has none
      real(c_double) :: degrees_of_freedom
      real(c_double) :: first_log_misfit, log_misfit_step  !! the nodes of the marginal likelihood's table
      real(c_double) :: best_remaining         !! the most log-likelihood that the data sets after this one can add
      integer(c_int64_t) :: form               !! GIVEN_LEVEL, MARGINAL_LEVEL or PLUGIN_LIKELIHOOD
      integer(c_int64_t) :: surrogate_components  !! rows of the surrogate's kernels that are this data set's
   end type noise_model

   type, bind(c) :: move_proposal
      real(c_double) :: log_margin             !! ln(acceptance ratio/uniform number) so far; accepted if positive
      integer(c_int64_t) :: move               !! see `move_kinds`
      integer(c_int64_t) :: step_kind          !! of the step size that it used, or 0
      integer(c_int64_t) :: bin                !! the depth bin where it acts, or 0; a noise move's data set
      integer(c_int64_t) :: viable             !! 1 while it can still be accepted
   end type move_proposal

   type :: ladder_state
      ! The problem
      type(sampler_options), pointer :: options => null()
      type(unknown_prior), pointer, contiguous :: unknowns(:) => null()    !! per layer, then scalar
      type(noise_model), pointer, contiguous :: noise_models(:) => null()  !! (data set)
      real(wp), pointer, contiguous :: reference(:, :) => null()        !! (column, see `prior`; even depths)
      real(wp), pointer, contiguous :: log_interface_prior(:) => null() !! (layer count k) ln p(k) p(interfaces | k)
      real(wp), pointer, contiguous :: marginal_tables(:, :) => null()  !! (node, data set)
      real(wp), pointer, contiguous :: move_cdf(:) => null()            !! (move) cumulative probability
      ! What burn-in tunes
      real(wp), pointer, contiguous :: step_sizes(:, :, :) => null()        !! (depth bin, kind of step, rung)
      real(wp), pointer, contiguous :: depth_proposal_weights(:) => null()  !! (depth bin), with mean 1 over depth
      real(wp), pointer, contiguous :: beta(:) => null()                    !! (rung) inverse temperature, coldest first
      real(wp), pointer, contiguous :: walk_lengths(:) => null()            !! (rung) mean moves in a surrogate walk
      real(wp), pointer, contiguous :: surrogate_interval(:) => null()      !! (1) s between nodes, see `surrogate`
      real(real32), pointer, contiguous :: surrogate_kernels(:, :) => null()  !! (component, column), likewise
      ! The models
      integer, pointer, contiguous :: slots(:, :) => null()             !! (rung, CURRENT or SPARE)
      integer, pointer, contiguous :: layer_counts(:) => null()         !! (slot); 0 until it has a model
      real(wp), pointer, contiguous :: boundaries(:, :) => null()       !! (boundary, slot) km, top and bottom included
      real(wp), pointer, contiguous :: layer_values(:, :, :) => null()  !! (unknown, layer, slot)
      real(wp), pointer, contiguous :: scalars(:, :) => null()          !! (unknown, slot)
      real(wp), pointer, contiguous :: noise_levels(:, :) => null()     !! (data set, slot)
      real(wp), pointer, contiguous :: misfits(:, :) => null()          !! (data set, slot)
      real(wp), pointer, contiguous :: log_likelihoods(:, :) => null()  !! (data set, slot)
      real(wp), pointer, contiguous :: log_prior(:) => null()           !! (slot)
      ! Statistics
      real(wp), pointer, contiguous :: move_counts(:, :, :) => null()   !! (proposed or accepted, move, rung)
      real(wp), pointer, contiguous :: jump_counts(:, :, :) => null()   !! (proposed or accepted, depth bin, rung)
      real(wp), pointer, contiguous :: swap_counts(:, :) => null()      !! (attempts or rejections, lower rung)
      real(wp), pointer, contiguous :: walk_counts(:, :) => null()      !! (proposed or accepted, rung), of such walks
      integer, pointer, contiguous :: round_trip_state(:) => null()     !! (rung), see `chain_swaps`
      ! Work arrays
      type(move_proposal), pointer, contiguous :: proposals(:) => null()  !! (rung)
      real(wp), pointer, contiguous :: uniforms(:, :, :) => null()      !! (use, rung, iteration of a block)
      real(wp), pointer, contiguous :: normals(:, :, :) => null()       !! (per-layer unknown, rung, iteration)
      real(wp), pointer, contiguous :: batch_table(:, :, :) => null()   !! (row, field, model)
      real(wp), pointer, contiguous :: batch_scalars(:, :) => null()    !! (model, unknown)
      integer, pointer, contiguous :: batch_rows(:) => null()           !! (model) rows in use, half-space included
      integer, pointer, contiguous :: batch_rungs(:) => null()          !! (model) the rung that proposed it
   end type ladder_state

contains

   !> Point each component of a ladder at the caller's array.
   subroutine attach(descriptors, ladder)
      integer(int64), intent(in) :: descriptors(4, 34)  !! column i is the address and then the extents of component i
      type(ladder_state), intent(out) :: ladder

      call c_f_pointer(address(1), ladder%options)
      call c_f_pointer(address(2), ladder%unknowns, descriptors(2:2, 2))
      call c_f_pointer(address(3), ladder%noise_models, descriptors(2:2, 3))
      call c_f_pointer(address(4), ladder%reference, descriptors(2:3, 4))
      call c_f_pointer(address(5), ladder%log_interface_prior, descriptors(2:2, 5))
      call c_f_pointer(address(6), ladder%marginal_tables, descriptors(2:3, 6))
      call c_f_pointer(address(7), ladder%move_cdf, descriptors(2:2, 7))
      call c_f_pointer(address(8), ladder%step_sizes, descriptors(2:4, 8))
      call c_f_pointer(address(9), ladder%depth_proposal_weights, descriptors(2:2, 9))
      call c_f_pointer(address(10), ladder%beta, descriptors(2:2, 10))
      call c_f_pointer(address(11), ladder%walk_lengths, descriptors(2:2, 11))
      call c_f_pointer(address(12), ladder%surrogate_interval, descriptors(2:2, 12))
      call c_f_pointer(address(13), ladder%surrogate_kernels, descriptors(2:3, 13))
      call c_f_pointer(address(14), ladder%slots, descriptors(2:3, 14))
      call c_f_pointer(address(15), ladder%layer_counts, descriptors(2:2, 15))
      call c_f_pointer(address(16), ladder%boundaries, descriptors(2:3, 16))
      call c_f_pointer(address(17), ladder%layer_values, descriptors(2:4, 17))
      call c_f_pointer(address(18), ladder%scalars, descriptors(2:3, 18))
      call c_f_pointer(address(19), ladder%noise_levels, descriptors(2:3, 19))
      call c_f_pointer(address(20), ladder%misfits, descriptors(2:3, 20))
      call c_f_pointer(address(21), ladder%log_likelihoods, descriptors(2:3, 21))
      call c_f_pointer(address(22), ladder%log_prior, descriptors(2:2, 22))
      call c_f_pointer(address(23), ladder%move_counts, descriptors(2:4, 23))
      call c_f_pointer(address(24), ladder%jump_counts, descriptors(2:4, 24))
      call c_f_pointer(address(25), ladder%swap_counts, descriptors(2:3, 25))
      call c_f_pointer(address(26), ladder%walk_counts, descriptors(2:3, 26))
      call c_f_pointer(address(27), ladder%round_trip_state, descriptors(2:2, 27))
      call c_f_pointer(address(28), ladder%proposals, descriptors(2:2, 28))
      call c_f_pointer(address(29), ladder%uniforms, descriptors(2:4, 29))
      call c_f_pointer(address(30), ladder%normals, descriptors(2:4, 30))
      call c_f_pointer(address(31), ladder%batch_table, descriptors(2:4, 31))
      call c_f_pointer(address(32), ladder%batch_scalars, descriptors(2:3, 32))
      call c_f_pointer(address(33), ladder%batch_rows, descriptors(2:2, 33))
      call c_f_pointer(address(34), ladder%batch_rungs, descriptors(2:2, 34))
   contains
      type(c_ptr) function address(i)
         integer, intent(in) :: i
         address = transfer(descriptors(1, i), c_null_ptr)
      end function address
   end subroutine attach

end module ladder_arrays
