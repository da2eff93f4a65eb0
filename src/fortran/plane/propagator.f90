!> The plane-wave response by propagator matrices: the fast path, for elastic layers in which both waves travel.
!>
!> The amplitude of an up-going wave in the half-space is a linear form in the surface motion. That form, a row
!> of the propagator, is carried up: one row for the wave that is absent, which fixes the ratio of radial to
!> vertical motion, and one for the incident wave, which fixes their scale. See `interfaces` for the notation.
module propagator
   use, intrinsic :: iso_c_binding, only: c_intptr_t, c_loc
   use constants, only: wp, LANES, PI
   use interfaces, only: water_terms, P_WAVE, S_WAVE
   use layers, only: layered_model
   implicit none (type, external)
   private
   public :: propagator_applies, propagator_response

   integer, parameter :: RE = 1, IM = 2, SLIP = 1, HEAVE = 2

contains

   !> Damping makes up-going S grow against P, which costs digits when the two rows are combined.
   pure logical function propagator_applies(model, p, damping)
      type(layered_model), intent(in) :: model
      real(wp), intent(in) :: p, damping
      associate (n => model%rows)
         propagator_applies = p*maxval(model%vp(:n)) < 0.9999_wp .and. &
                              damping*sum(model%thickness(:n)*(1/model%vs(:n) - 1/model%vp(:n))) < 14
      end associate
   end function propagator_applies

   !> Surface displacement at the frequencies j step - i damping, from j = 0, as (frequency, part).
   pure subroutine propagator_response(model, p, incident, scaled, step, damping, bins, radial, vertical)
      type(layered_model), intent(in) :: model
      real(wp), intent(in) :: p              !! horizontal slowness, s/km
      integer, intent(in) :: incident        !! P_WAVE or S_WAVE
      logical, intent(in) :: scaled          !! to unit incident displacement at time zero; else only the ratio holds
      real(wp), intent(in) :: step, damping  !! rad/s
      integer, intent(in) :: bins            !! a multiple of LANES
      real(wp), intent(out), dimension(bins, 2) :: radial, vertical
      real(wp), allocatable, target :: work(:)
      real(wp), pointer, contiguous :: forms(:, :, :, :)  !! (frequency, part, of Psum Ssum Pdiff Sdiff, form)
      real(wp), pointer, contiguous :: factors(:, :, :)
      real(wp), dimension(model%rows) :: qp, qs, m, g
      real(wp) :: maps(8, model%rows), delays(3, model%rows + 1), water_density, water_q, weights(6)
      complex(wp), dimension(3, model%rows + 1) :: first_factors, phase_steps
      integer :: i, k, n, n_forms, first

      n = model%rows
      n_forms = merge(2, 1, scaled)
      qp = sqrt(1/model%vp(:n)**2 - p**2)
      qs = sqrt(1/model%vs(:n)**2 - p**2)
      m = 2*p*model%density(:n)*model%vs(:n)**2
      g = model%density(:n) - m*p
      call interface_maps(n, p, model%density, qp, qs, m, g, maps)
      ! Down-going P, down-going S and up-going S, each against up-going P. The last column is for the surface.
      delays(1, :n) = 2*qp*model%thickness(:n)
      delays(2, :n) = (qs + qp)*model%thickness(:n)
      delays(3, :n) = (qp - qs)*model%thickness(:n)
      call water_terms(model, p, water_density, water_q, delays(1, n + 1))
      delays(2, n + 1) = merge(sum(delays(3, :n)), 0.0_wp, incident == S_WAVE)
      delays(3, n + 1) = 0
      call phase_factors(size(delays), delays, step, damping, first_factors, phase_steps)

      allocate (work(bins*(6 + 8*n_forms) + LANES))
      first = 1 + int(modulo(-transfer(c_loc(work), 0_c_intptr_t)/8, int(LANES, c_intptr_t)))  ! on a cache line
      factors(1:bins, 1:2, 1:3) => work(first:)
      forms(1:bins, 1:2, 1:4, 1:n_forms) => work(first + 6*bins:)
      forms = 0
      forms(:, RE, 3 - incident, 1) = 0.5_wp
      forms(:, RE, 5 - incident, 1) = -0.5_wp
      if (scaled) then
         forms(:, RE, incident, 2) = 0.5_wp/merge(model%vp(n), model%vs(n), incident == P_WAVE)
         forms(:, RE, 2 + incident, 2) = -forms(1, RE, incident, 2)
      end if
      do i = n - 1, 1, -1
         call tabulate_phase_factors(bins, first_factors(:, i), phase_steps(:, i), factors)
         do k = 1, n_forms
            call propagate_up(bins, maps(:, i), factors, forms(:, :, :, k))
         end do
      end do
      call tabulate_phase_factors(bins, first_factors(:, n + 1), phase_steps(:, n + 1), factors)
      weights = [m(1), g(1)/qs(1), water_density, -water_density*p/qs(1), water_q*g(1)/qp(1), -water_q*m(1)]
      do k = 1, n_forms
         call apply_at_surface(bins, weights/model%density(1), factors(:, :, 1), forms(:, :, :, k))
      end do
      call cancel_absent_wave(bins, forms(:, :, :, 1), water_q, factors(:, :, 1), radial, vertical)
      if (scaled) call normalise(bins, forms(:, :, :, 1), forms(:, :, :, 2), factors(:, :, 2), radial, vertical)
   end subroutine propagator_response

   !> Half the matrices of `interface_matrices`, row by row, for real slownesses.
   pure subroutine interface_maps(n, p, density, qp, qs, m, g, maps)
      integer, intent(in) :: n
      real(wp), intent(in) :: p, density(n), qp(n), qs(n), m(n), g(n)
      real(wp), intent(out) :: maps(8, n)
      real(wp) :: scale, over_qp, over_qs
      integer :: i

      do i = 1, n - 1
         scale = 0.5_wp/(density(i + 1)*qp(i + 1)*qs(i + 1))
         over_qp = scale*qs(i + 1)
         over_qs = scale*qp(i + 1)
         scale = over_qp*qp(i + 1)
         maps(1, i) = (m(i + 1)*p + g(i))*scale
         maps(2, i) = (m(i + 1) - m(i))*qs(i)*scale
         maps(3, i) = p*(g(i + 1) - g(i))*over_qs
         maps(4, i) = (g(i + 1) + p*m(i))*qs(i)*over_qs
         maps(5, i) = (g(i + 1) + p*m(i))*qp(i)*over_qp
         maps(6, i) = p*(g(i) - g(i + 1))*over_qp
         maps(7, i) = (m(i) - m(i + 1))*qp(i)*scale
         maps(8, i) = maps(1, i)
      end do
   end subroutine interface_maps

   !> Each delay's factor at the first frequency, and its change from one frequency to the next.
   pure subroutine phase_factors(n, delays, step, damping, first_factors, phase_steps)
      integer, intent(in) :: n
      real(wp), intent(in) :: delays(n), step, damping
      complex(wp), intent(out) :: first_factors(n), phase_steps(n)
      integer :: i
      !$omp simd
      do i = 1, n
         first_factors(i) = exp(-damping*delays(i))
         phase_steps(i) = cmplx(cos(step*delays(i)), cos(step*delays(i) + PI/2), wp)  ! sincos has no vector form
      end do
   end subroutine phase_factors

   !> Three delays' factors at every frequency, by recurrence.
   pure subroutine tabulate_phase_factors(n, first_factors, phase_steps, factors)
      integer, intent(in) :: n
      complex(wp), intent(in) :: first_factors(3), phase_steps(3)
      real(wp), intent(out) :: factors(n, 2, 3)
      complex(wp) :: powers(LANES), square, fourth, stride
      real(wp) :: strides(2, 3)
      integer :: j, k

      do k = 1, 3
         square = phase_steps(k)*phase_steps(k)
         fourth = square*square
         stride = fourth*fourth
         strides(:, k) = [stride%re, stride%im]
         powers(1) = first_factors(k)
         powers(2) = first_factors(k)*phase_steps(k)
         powers(3:4) = powers(1:2)*square
         powers(5:8) = powers(1:4)*fourth
         do j = 1, LANES
            factors(j, RE, k) = powers(j)%re
            factors(j, IM, k) = powers(j)%im
         end do
      end do
      ! The three go together, so that none waits for its own last step.
      !GCC$ ivdep
      do j = LANES + 1, n
         do k = 1, 3
            factors(j, RE, k) = factors(j - LANES, RE, k)*strides(RE, k) - factors(j - LANES, IM, k)*strides(IM, k)
            factors(j, IM, k) = factors(j - LANES, RE, k)*strides(IM, k) + factors(j - LANES, IM, k)*strides(RE, k)
         end do
      end do
   end subroutine tabulate_phase_factors

   !> Carry one form up through an interface and the layer above it.
   pure subroutine propagate_up(n, e, factors, form)
      integer, intent(in) :: n
      real(wp), intent(in) :: e(8), factors(n, 2, 3)
      real(wp), intent(inout) :: form(n, 2, 4)
      real(wp), dimension(2) :: p_sum, p_difference, s_sum, s_difference, down, up
      integer :: j

      !GCC$ ivdep
      do j = 1, n
         p_sum = e(1)*form(j, :, 1) + e(3)*form(j, :, 2)
         s_sum = e(2)*form(j, :, 1) + e(4)*form(j, :, 2)
         p_difference = e(5)*form(j, :, 3) + e(7)*form(j, :, 4)
         s_difference = e(6)*form(j, :, 3) + e(8)*form(j, :, 4)
         call complex_multiply(p_sum + p_difference, factors(j, RE, 1), factors(j, IM, 1), down)
         up = p_sum - p_difference
         form(j, :, 1) = down + up
         form(j, :, 3) = down - up
         call complex_multiply(s_sum + s_difference, factors(j, RE, 2), factors(j, IM, 2), down)
         call complex_multiply(s_sum - s_difference, factors(j, RE, 3), factors(j, IM, 3), up)
         form(j, :, 2) = down + up
         form(j, :, 4) = down - up
      end do
   end subroutine propagate_up

   !> Apply a form to the two motions that the surface allows: free slip, and the heave that moves the water.
   pure subroutine apply_at_surface(n, weights, water_phase, form)
      integer, intent(in) :: n
      real(wp), intent(in) :: weights(6), water_phase(n, 2)
      real(wp), intent(inout) :: form(n, 2, 4)  !! on exit, the results are its first two coefficients
      real(wp), dimension(2) :: stress, lift, reverberated
      integer :: j

      !GCC$ ivdep
      do j = 1, n
         stress = weights(3)*form(j, :, 1) + weights(4)*form(j, :, 2)
         lift = weights(5)*form(j, :, 3) + weights(6)*form(j, :, 4)
         call complex_multiply(stress + lift, water_phase(j, RE), water_phase(j, IM), reverberated)
         form(j, :, SLIP) = weights(1)*form(j, :, 1) + weights(2)*form(j, :, 2)
         form(j, :, HEAVE) = reverberated + (lift - stress)
      end do
   end subroutine apply_at_surface

   !> Combine the two motions so that the absent wave vanishes.
   pure subroutine cancel_absent_wave(n, absent, water_q, water_phase, radial, vertical)
      integer, intent(in) :: n
      real(wp), intent(in) :: absent(n, 2, 2), water_q, water_phase(n, 2)
      real(wp), intent(out) :: radial(n, 2), vertical(n, 2)
      radial = absent(:, :, HEAVE)
      vertical(:, RE) = water_q*(absent(:, RE, SLIP)*(water_phase(:, RE) + 1) - absent(:, IM, SLIP)*water_phase(:, IM))
      vertical(:, IM) = water_q*(absent(:, IM, SLIP)*(water_phase(:, RE) + 1) + absent(:, RE, SLIP)*water_phase(:, IM))
   end subroutine cancel_absent_wave

   !> Divide by the incident wave's amplitude, and shift to its arrival.
   pure subroutine normalise(n, absent, incident, shift, radial, vertical)
      integer, intent(in) :: n
      real(wp), intent(in) :: absent(n, 2, 2), incident(n, 2, 2), shift(n, 2)
      real(wp), intent(inout) :: radial(n, 2), vertical(n, 2)
      real(wp), dimension(2) :: a, b, scale
      integer :: j

      !GCC$ ivdep
      do j = 1, n
         call complex_multiply([incident(j, RE, SLIP), incident(j, IM, SLIP)], &
                               absent(j, RE, HEAVE), absent(j, IM, HEAVE), a)
         call complex_multiply([incident(j, RE, HEAVE), incident(j, IM, HEAVE)], &
                               absent(j, RE, SLIP), absent(j, IM, SLIP), b)
         a = a - b
         call complex_multiply([a(RE), -a(IM)]*(1/(a(RE)**2 + a(IM)**2)), shift(j, RE), shift(j, IM), scale)
         call complex_multiply(scale, radial(j, RE), radial(j, IM), a)
         call complex_multiply(scale, vertical(j, RE), vertical(j, IM), b)
         radial(j, :) = a
         vertical(j, :) = b
      end do
   end subroutine normalise

   !> z (x + iy). The parts are kept apart because loops over complex variables do not vectorise.
   pure subroutine complex_multiply(z, x, y, multiplied)
      real(wp), intent(in) :: z(2), x, y
      real(wp), intent(out) :: multiplied(2)
      multiplied(RE) = z(RE)*x - z(IM)*y
      multiplied(IM) = z(RE)*y + z(IM)*x
   end subroutine complex_multiply

end module propagator
