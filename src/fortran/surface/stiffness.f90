!> Dynamic stiffness of a layered model, and what follows from it: a mode count and a secular function.
!>
!> At a trial frequency and phase velocity c, lengths are scaled by the wavenumber. Each layer's stiffness splits
!> into a part that is symmetric about its mid-plane and one that is antisymmetric, and the layers are condensed
!> one by one onto the surface. The number of modes slower than c is the number of negative pivots, plus the
!> modes of each layer with its faces clamped (Wittrick and Williams 1971). The product of the pivots, cleared
!> of poles, is a smooth function that changes sign at each mode.
module stiffness
   use constants, only: wp, PI
   use layers, only: layered_model
   implicit none (type, external)
   private
   public :: rayleigh_sweep, love_sweep, BLOCK, GROUP, LEVEL_STEP
   public :: wave_terms, make_wave_terms, squared_norm, symmetric, half_space, layer_stiffness, condense

   integer, parameter :: BLOCK = 64                !! most trials in one sweep
   integer, parameter :: GROUP = 4                 !! they come in whole groups, so none is left to a scalar loop
   real(wp), parameter :: LEVEL_STEP = 1.0e100_wp  !! the secular function is its value times LEVEL_STEP**level

   !> cosh(nu d) and sinh(nu d)/nu of one wave over a distance d, both times the same arbitrary factor.
   type :: wave_terms
      real(wp) :: nu2       !! 1 - c**2/v**2; negative if the wave propagates
      real(wp) :: c, s
      real(wp) :: half_cycles     !! the nearest integer to the phase over pi; 0 if evanescent
      real(wp) :: quarter_cycles  !! the whole quarter-turns in the phase; 0 if evanescent
   end type wave_terms

   !> A symmetric matrix from (horizontal, vertical) displacement to traction.
   type :: symmetric
      real(wp) :: xx, xz, zz
   end type symmetric

contains

   elemental type(wave_terms) function make_wave_terms(nu2, distance) result(w)
      real(wp), intent(in) :: nu2, distance
      real(wp) :: nu, remainder
      w%nu2 = nu2
      call reduce_phase(nu2, distance, nu, w%half_cycles, remainder)
      call hyperbolic(nu2, nu, remainder, w%c, w%s)
      w%quarter_cycles = 2*w%half_cycles - merge(1.0_wp, 0.0_wp, remainder < 0)
   end function make_wave_terms

   !> |nu| distance = half_cycles pi + remainder. An evanescent wave has no half cycles, and its remainder is
   !> capped where the layer becomes opaque.
   pure subroutine reduce_phase(nu2, distance, nu, half_cycles, remainder)
      real(wp), intent(in) :: nu2, distance
      real(wp), intent(out) :: nu, half_cycles, remainder
      real(wp), parameter :: ROUNDER = 1.5_wp*2.0_wp**52, OPAQUE = 16
      nu = sqrt(abs(nu2) + 1.0e-40_wp)
      half_cycles = merge((nu*(distance*(1/PI)) + ROUNDER) - ROUNDER, 0.0_wp, nu2 < 0)
      remainder = min(nu*distance - half_cycles*PI, OPAQUE)
   end subroutine reduce_phase

   !> A Pade form at a quarter of the phase, then two doublings. It serves both tan and tanh, so the loops that
   !> use it have no branch and no library call.
   pure subroutine hyperbolic(nu2, nu, remainder, c, s)
      real(wp), intent(in) :: nu2, nu, remainder
      real(wp), intent(out) :: c, s
      real(wp), parameter :: UNIT = 1/2027025.0_wp
      real(wp) :: y, odd, even, doubled
      y = sign(remainder*remainder/16, nu2)
      odd = (1 + y*(270270*UNIT)) + y*y*(6930*UNIT + y*(36*UNIT))
      even = (1 + y*(945945*UNIT)) + y*y*((51975*UNIT + y*(630*UNIT)) + y*y*UNIT)
      doubled = even*even + y*odd*odd
      odd = odd*even
      c = (doubled*doubled + 4*y*odd*odd)*nu
      s = odd*doubled*remainder
   end subroutine hyperbolic

   !> The square of a wave's arbitrary factor, times cosh(2 nu d) if it is evanescent.
   elemental real(wp) function squared_norm(w)
      type(wave_terms), intent(in) :: w
      squared_norm = w%c**2 + abs(w%nu2)*w%s**2
   end function squared_norm

   elemental real(wp) function negative_eigenvalues(diagonal, determinant)
      real(wp), intent(in) :: diagonal, determinant
      negative_eigenvalues = merge(1.0_wp, merge(2.0_wp, 0.0_wp, diagonal < 0), determinant < 0)
   end function negative_eigenvalues

   elemental type(symmetric) function half_space(c2, vp, vs, density) result(z)
      real(wp), intent(in) :: c2, vp, vs, density
      real(wp) :: nu_p, nu_s, scale
      nu_p = sqrt(max(1 - c2*(1/vp**2), 0.0_wp))
      nu_s = sqrt(max(1 - c2*(1/vs**2), 0.0_wp))
      scale = density*c2/(1 - nu_p*nu_s)
      z = symmetric(scale*nu_p, scale - 2*density*vs**2, scale*nu_s)
   end function half_space

   !> A layer's stiffness at its lower face, for motion symmetric (a) and antisymmetric (b) about its mid-plane.
   pure subroutine layer_stiffness(p, s, inertia, shear, a, b, poles)
      type(wave_terms), intent(in) :: p, s  !! over half the thickness
      real(wp), intent(in) :: inertia       !! density c**2
      real(wp), intent(in) :: shear         !! twice the rigidity
      type(symmetric), intent(out) :: a, b
      real(wp), intent(out) :: poles        !! the product of their denominators
      real(wp) :: cs, sc, ss, cc, pole_a, pole_b, scale, scale_a, scale_b

      cs = p%c*s%s
      sc = p%s*s%c
      ss = p%s*s%s
      cc = p%c*s%c
      pole_a = cs - p%nu2*sc
      pole_b = sc - s%nu2*cs
      poles = pole_a*pole_b
      scale = inertia/poles
      scale_a = scale*pole_b
      scale_b = scale*pole_a
      a = symmetric(scale_a*p%nu2*ss, shear - scale_a*cs, scale_a*cc)
      b = symmetric(scale_b*cc, shear - scale_b*sc, scale_b*s%nu2*ss)
   end subroutine layer_stiffness

   !> Carry the stiffness z of all that lies below a layer to its top. This form cancels nothing in a thin layer.
   pure subroutine condense(a, b, z, pivot, determinant)
      type(symmetric), intent(in) :: a, b
      type(symmetric), intent(inout) :: z
      type(symmetric), intent(out) :: pivot
      real(wp), intent(out) :: determinant  !! of the pivot
      type(symmetric) :: p, q
      real(wp) :: x11, x12, x21, x22, y11, y22, inverse

      p = symmetric(a%xx + z%xx, a%xz + z%xz, a%zz + z%zz)
      q = symmetric(b%xx + z%xx, b%xz + z%xz, b%zz + z%zz)
      pivot = symmetric(p%xx + q%xx, p%xz + q%xz, p%zz + q%zz)
      determinant = pivot%xx*pivot%zz - pivot%xz**2
      inverse = 1/determinant
      x11 = pivot%zz*q%xx - pivot%xz*q%xz
      x22 = pivot%xx*q%zz - pivot%xz*q%xz
      y11 = pivot%zz*p%xx - pivot%xz*p%xz
      y22 = pivot%xx*p%zz - pivot%xz*p%xz
      x12 = p%zz*q%xz - p%xz*q%zz
      x21 = p%xx*q%xz - p%xz*q%xx
      z%xx = (a%xx*x11 + b%xx*y11 + (a%xz - b%xz)*x21)*inverse
      z%zz = (a%zz*x22 + b%zz*y22 + (a%xz - b%xz)*x12)*inverse
      z%xz = -((a%xx - b%xx)*x12 + a%xz*x22 + b%xz*y22)*inverse
   end subroutine condense

   !> The Rayleigh secular function and the number of slower modes, at n trials.
   pure subroutine rayleigh_sweep(model, n, omega, c, bottom, secular, level, modes, compliance)
      type(layered_model), intent(in) :: model
      integer, intent(in) :: n                  !! a multiple of GROUP, at most BLOCK
      real(wp), intent(in) :: omega(n), c(n)    !! rad/s; km/s, at most the half-space's Vs
      integer, intent(in) :: bottom(n)          !! the row to take as half-space; fastest if they descend
      real(wp), intent(out) :: secular(n)       !! its magnitude; the sign is (-1)**modes
      integer, intent(out) :: level(n)
      real(wp), intent(out) :: modes(n)
      !> The wavenumber times the solid's surface displacement under a unit load: horizontal, then vertical
      real(wp), intent(out), optional :: compliance(BLOCK, 2)
      real(wp), dimension(BLOCK) :: k, c2, inverse_c4, zxx, zxz, zzz, vp, vs, densities
      real(wp) :: half, slow_p, density, determinant
      type(wave_terms) :: p
      type(symmetric) :: z, starts(BLOCK)
      integer :: i, j, width, next_start

      do j = 1, n  ! gathered apart, so that the next loop is vectorised
         vp(j) = model%vp(bottom(j))
         vs(j) = model%vs(bottom(j))
         densities(j) = model%density(bottom(j))
      end do
      do j = 1, n
         k(j) = omega(j)/c(j)
         c2(j) = c(j)**2
         inverse_c4(j) = 1/c2(j)**2
         z = half_space(c2(j), vp(j), vs(j), densities(j))
         zxx(j) = z%xx
         zxz(j) = z%xz
         zzz(j) = z%zz
      end do
      do j = 1, n
         starts(j) = symmetric(zxx(j), zxz(j), zzz(j))
      end do
      secular = 1
      modes = 0
      level = 0
      width = 0
      next_start = maxval(bottom)
      do i = next_start, 1, -1
         if (mod(i, 8) == 0) call keep_in_range(width, secular, level)
         if (width > 0 .and. model%thickness(i) > 0) then
            call add_layer(model%thickness(i), model%vp(i), model%vs(i), model%density(i), width, k, c2, inverse_c4, &
                           zxx, zxz, zzz, secular, modes)
         end if
         if (i /= next_start) cycle
         ! A trial that was swept along from deeper down starts afresh at its own bottom.
         next_start = 0
         do j = 1, n
            if (bottom(j) < i) next_start = max(next_start, bottom(j))
            if (bottom(j) /= i) cycle
            width = max(width, GROUP*((j + GROUP - 1)/GROUP))
            zxx(j) = starts(j)%xx
            zxz(j) = starts(j)%xz
            zzz(j) = starts(j)%zz
            secular(j) = 1
            modes(j) = 0
            level(j) = 0
         end do
      end do
      half = model%water_depth
      slow_p = 1/model%water_vp**2
      density = model%water_density
      !GCC$ ivdep
      do j = 1, n
         ! The water adds -density c**2 tanh(nu H)/nu to zzz; p%c is not negative, so it multiplies through.
         p = make_wave_terms(1 - c2(j)*slow_p, k(j)*half)
         determinant = zxx(j)*(zzz(j)*p%c - density*c2(j)*p%s) - zxz(j)**2*p%c
         secular(j) = abs(secular(j)*determinant)/sqrt(squared_norm(p))
         modes(j) = modes(j) + negative_eigenvalues(zxx(j), determinant) + p%half_cycles
      end do
      if (.not. present(compliance)) return
      do j = 1, n
         p = make_wave_terms(1 - c2(j)*slow_p, k(j)*half)
         determinant = zxx(j)*(zzz(j)*p%c - density*c2(j)*p%s) - zxz(j)**2*p%c
         determinant = sign(max(abs(determinant), 1/LEVEL_STEP), determinant)
         compliance(j, 1) = (zzz(j)*p%c - density*c2(j)*p%s)/determinant
         compliance(j, 2) = zxx(j)*p%c/determinant
      end do
   end subroutine rayleigh_sweep

   !> Condense one layer for n trials. The work is cut into short loops: in one long loop the processor could not
   !> see far enough ahead to overlap the trials, and would wait on each square root and division.
   pure subroutine add_layer(thickness, vp, vs, density, n, k, c2, inverse_c4, zxx, zxz, zzz, secular, modes)
      real(wp), value :: thickness, vp, vs, density
      integer, intent(in) :: n
      real(wp), intent(in), dimension(n) :: k, c2, inverse_c4
      real(wp), intent(inout), dimension(n) :: zxx, zxz, zzz, secular, modes
      real(wp), dimension(BLOCK, 2) :: nu2, nu, remainder, c, s
      real(wp) :: layer(BLOCK, 6), slow(2), half_cycles, poles, determinant
      type(wave_terms) :: p_wave, s_wave
      type(symmetric) :: a, b, z, pivot
      integer :: j, w

      slow = 1/[vp, vs]**2
      do w = 1, 2
         do j = 1, n
            nu2(j, w) = 1 - c2(j)*slow(w)
            call reduce_phase(nu2(j, w), k(j)*(thickness/2), nu(j, w), half_cycles, remainder(j, w))
            modes(j) = modes(j) + 2*half_cycles - merge(1.0_wp, 0.0_wp, remainder(j, w) < 0)
         end do
      end do
      do w = 1, 2
         do j = 1, n
            call hyperbolic(nu2(j, w), nu(j, w), remainder(j, w), c(j, w), s(j, w))
         end do
      end do
      do j = 1, n
         p_wave = wave_terms(nu2(j, 1), c(j, 1), s(j, 1), 0, 0)
         s_wave = wave_terms(nu2(j, 2), c(j, 2), s(j, 2), 0, 0)
         call layer_stiffness(p_wave, s_wave, density*c2(j), 2*density*vs**2, a, b, poles)
         layer(j, 1) = a%xx
         layer(j, 2) = a%xz
         layer(j, 3) = a%zz
         layer(j, 4) = b%xx
         layer(j, 5) = b%xz
         layer(j, 6) = b%zz
         secular(j) = secular(j)*(poles*inverse_c4(j)/(density**2*squared_norm(p_wave)*squared_norm(s_wave)))
         ! Clamped modes are those of the layer with sliding faces, less the ones that holding the faces removes.
         modes(j) = modes(j) + merge(1.0_wp, 0.0_wp, nu2(j, 1) < 0) - merge(1.0_wp, 0.0_wp, a%xx < 0) &
                    - merge(1.0_wp, 0.0_wp, b%xx < 0)
      end do
      do j = 1, n
         z = symmetric(zxx(j), zxz(j), zzz(j))
         call condense(symmetric(layer(j, 1), layer(j, 2), layer(j, 3)), &
                       symmetric(layer(j, 4), layer(j, 5), layer(j, 6)), z, pivot, determinant)
         zxx(j) = z%xx
         zxz(j) = z%xz
         zzz(j) = z%zz
         secular(j) = secular(j)*determinant
         modes(j) = modes(j) + negative_eigenvalues(pivot%xx, determinant)
      end do
   end subroutine add_layer

   !> The same for Love waves, which do not depend on the water.
   pure subroutine love_sweep(model, n, omega, c, bottom, secular, level, modes, compliance)
      type(layered_model), intent(in) :: model
      integer, intent(in) :: n
      real(wp), intent(in) :: omega(n), c(n)
      integer, intent(in) :: bottom(n)
      real(wp), intent(out) :: secular(n)
      integer, intent(out) :: level(n)
      real(wp), intent(out) :: modes(n)
      real(wp), intent(out), optional :: compliance(BLOCK, 2)
      real(wp), dimension(BLOCK) :: k, z
      real(wp) :: half, slow, rigidity, even, odd, pivot
      type(wave_terms) :: s
      integer :: i, j

      k(:n) = omega/c
      z(:n) = 1
      secular = 1
      modes = 0
      level = 0
      do i = maxval(bottom) - 1, 0, -1
         do j = 1, n  ! a trial that was swept along from deeper down starts afresh at its own bottom
            if (bottom(j) /= i + 1) cycle
            z(j) = model%density(i + 1)*model%vs(i + 1)**2*sqrt(max(1 - (c(j)/model%vs(i + 1))**2, 0.0_wp))
            secular(j) = 1
            modes(j) = 0
            level(j) = 0
         end do
         if (i == 0) exit
         if (mod(i, 8) == 0) call keep_in_range(n, secular, level)
         if (model%thickness(i) <= 0) cycle
         half = model%thickness(i)/2
         slow = 1/model%vs(i)**2
         rigidity = model%density(i)*model%vs(i)**2
         !GCC$ ivdep
         do j = 1, n
            s = make_wave_terms(1 - c(j)**2*slow, k(j)*half)
            even = rigidity*(s%c**2 + s%nu2*s%s**2)
            odd = 2*s%c*s%s
            pivot = even + z(j)*odd
            z(j) = (rigidity**2*s%nu2*odd + z(j)*even)/pivot
            secular(j) = secular(j)*(pivot/(rigidity*squared_norm(s)))
            modes(j) = modes(j) + s%quarter_cycles + merge(1.0_wp, 0.0_wp, pivot*odd < 0)
         end do
      end do
      secular = abs(secular*z(:n))
      modes = modes + merge(1.0_wp, 0.0_wp, z(:n) < 0)
      if (.not. present(compliance)) return
      compliance(:n, 1) = 1/sign(max(abs(z(:n)), 1/LEVEL_STEP), z(:n))
      compliance(:n, 2) = 0
   end subroutine love_sweep

   pure subroutine keep_in_range(n, secular, level)
      integer, intent(in) :: n
      real(wp), intent(inout) :: secular(n)
      integer, intent(inout) :: level(n)
      integer :: j, shift
      do j = 1, n
         shift = merge(1, 0, abs(secular(j)) > LEVEL_STEP) - merge(1, 0, abs(secular(j)) < 1/LEVEL_STEP)
         secular(j) = secular(j)*merge(1/LEVEL_STEP, merge(LEVEL_STEP, 1.0_wp, shift < 0), shift > 0)
         level(j) = level(j) + shift
      end do
   end subroutine keep_in_range

end module stiffness
