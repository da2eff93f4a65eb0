!> The plane-wave response by reflection matrices (Kennett 1983): stable for any layer, evanescent or attenuating.
module reflectivity
   use constants, only: wp
   use interfaces, only: solid, make_solid, interface_matrices, water_terms, P_WAVE
   use layers, only: layered_model
   implicit none (type, external)
   private
   public :: reflectivity_response

contains

   !> Surface displacement for an incident wave of unit displacement, with the direct arrival at time zero.
   !> The frequencies are j step - i damping, from j = 0.
   pure subroutine reflectivity_response(model, quality, p, incident, step, damping, radial, vertical)
      type(layered_model), intent(in) :: model
      real(wp), intent(in) :: quality(:, :)  !! (row, wave) Qp and Qs; no columns if elastic
      real(wp), intent(in) :: p              !! horizontal slowness, s/km
      integer, intent(in) :: incident        !! P_WAVE or S_WAVE
      real(wp), intent(in) :: step, damping  !! rad/s
      complex(wp), intent(out) :: radial(:), vertical(:)
      ! Per frequency, from the up-going amplitudes at the present depth: the down-going ones, and the surface motion.
      complex(wp), allocatable :: reflection(:, :, :), surface(:, :, :)
      type(solid) :: above, below
      real(wp) :: speed
      integer :: i

      allocate (reflection(2, 2, size(radial)), surface(2, 2, size(radial)))
      below = solid_of_row(model, quality, p, 1)
      call start_at_surface(model, below, p, step, damping, reflection, surface)
      do i = 1, model%rows - 1
         above = below
         below = solid_of_row(model, quality, p, i + 1)
         speed = merge(model%vp(i), model%vs(i), incident == P_WAVE)
         call propagate_down(above, below, p, model%thickness(i), sqrt(max(1/speed**2 - p**2, 0.0_wp)), step, damping, &
                             reflection, surface)
      end do
      speed = merge(model%vp(model%rows), model%vs(model%rows), incident == P_WAVE)
      radial = speed*surface(1, incident, :)
      vertical = speed*surface(2, incident, :)
   end subroutine reflectivity_response

   !> Attenuation makes 1/v into (1 - i/2Q)/v, without dispersion. The half-space stays elastic.
   pure type(solid) function solid_of_row(model, quality, p, row)
      type(layered_model), intent(in) :: model
      real(wp), intent(in) :: quality(:, :), p
      integer, intent(in) :: row
      complex(wp) :: slowness(2)
      slowness = 1/[model%vp(row), model%vs(row)]
      if (size(quality, 2) == 2 .and. row < model%rows) slowness = slowness*cmplx(1, -0.5_wp/quality(row, :), wp)
      solid_of_row = make_solid(p, slowness, model%density(row))
   end function solid_of_row

   pure subroutine start_at_surface(model, top, p, step, damping, reflection, surface)
      type(layered_model), intent(in) :: model
      type(solid), intent(in) :: top
      real(wp), intent(in) :: p, step, damping
      complex(wp), intent(out), contiguous :: reflection(:, :, :), surface(:, :, :)
      complex(wp) :: z, phase_step, stress, uz, sums(2, 2), differences(2, 2)
      real(wp) :: density, q, delay
      integer :: j

      call water_terms(model, p, density, q, delay)
      z = exp(-damping*delay)
      phase_step = exp(cmplx(0, -step*delay, wp))
      do j = 1, size(surface, 3)
         stress = density*(z - 1)
         uz = q*(z + 1)
         ! Two motions are allowed: free slip, and the one that moves the water.
         sums(:, 1) = [top%m, top%g/top%q(2)]/top%density
         sums(:, 2) = [stress, -p*stress/top%q(2)]/top%density
         differences(:, 1) = 0
         differences(:, 2) = [top%g/top%q(1), -top%m]*uz/top%density
         surface(:, :, j) = 0
         surface(1, 1, j) = 1
         surface(2, 2, j) = -uz
         call refer_to_up_going(sums, differences, reflection(:, :, j), surface(:, :, j))
         z = z*phase_step
      end do
   end subroutine start_at_surface

   !> Go down through a layer and the interface beneath it, taking out the direct wave's delay.
   pure subroutine propagate_down(above, below, p, thickness, direct, step, damping, reflection, surface)
      type(solid), intent(in) :: above, below
      real(wp), intent(in) :: p, thickness, direct, step, damping  !! direct: that wave's vertical slowness
      complex(wp), intent(inout), contiguous :: reflection(:, :, :), surface(:, :, :)
      complex(wp), parameter :: I = (0, 1)
      complex(wp) :: to_sums(2, 2), to_differences(2, 2), r(2, 2), phase(2), phase_step(2), lag(2), lag_step(2)
      integer :: j

      call interface_matrices(p, above, below, to_sums, to_differences)
      phase = exp(-damping*above%q*thickness)
      phase_step = exp(-I*step*above%q*thickness)
      lag = exp(-damping*(above%q - direct)*thickness)
      lag_step = exp(-I*step*(above%q - direct)*thickness)
      do j = 1, size(surface, 3)
         r(:, 1) = phase*reflection(:, 1, j)*phase(1)
         r(:, 2) = phase*reflection(:, 2, j)*phase(2)
         surface(:, 1, j) = surface(:, 1, j)*lag(1)
         surface(:, 2, j) = surface(:, 2, j)*lag(2)
         call refer_to_up_going(matrix_product(to_sums, r) + to_sums, &
                                matrix_product(to_differences, r) - to_differences, &
                                reflection(:, :, j), surface(:, :, j))
         phase = phase*phase_step
         lag = lag*lag_step
      end do
   end subroutine propagate_down

   !> Given two solutions as columns, express the down-going waves and the surface motion by the up-going waves.
   pure subroutine refer_to_up_going(sums, differences, reflection, surface)
      complex(wp), intent(in) :: sums(2, 2), differences(2, 2)
      complex(wp), intent(out) :: reflection(2, 2)
      complex(wp), intent(inout) :: surface(2, 2)
      complex(wp) :: up(2, 2), inverse(2, 2), scale

      up = sums - differences
      scale = 1/(up(1, 1)*up(2, 2) - up(1, 2)*up(2, 1))
      inverse(:, 1) = [up(2, 2), -up(2, 1)]*scale
      inverse(:, 2) = [-up(1, 2), up(1, 1)]*scale
      reflection = matrix_product(sums + differences, inverse)
      surface = 2*matrix_product(surface, inverse)
   end subroutine refer_to_up_going

   pure function matrix_product(a, b) result(c)
      complex(wp), intent(in) :: a(2, 2), b(2, 2)
      complex(wp) :: c(2, 2)
      c(:, 1) = a(:, 1)*b(1, 1) + a(:, 2)*b(2, 1)
      c(:, 2) = a(:, 1)*b(1, 2) + a(:, 2)*b(2, 2)
   end function matrix_product

end module reflectivity
