!> The start of an iteration: choose a move for each rung, make it in the rung's spare slot, and put the proposed
!> model in the batch.
module move_selection
   use, intrinsic :: iso_fortran_env, only: int64
   use batch, only: copy_slot, stage_model
   use constants, only: wp
   use depth_weights, only: random_index
   use ladder_arrays, only: ladder_state, move_proposal, GIVEN_LEVEL, CURRENT, SPARE, FOR_DECISION, FOR_PLACE, &
                            FOR_SURROGATE
   use likelihood, only: log_likelihood
   use move_kinds, only: NOISE_MOVE
   use single_moves, only: make_single_move
   use surrogate_walks, only: walk_on_surrogate
   implicit none (type, external)
   private
   public :: propose_moves

   real(wp), parameter :: SHORTEST_WALK = 2        !! a rung whose walks have adapted to fewer moves makes no more
   real(wp), parameter :: SURROGATE_SHARE = 0.7_wp  !! the rest are single moves, which can go where it is wrong
   real(wp), parameter :: LONG_WALK = 20
   real(wp), parameter :: LEAST_TRAINING_BETA = 0.25_wp  !! as in _surrogate_training.py
   integer(int64), parameter :: HOT_INTERVAL = 5  !! iterations; odd, so that both kinds of swap follow a move

contains

   !> Propose a move on every rung. The batch then holds the proposals that lie inside the base prior.
   subroutine propose_moves(ladder)
      type(ladder_state), intent(in) :: ladder
      integer :: rung, draw
      logical :: needs_forward

      draw = int(mod(ladder%options%iteration, int(size(ladder%uniforms, 3), kind(ladder%options%iteration)))) + 1
      ladder%options%batch_size = 0
      do rung = 1, size(ladder%beta)
         call copy_slot(ladder, ladder%slots(rung, CURRENT), ladder%slots(rung, SPARE))
         call propose_move(ladder, rung, ladder%uniforms(:, rung, draw), ladder%normals(:, rung, draw), needs_forward)
         if (needs_forward) call stage_model(ladder, rung)
      end do
   end subroutine propose_moves

   subroutine propose_move(ladder, rung, uniforms, normals, needs_forward)
      type(ladder_state), intent(in) :: ladder
      integer, intent(in) :: rung
      real(wp), intent(in), contiguous :: uniforms(:), normals(:)
      logical, intent(out) :: needs_forward  !! false if the move is impossible, or is decided without a prediction
      integer :: slot

      slot = ladder%slots(rung, SPARE)
      associate (proposal => ladder%proposals(rung))
         ! The margin starts with the deciding uniform number and the current model's tempered posterior.
         proposal = move_proposal(-log(uniforms(FOR_DECISION)) &
                                  - ladder%beta(rung)*sum(ladder%log_likelihoods(:, slot)) - ladder%log_prior(slot), &
                                  move=0, step_kind=0, bin=0, viable=0)
         if (rests(ladder, rung)) then
            needs_forward = .false.
         else if (ladder%walk_lengths(rung) > SHORTEST_WALK .and. uniforms(FOR_SURROGATE) < SURROGATE_SHARE) then
            call walk_on_surrogate(ladder, rung, uniforms(FOR_PLACE:FOR_PLACE + 3), needs_forward)
         else
            call make_single_move(ladder, rung, uniforms, normals, needs_forward)
            if (proposal%move == NOISE_MOVE) then
               call propose_noise_level(ladder, rung, slot, uniforms(FOR_PLACE), normals(1))
            end if
         end if
      end associate
   end subroutine propose_move

   !> Once the cold rungs' walks are long, they mix far faster than the hot rungs can feed them, and hot models have the
   !> most layers. So a hot rung then moves in only some iterations. In burn-in, those that train the surrogate go on.
   pure logical function rests(ladder, rung)
      type(ladder_state), intent(in) :: ladder
      integer, intent(in) :: rung
      rests = ladder%walk_lengths(1) > LONG_WALK .and. mod(ladder%options%iteration, HOT_INTERVAL) /= 0 .and. &
              ladder%beta(rung) < merge(LEAST_TRAINING_BETA, 1.0_wp, ladder%options%adaptation_gain > 0)
   end function rests

   !> A step in one of the sampled noise levels. The misfit does not change, so the new likelihood is known at once.
   subroutine propose_noise_level(ladder, rung, slot, uniform, normal)
      type(ladder_state), intent(in) :: ladder
      integer, intent(in) :: rung, slot
      real(wp), intent(in) :: uniform, normal
      integer :: data_set, remaining

      remaining = random_index(uniform, count(ladder%noise_models%step_size > 0))
      do data_set = 1, size(ladder%noise_models)
         if (ladder%noise_models(data_set)%step_size > 0) remaining = remaining - 1
         if (remaining == 0) exit
      end do
      associate (noise => ladder%noise_models(data_set), level => ladder%noise_levels(data_set, slot), &
                 proposal => ladder%proposals(rung))
         proposal%bin = data_set
         level = level + noise%step_size*normal
         if (level < noise%low .or. level > noise%high .or. noise%form /= GIVEN_LEVEL) return
         ladder%log_likelihoods(data_set, slot) = log_likelihood(noise, ladder%marginal_tables(:, data_set), &
                                                                 ladder%misfits(data_set, slot), level)
         proposal%log_margin = proposal%log_margin + ladder%log_prior(slot) &
                               + ladder%beta(rung)*sum(ladder%log_likelihoods(:, slot))
         proposal%viable = 1
      end associate
   end subroutine propose_noise_level

end module move_selection
