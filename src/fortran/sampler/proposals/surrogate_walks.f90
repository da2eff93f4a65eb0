!> A proposal that is itself a Markov chain: many single moves, each accepted or rejected on the surrogate.
!>
!> That chain is reversible for the base prior times the surrogate's tempered likelihood. So the Hastings ratio of its
!> end point is the ratio of that density at its start and its end (Liu 2001, section 9.4.3; Christen and Fox 2005).
!> The forward models then judge the end point alone, and the posterior is exact however poor the surrogate is.
module surrogate_walks
   use, intrinsic :: iso_fortran_env, only: real32
   use acceptance, only: record_outcome
   use batch, only: copy
   use constants, only: wp
   use covariance_steps, only: make_covariance_steps
   use ladder_arrays, only: ladder_state, move_proposal, SPARE, FOR_DECISION, FOR_PLACE
   use move_kinds, only: SURROGATE_WALK
   use prior, only: build_model
   use random_numbers, only: generator, seeded_generator, draw_uniforms, draw_normals
   use single_moves, only: make_single_move
   use surrogate, only: surrogate_residuals, surrogate_misfits, surrogate_log_likelihood, SOFTENING
   implicit none (type, external)
   private
   public :: walk_on_surrogate

contains

   !> Walk the model in a rung's spare slot, and add the Hastings ratio to the margin of the rung's proposal.
   subroutine walk_on_surrogate(ladder, rung, seed, changed)
      type(ladder_state), intent(in) :: ladder
      integer, intent(in) :: rung
      real(wp), intent(in) :: seed(4)  !! uniform numbers
      logical, intent(out) :: changed  !! false if every move was rejected
      real(wp) :: uniforms(FOR_PLACE + 4), normals(size(ladder%layer_values, 1))
      real(wp) :: kept_z(size(ladder%boundaries, 1)), kept_values(size(ladder%layer_values(:, :, 1)))
      real(wp) :: kept_scalars(size(ladder%scalars, 1)), log_margin, at_start, at_present, proposed
      real(wp) :: misfits(size(ladder%noise_models))
      real(real32) :: residuals(size(ladder%surrogate_kernels, 1))
      integer :: slot, step, n_steps, kept_layers
      logical :: accepted
      type(generator) :: rng

      slot = ladder%slots(rung, SPARE)
      rng = seeded_generator(seed)
      ! Short walks free a chain from a model that the surrogate underrates.
      call draw_uniforms(rng, uniforms)
      n_steps = 1 + int(2*uniforms(1)*ladder%walk_lengths(rung))
      call evaluate(at_start, accepted)
      at_present = at_start
      call keep_model()
      changed = .false.
      associate (proposal => ladder%proposals(rung))
         log_margin = proposal%log_margin
         do step = 1, n_steps
            call draw_uniforms(rng, uniforms)
            if (uniforms(size(uniforms)) < ladder%options%covariance_share) then
               call make_covariance_steps(ladder, rung, rng, accepted)
               if (accepted) call evaluate(proposed, accepted)
            else
               call draw_normals(rng, normals)
               proposal = move_proposal(-log(uniforms(FOR_DECISION)), move=0, step_kind=0, bin=0, viable=0)
               call make_single_move(ladder, rung, uniforms, normals, accepted)
               if (accepted) call evaluate(proposed, accepted)
               if (accepted) accepted = proposal%log_margin + proposed - at_present > 0
               call record_outcome(ladder, rung, accepted)
            end if
            if (accepted) then
               changed = .true.
               at_present = proposed
               call keep_model()
            else
               call restore_model()
            end if
         end do
         proposal = move_proposal(log_margin + at_start - at_present, SURROGATE_WALK, step_kind=0, bin=0, viable=0)
      end associate

   contains

      !> The log density of the walk's target. The batch's first free place serves as work space.
      subroutine evaluate(log_density, allowed)
         real(wp), intent(out) :: log_density
         logical, intent(out) :: allowed
         integer :: model
         model = int(ladder%options%batch_size) + 1
         log_density = 0
         call build_model(ladder, slot, model, allowed)
         if (.not. allowed) return
         call surrogate_residuals(ladder, model, residuals)
         call surrogate_misfits(ladder, residuals, misfits)
         log_density = ladder%log_prior(slot) + SOFTENING*ladder%beta(rung)*surrogate_log_likelihood(ladder, misfits)
      end subroutine evaluate

      subroutine keep_model()
         kept_layers = ladder%layer_counts(slot)
         call copy(kept_layers + 1, ladder%boundaries(:, slot), kept_z)
         call copy(kept_layers*size(normals), ladder%layer_values(:, :, slot), kept_values)
         kept_scalars = ladder%scalars(:, slot)
      end subroutine keep_model

      subroutine restore_model()
         ladder%layer_counts(slot) = kept_layers
         call copy(kept_layers + 1, kept_z, ladder%boundaries(:, slot))
         call copy(kept_layers*size(normals), kept_values, ladder%layer_values(:, :, slot))
         ladder%scalars(:, slot) = kept_scalars
      end subroutine restore_model

   end subroutine walk_on_surrogate

end module surrogate_walks
