!> The Metropolis-Hastings decision: add each term of the posterior to the proposals' margins, then accept or reject.
!>
!> The uniform number that decides a proposal is drawn first. A proposal leaves the batch as soon as not even a
!> perfect fit to the remaining data could save it. This early rejection changes no decision.
module acceptance
   use batch, only: drop_rejected
   use constants, only: wp
   use ladder_arrays, only: ladder_state, PLUGIN_LIKELIHOOD, CURRENT, SPARE, ALWAYS_ACCEPT
   use likelihood, only: log_likelihood
   use move_kinds, only: VALUE_MOVE, BIRTH, MERGER, NOISE_MOVE, SURROGATE_WALK, COVARIANCE_STEP, FIRST_VALUE_STEP
   implicit none (type, external)
   private
   public :: score_constraint, score_data_set, accept_proposals, record_outcome

   real(wp), parameter :: TARGET_ACCEPTANCE = 0.38_wp  !! the rate towards which step sizes adapt
   real(wp), parameter :: WALK_ACCEPTANCE = 0.30_wp    !! the same for walks, which gain from length even if most fail

contains

   !> Add a further factor of the prior for each model of the batch.
   subroutine score_constraint(ladder, log_density)
      type(ladder_state), intent(in) :: ladder
      real(wp), intent(in) :: log_density(:)  !! (model); one that is not finite rejects the model
      integer :: model, rung

      do model = 1, size(log_density)
         rung = ladder%batch_rungs(model)
         associate (proposal => ladder%proposals(rung), log_prior => ladder%log_prior(ladder%slots(rung, SPARE)))
            log_prior = log_prior + log_density(model)
            proposal%log_margin = proposal%log_margin + log_density(model)
            if (.not. abs(log_density(model)) < ALWAYS_ACCEPT) proposal%viable = 0
         end associate
      end do
      call drop_rejected(ladder)
   end subroutine score_constraint

   !> Add one data set's tempered likelihood for each model of the batch.
   subroutine score_data_set(ladder, data_set, misfits)
      type(ladder_state), intent(in) :: ladder
      integer, intent(in) :: data_set
      real(wp), intent(in) :: misfits(:)  !! (model); NaN for no answer; the log-likelihood itself if that is a plugin's
      real(wp) :: term
      integer :: model, rung, slot

      do model = 1, size(misfits)
         rung = ladder%batch_rungs(model)
         slot = ladder%slots(rung, SPARE)
         associate (noise => ladder%noise_models(data_set), proposal => ladder%proposals(rung))
            term = misfits(model)
            if (noise%form /= PLUGIN_LIKELIHOOD) then
               term = log_likelihood(noise, ladder%marginal_tables(:, data_set), term, &
                                     ladder%noise_levels(data_set, slot))
            end if
            ladder%misfits(data_set, slot) = misfits(model)
            ladder%log_likelihoods(data_set, slot) = term
            proposal%log_margin = proposal%log_margin + ladder%beta(rung)*term
            if (.not. (abs(term) < ALWAYS_ACCEPT .and. &
                       proposal%log_margin + ladder%beta(rung)*noise%best_remaining > 0)) proposal%viable = 0
         end associate
      end do
      call drop_rejected(ladder)
   end subroutine score_data_set

   !> Accept each viable proposal with a positive margin.
   subroutine accept_proposals(ladder)
      type(ladder_state), intent(in) :: ladder
      integer :: rung
      logical :: accepted

      do rung = 1, size(ladder%beta)
         accepted = ladder%proposals(rung)%viable == 1 .and. ladder%proposals(rung)%log_margin > 0
         if (accepted) ladder%slots(rung, 1:2) = [ladder%slots(rung, SPARE), ladder%slots(rung, CURRENT)]
         call record_outcome(ladder, rung, accepted)
      end do
   end subroutine accept_proposals

   !> Count the outcome of a rung's proposal, and adapt the step size or the length of walk that it used.
   subroutine record_outcome(ladder, rung, accepted)
      type(ladder_state), intent(in) :: ladder
      integer, intent(in) :: rung
      logical, intent(in) :: accepted
      real(wp) :: outcome(2), gain
      integer :: counter

      outcome = [1, merge(1, 0, accepted)]
      gain = ladder%options%adaptation_gain
      associate (proposal => ladder%proposals(rung))
         if (proposal%move == SURROGATE_WALK) then
            ladder%walk_counts(1:2, rung) = ladder%walk_counts(1:2, rung) + outcome
            ladder%walk_lengths(rung) = min(ladder%walk_lengths(rung)*(1 + gain*(outcome(2) - WALK_ACCEPTANCE)), &
                                            ladder%options%longest_walk*ladder%beta(rung))
            return
         end if
         if (proposal%move == COVARIANCE_STEP) gain = gain/10  ! they come in bursts, all at one model
         ! Each per-layer unknown and each noise level has a counter of its own, after those of the moves.
         counter = int(proposal%move)
         if (proposal%move == VALUE_MOVE) counter = NOISE_MOVE + int(proposal%step_kind) - FIRST_VALUE_STEP + 1
         if (proposal%move == NOISE_MOVE) counter = NOISE_MOVE + size(ladder%layer_values, 1) + int(proposal%bin)
         if (counter > 0) ladder%move_counts(1:2, counter, rung) = ladder%move_counts(1:2, counter, rung) + outcome
         if (proposal%move >= BIRTH .and. proposal%move <= MERGER .and. proposal%bin > 0) then
            ladder%jump_counts(1:2, proposal%bin, rung) = ladder%jump_counts(1:2, proposal%bin, rung) + outcome
         end if
         if (proposal%step_kind > 0 .and. gain > 0) then
            associate (step => ladder%step_sizes(proposal%bin, proposal%step_kind, rung))
               step = step*(1 + gain*(outcome(2) - TARGET_ACCEPTANCE))
            end associate
         end if
      end associate
   end subroutine record_outcome

end module acceptance
