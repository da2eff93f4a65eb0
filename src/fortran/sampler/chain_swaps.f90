!> Parallel tempering: swaps of models between the rungs of a ladder. Rung 1 is the coldest, and only the likelihood
!> is tempered.
module chain_swaps
   use constants, only: wp
   use depth_weights, only: random_index
   use ladder_arrays, only: ladder_state, CURRENT, FOR_SWAP
   implicit none (type, external)
   private
   public :: swap_chains, swap_even_odd

   integer, parameter :: RANDOM_PAIRS = 10
   integer, parameter :: WARMING = 1, COOLING = 2

contains

   !> Exchange models between rungs, which ends the iteration.
   subroutine swap_chains(ladder)
      type(ladder_state), intent(in) :: ladder
      real(wp) :: log_likelihood(size(ladder%beta))
      integer :: order(size(ladder%beta)), rung, draw, completed

      draw = int(mod(ladder%options%iteration, int(size(ladder%uniforms, 3), kind(ladder%options%iteration)))) + 1
      do rung = 1, size(ladder%beta)
         log_likelihood(rung) = sum(ladder%log_likelihoods(:, ladder%slots(rung, CURRENT)))
         order(rung) = rung
      end do
      if (ladder%options%plain_sampler == 1) then
         call swap_random_pairs(ladder%beta, log_likelihood, ladder%uniforms(FOR_SWAP:, :, draw), order)
      else
         call swap_even_odd(btest(ladder%options%iteration, 0), ladder%beta, log_likelihood, &
                            ladder%uniforms(FOR_SWAP, :, draw), order, ladder%swap_counts)
      end if
      ladder%slots(:, CURRENT) = ladder%slots(order, CURRENT)
      ladder%round_trip_state = ladder%round_trip_state(order)
      call count_round_trips(ladder%beta, ladder%round_trip_state, completed)
      ladder%options%round_trips = ladder%options%round_trips + completed
      ladder%options%iteration = ladder%options%iteration + 1
   end subroutine swap_chains

   !> Neighbours swap, even pairs and odd pairs in turn, so that a model keeps its direction along the ladder
   !> until a swap is rejected (Syed et al. 2022).
   pure subroutine swap_even_odd(odd, beta, log_likelihood, uniforms, order, swap_counts)
      logical, intent(in) :: odd                    !! pair rungs 1 and 2, 3 and 4, ...; otherwise 2 and 3, ...
      real(wp), intent(in) :: beta(:), log_likelihood(:), uniforms(:)  !! (rung)
      integer, intent(inout) :: order(:)            !! permuted as the models are
      real(wp), intent(inout) :: swap_counts(:, :)  !! (attempts or expected rejections, lower rung)
      real(wp) :: probability
      integer :: i

      do i = merge(1, 2, odd), size(beta) - 1, 2
         probability = exp(min(0.0_wp, (beta(i) - beta(i + 1))*(log_likelihood(i + 1) - log_likelihood(i))))
         swap_counts(:, i) = swap_counts(:, i) + [1.0_wp, 1 - probability]
         if (uniforms(i) < probability) order(i:i + 1) = [order(i + 1), order(i)]
      end do
   end subroutine swap_even_odd

   !> The papers' scheme: a few pairs from anywhere on the ladder.
   pure subroutine swap_random_pairs(beta, log_likelihood, uniforms, order)
      real(wp), intent(in) :: beta(:), log_likelihood(:), uniforms(:, :)  !! three uniforms per rung
      integer, intent(inout) :: order(:)                                  !! 1, 2, ... on entry
      integer :: pair, i, j

      do pair = 1, min(RANDOM_PAIRS, size(beta))
         i = random_index(uniforms(2, pair), size(beta))
         j = random_index(uniforms(3, pair), size(beta))
         if (log(uniforms(1, pair)) < (beta(i) - beta(j))*(log_likelihood(order(j)) - log_likelihood(order(i)))) then
            order([i, j]) = order([j, i])
         end if
      end do
   end subroutine swap_random_pairs

   !> A round trip is a model's way from the coldest rung to the hottest and back.
   pure subroutine count_round_trips(beta, round_trip_state, completed)
      real(wp), intent(in) :: beta(:)
      integer, intent(inout) :: round_trip_state(:)  !! each rung's model is 0 at first, then WARMING or COOLING
      integer, intent(out) :: completed              !! round trips that ended in this iteration
      integer :: i

      completed = 0
      if (round_trip_state(size(beta)) == WARMING) round_trip_state(size(beta)) = COOLING
      do i = 1, size(beta) - 1
         if (beta(i) < 1) exit
         if (round_trip_state(i) == COOLING) completed = completed + 1
         round_trip_state(i) = WARMING
      end do
   end subroutine count_round_trips

end module chain_swaps
