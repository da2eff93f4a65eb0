!> The derivatives of a mode's phase velocity by each layer's properties, from Rayleigh's principle.
!>
!> Let q be a layer's stiffness as a quadratic form in the mode's motion. The sum of q is zero and is stationary in
!> that motion, so only its explicit dependence on a property p counts. Each q is density c**2 times a function of
!> c/Vp, c/Vs and omega h/c. Hence dln c/dln p = (dq/dln p)/(the sum of dq/dln Vp, dq/dln Vs and dq/dln h).
module phase_derivatives
   use constants, only: wp
   use eigenvectors, only: interface_motion, MIRROR
   use layers, only: layered_model, THICKNESS_FIELD, VP_FIELD, VS_FIELD, DENSITY_FIELD
   use root_search, only: RAYLEIGH
   use stiffness, only: wave_terms, make_wave_terms
   implicit none (type, external)
   private
   public :: mode_derivatives

   real(wp), parameter :: THINNEST = 1.0e-8_wp  !! k h, which lets a layer of no thickness have a derivative by it

   !> t = tanh(nu d)/nu and g = nu**2 t of one wave, with their derivatives by the ln of its velocity and of d.
   type :: tangents
      real(wp) :: t, t_by_velocity, t_by_distance
      real(wp) :: g, g_by_velocity, g_by_distance
   end type tangents

contains

   !> The derivatives and the motion of the mode at (omega, c).
   pure subroutine mode_derivatives(given, wave, omega, c, derivatives, by_water_depth, u)
      type(layered_model), intent(in) :: given
      integer, intent(in) :: wave
      real(wp), intent(in) :: omega, c
      real(wp), intent(out) :: derivatives(given%rows, 4)  !! of c, by the fields of a model's table
      real(wp), intent(out) :: by_water_depth              !! 1/s
      real(wp), intent(out) :: u(2, given%rows)            !! at the rows' tops; the integral of density u**2 is 1
      type(layered_model) :: model
      type(tangents) :: water
      real(wp) :: q(given%rows, 4), load, water_by_velocity, water_by_depth, by_velocities, scale
      integer :: n

      model = given
      n = model%rows
      model%thickness(:n - 1) = max(model%thickness(:n - 1), THINNEST*c/omega)
      call interface_motion(model, wave, omega, c, u)
      call solid_forms(model, wave, omega, c, u, q)
      water_by_velocity = 0
      water_by_depth = 0
      if (wave == RAYLEIGH .and. model%water_depth > 0) then
         water = wave_tangents(c/model%water_vp, omega/c*model%water_depth)
         load = -model%water_density*(c*u(2, 1))**2  ! the water's q is this times its t
         water_by_velocity = load*water%t_by_velocity
         water_by_depth = load*water%t_by_distance
      end if
      by_velocities = sum(q(:, VP_FIELD)) + sum(q(:, VS_FIELD)) + water_by_velocity
      scale = c/(by_velocities + sum(q(:, THICKNESS_FIELD)) + water_by_depth)
      derivatives(:n - 1, THICKNESS_FIELD) = scale*q(:n - 1, THICKNESS_FIELD)/model%thickness(:n - 1)
      derivatives(n, THICKNESS_FIELD) = 0
      derivatives(:, VP_FIELD) = scale*q(:, VP_FIELD)/model%vp(:n)
      derivatives(:, VS_FIELD) = scale*q(:, VS_FIELD)/model%vs(:n)
      derivatives(:, DENSITY_FIELD) = scale*q(:, DENSITY_FIELD)/model%density(:n)
      by_water_depth = scale*water_by_depth/max(model%water_depth, tiny(c))
      ! At a fixed wavenumber k, the derivative of k q by omega**2 is minus the integral of density u**2.
      u = u*sqrt(2*omega*c/by_velocities)*sign(1.0_wp, u(merge(2, 1, wave == RAYLEIGH), 1))
   end subroutine mode_derivatives

   !> The derivative of each row's q by the ln of each field. That by density is q itself.
   pure subroutine solid_forms(model, wave, omega, c, u, q)
      type(layered_model), intent(in) :: model
      integer, intent(in) :: wave
      real(wp), intent(in) :: omega, c, u(2, model%rows)
      real(wp), intent(out) :: q(model%rows, 4)
      type(tangents) :: p, s
      real(wp) :: even(2), odd(2), rigidity
      integer :: i

      do i = 1, model%rows - 1
         rigidity = model%density(i)*model%vs(i)**2
         even = (u(:, i + 1) + MIRROR*u(:, i))/2
         odd = (u(:, i + 1) - MIRROR*u(:, i))/2
         s = wave_tangents(c/model%vs(i), omega/c*model%thickness(i)/2)
         if (wave == RAYLEIGH) then
            p = wave_tangents(c/model%vp(i), omega/c*model%thickness(i)/2)
            q(i, :) = 2*rayleigh_layer(p, s, model%density(i)*c**2, rigidity, even, odd)
         else
            q(i, :) = 2*love_layer(s, rigidity, even(1), odd(1))
         end if
      end do
      i = model%rows
      q(i, :) = half_space_form(wave, c/model%vp(i), c/model%vs(i), model%density(i)*c**2, u(:, i))
   end subroutine solid_forms

   !> For half a layer. The derivatives by t and g are the squares of the P and S potentials' amplitudes.
   pure function rayleigh_layer(p, s, inertia, rigidity, even, odd) result(q)
      type(tangents), intent(in) :: p, s
      real(wp), intent(in) :: inertia, rigidity
      real(wp), intent(in) :: even(2), odd(2)  !! the motion of its base that is symmetric, and antisymmetric
      real(wp) :: q(4), even_p, even_s, odd_p, odd_s, shear

      even_p = (s%t*even(1) - even(2))/(s%t - p%g)
      even_s = (p%g*even(1) - even(2))/(s%t - p%g)
      odd_p = (s%g*odd(2) - odd(1))/(p%t - s%g)
      odd_s = (p%t*odd(2) - odd(1))/(p%t - s%g)
      shear = 4*rigidity*(product(even) + product(odd))
      q(DENSITY_FIELD) = shear + inertia*(s%t*even(1)*even_s - even(2)*even_p + p%t*odd(2)*odd_p - odd(1)*odd_s)
      q(VP_FIELD) = inertia*(even_p**2*p%g_by_velocity - odd_p**2*p%t_by_velocity)
      q(VS_FIELD) = inertia*(odd_s**2*s%g_by_velocity - even_s**2*s%t_by_velocity) + 2*shear
      q(THICKNESS_FIELD) = inertia*(even_p**2*p%g_by_distance - odd_p**2*p%t_by_distance &
                                    + odd_s**2*s%g_by_distance - even_s**2*s%t_by_distance)
   end function rayleigh_layer

   !> For half a layer, whose q is rigidity (g even**2 + odd**2/t).
   pure function love_layer(s, rigidity, even, odd) result(q)
      type(tangents), intent(in) :: s
      real(wp), intent(in) :: rigidity, even, odd
      real(wp) :: q(4)

      q(DENSITY_FIELD) = rigidity*(s%g*even**2 + odd**2/s%t)
      q(VP_FIELD) = 0
      q(VS_FIELD) = rigidity*(s%g_by_velocity*even**2 - s%t_by_velocity*(odd/s%t)**2) + 2*q(DENSITY_FIELD)
      q(THICKNESS_FIELD) = rigidity*(s%g_by_distance*even**2 - s%t_by_distance*(odd/s%t)**2)
   end function love_layer

   pure function half_space_form(wave, c_over_vp, c_over_vs, inertia, u) result(q)
      integer, intent(in) :: wave
      real(wp), intent(in) :: c_over_vp, c_over_vs, inertia, u(2)
      real(wp) :: q(4), nu_p, nu_s, rigidity, shear, amplitude_p, amplitude_s

      nu_p = sqrt(1 - c_over_vp**2)
      nu_s = sqrt(max(1 - c_over_vs**2, epsilon(nu_s)))
      rigidity = inertia/c_over_vs**2
      q = 0
      if (wave /= RAYLEIGH) then
         q(DENSITY_FIELD) = rigidity*nu_s*u(1)**2
         q(VS_FIELD) = inertia/nu_s*u(1)**2 + 2*q(DENSITY_FIELD)
         return
      end if
      shear = -4*rigidity*product(u)
      amplitude_p = (u(1) + nu_s*u(2))/(1 - nu_p*nu_s)
      amplitude_s = (u(2) + nu_p*u(1))/(1 - nu_p*nu_s)
      q(DENSITY_FIELD) = shear + inertia*(u(1)*amplitude_s + u(2)*amplitude_p)
      q(VP_FIELD) = inertia*amplitude_p**2*c_over_vp**2/nu_p
      q(VS_FIELD) = inertia*amplitude_s**2*c_over_vs**2/nu_s + 2*shear
   end function half_space_form

   pure type(tangents) function wave_tangents(c_over_v, distance) result(w)
      real(wp), intent(in) :: c_over_v, distance
      type(wave_terms) :: terms
      real(wp) :: nu2, phase2, t_by_nu2

      nu2 = 1 - c_over_v**2
      terms = make_wave_terms(nu2, distance)
      w%t = terms%s/terms%c
      w%t_by_distance = distance*(1 - nu2*w%t**2)
      phase2 = nu2*distance**2
      if (abs(phase2) < 1.0e-3_wp) then  ! the closed form cancels
         t_by_nu2 = distance**3*(-1/3.0_wp + phase2*(4/15.0_wp - phase2*17/105.0_wp))
      else
         t_by_nu2 = (w%t_by_distance - w%t)/(2*nu2)
      end if
      w%t_by_velocity = 2*c_over_v**2*t_by_nu2
      w%g = nu2*w%t
      w%g_by_distance = nu2*w%t_by_distance
      w%g_by_velocity = c_over_v**2*(w%t + w%t_by_distance)
   end function wave_tangents

end module phase_derivatives
