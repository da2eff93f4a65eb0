!> Filtered spectra of Green's functions and receiver functions, ready for an inverse transform.
module plane_waves
   use constants, only: wp, COMPLEX_NAN, LANES, padded
   use interfaces, only: P_WAVE
   use layers, only: layered_model
   use propagator, only: propagator_applies, propagator_response
   use reflectivity, only: reflectivity_response
   implicit none (type, external)
   private
   public :: trace_request, trace_spectrum, RADIAL_TRACE, VERTICAL_TRACE, RATIO_TRACE

   integer, parameter :: RADIAL_TRACE = 1, VERTICAL_TRACE = 2, RATIO_TRACE = 3
   real(wp), parameter :: IDENTITY(2, 2) = reshape([1, 0, 0, 1], [2, 2])

   type :: trace_request
      integer :: incident          !! P_WAVE or S_WAVE
      integer :: trace             !! RADIAL_TRACE, VERTICAL_TRACE or RATIO_TRACE
      logical :: unit_direct       !! scale so that the filtered direct wave, treated alike, is 1 at time zero
      real(wp) :: slowness         !! s/km
      real(wp) :: step, damping    !! the frequencies are j step - i damping, from j = 0; rad/s
      real(wp) :: water_level      !! of a ratio, as a fraction of the denominator's peak power
      real(wp) :: rotation(2, 2)   !! from (radial, vertical) to what was recorded in their place, such as (Q, L)
   end type trace_request

contains

   !> The spectrum times `filter`; NaN if no such wave can arrive.
   pure subroutine trace_spectrum(model, quality, request, filter, at_zero, denominator_filter, spectrum)
      type(layered_model), intent(in) :: model
      real(wp), intent(in) :: quality(:, :)  !! (row, wave) Qp and Qs; no columns if elastic
      type(trace_request), intent(in) :: request
      complex(wp), intent(in), contiguous :: filter(:)
      complex(wp), intent(in), contiguous :: at_zero(:)  !! these sum a spectrum to its filtered value at time zero
      complex(wp), intent(in), contiguous :: denominator_filter(:)  !! filters a ratio's denominator first
      complex(wp), intent(out), contiguous :: spectrum(:)
      real(wp), allocatable :: motion(:, :, :)           !! (frequency, real or imaginary, radial or vertical)
      real(wp) :: speed, scale
      integer :: j, n, direct

      n = size(filter)
      speed = merge(model%vp(model%rows), model%vs(model%rows), request%incident == P_WAVE)
      if (model%water_depth > 0) speed = max(speed, model%water_vp)
      if (.not. request%slowness*speed < 1) then
         spectrum = COMPLEX_NAN
         return
      end if
      allocate (motion(padded(n, LANES), 2, 2))
      call surface_response(model, quality, request, n, motion)
      if (any(abs(request%rotation - IDENTITY) > 0)) call rotate(request%rotation, motion)
      direct = merge(VERTICAL_TRACE, RADIAL_TRACE, request%incident == P_WAVE)
      if (request%trace == RATIO_TRACE) then
         call deconvolve(motion(:, :, 3 - direct), motion(:, :, direct), request, filter, at_zero, &
                         denominator_filter, spectrum)
         return
      end if
      scale = 1
      if (request%unit_direct) then
         scale = 0
         !$omp simd reduction(+:scale)
         do j = 1, n
            scale = scale + at_zero(j)%re*motion(j, 1, direct) - at_zero(j)%im*motion(j, 2, direct)
         end do
         scale = 1/scale
      end if
      spectrum = filter*cmplx(scale*motion(:n, 1, request%trace), scale*motion(:n, 2, request%trace), wp)
   end subroutine trace_spectrum

   pure subroutine rotate(rotation, motion)
      real(wp), intent(in) :: rotation(2, 2)
      real(wp), intent(inout), contiguous :: motion(:, :, :)
      real(wp), allocatable :: radial(:, :)
      allocate (radial, source=motion(:, :, RADIAL_TRACE))
      motion(:, :, RADIAL_TRACE) = rotation(1, 1)*radial + rotation(1, 2)*motion(:, :, VERTICAL_TRACE)
      motion(:, :, VERTICAL_TRACE) = rotation(2, 1)*radial + rotation(2, 2)*motion(:, :, VERTICAL_TRACE)
   end subroutine rotate

   pure subroutine surface_response(model, quality, request, n, motion)
      type(layered_model), intent(in) :: model
      real(wp), intent(in) :: quality(:, :)
      type(trace_request), intent(in) :: request
      integer, intent(in) :: n
      real(wp), intent(out), contiguous :: motion(:, :, :)
      complex(wp), allocatable :: response(:, :)

      associate (r => request)
         if (size(quality, 2) == 0 .and. propagator_applies(model, r%slowness, r%damping)) then
            call propagator_response(model, r%slowness, r%incident, r%trace /= RATIO_TRACE .or. r%water_level > 0, &
                                     r%step, r%damping, padded(n, LANES), &
                                     motion(:, :, RADIAL_TRACE), motion(:, :, VERTICAL_TRACE))
         else
            allocate (response(n, 2))
            call reflectivity_response(model, quality, r%slowness, r%incident, r%step, r%damping, &
                                       response(:, RADIAL_TRACE), response(:, VERTICAL_TRACE))
            motion(:n, 1, :) = response%re
            motion(:n, 2, :) = response%im
         end if
      end associate
   end subroutine surface_response

   !> Spectral division with a water level. An S receiver function is reversed in time and sign.
   pure subroutine deconvolve(converted, direct, request, filter, at_zero, denominator_filter, spectrum)
      real(wp), intent(in), contiguous :: converted(:, :)
      real(wp), intent(inout), contiguous :: direct(:, :)
      type(trace_request), intent(in) :: request
      complex(wp), intent(in), contiguous :: filter(:), at_zero(:), denominator_filter(:)
      complex(wp), intent(out), contiguous :: spectrum(:)
      real(wp), allocatable :: power(:)
      real(wp) :: floor, polarity, gain, scale
      integer :: j, n

      n = size(filter)
      allocate (power(n))
      do j = 1, n
         scale = direct(j, 1)*denominator_filter(j)%re - direct(j, 2)*denominator_filter(j)%im
         direct(j, 2) = direct(j, 1)*denominator_filter(j)%im + direct(j, 2)*denominator_filter(j)%re
         direct(j, 1) = scale
         power(j) = direct(j, 1)**2 + direct(j, 2)**2
      end do
      floor = 0
      if (request%water_level > 0) floor = request%water_level*maxval(power)
      gain = 1
      if (request%unit_direct) gain = 1/sum(real(at_zero)*power/max(power, floor))
      polarity = merge(1, -1, request%incident == P_WAVE)
      do j = 1, n
         scale = gain/max(power(j), floor)
         spectrum(j) = filter(j)*cmplx(polarity*scale*(converted(j, 1)*direct(j, 1) + converted(j, 2)*direct(j, 2)), &
                                       scale*(converted(j, 2)*direct(j, 1) - converted(j, 1)*direct(j, 2)), wp)
      end do
   end subroutine deconvolve

end module plane_waves
