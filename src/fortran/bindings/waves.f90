!> f2py's view of the forward kernels.
!>
!> A batch of layered models is a group of three arguments, which a ModelBatch keeps ready:
!>    table             (row, field, model), of solid rows from the top down. The fields are thickness in km, Vp and
!>                      Vs in km/s and density in g/cm3, and then any others, such as Qp and Qs.
!>    rows              how many rows each model uses. Its last is the half-space.
!>    water_and_radius  the water's depth in km (0 on land), Vp in km/s and density in g/cm3; then the planet's radius
!>                      in km for Earth flattening, or 0 for none.
!> The result for a model that is not physically possible is NaN.
module waves
   use, intrinsic :: iso_fortran_env, only: real64
   implicit none (type, external)
   private
   public :: frequencies, phase_curve, dispersion, modes_in_range, sensitivity, spectra

contains

   !> Check periods and turn them into angular frequencies. For a short list NumPy would take longer over this than
   !> the kernel takes over the curve.
   subroutine frequencies(n, period, shortest, longest, omega, first_outside)
      use constants, only: PI
      !f2py intent(hide) :: n
      integer, intent(in) :: n                       !! periods
      real(real64), intent(in) :: period(n)          !! s
      real(real64), intent(in) :: shortest, longest  !! the periods allowed, s
      real(real64), intent(out) :: omega(n)          !! rad/s
      integer, intent(out) :: first_outside          !! the index from 1 of the first period not allowed; 0 if none
      omega = 2*PI/period
      first_outside = findloc(period >= shortest .and. period <= longest, .false., 1)
   end subroutine frequencies

   !> One mode's phase velocity for a batch of one model, with no guess. It is `dispersion` with few arguments, since
   !> f2py would take as long to convert the others as the kernel takes over a short curve.
   subroutine phase_curve(max_rows, n_fields, n, table, rows, water_and_radius, wave, mode, omega, curve)
      use constants, only: NAN
      use layers, only: layered_model, load_model
      use surface_waves, only: mode_curve, PHASE_VELOCITY
      !f2py threadsafe
      !f2py intent(hide) :: max_rows, n_fields, n
      integer, intent(in) :: max_rows, n_fields                 !! the extents of `table`
      real(real64), intent(in) :: table(max_rows, n_fields, 1)  !! the batch: see above
      integer, intent(in) :: rows(1)                            !! the batch: see above
      real(real64), intent(in) :: water_and_radius(4)           !! the batch: see above
      integer, intent(in) :: n               !! frequencies
      integer, intent(in) :: wave, mode      !! as for `dispersion`
      real(real64), intent(in) :: omega(n)   !! rad/s
      real(real64), intent(out) :: curve(n)  !! km/s; NaN where there is no such mode
      real(real64), parameter :: TOLERANCE = 1.0e-10_real64
      real(real64) :: no_guess(n)
      type(layered_model) :: model
      logical :: valid

      curve = NAN
      no_guess = 0
      call load_model(table(:, :, 1), rows(1), water_and_radius, model, valid)
      if (valid) call mode_curve(model, wave, 0, mode, omega, no_guess, TOLERANCE, PHASE_VELOCITY, curve)
   end subroutine phase_curve

   !> One quantity of one surface-wave mode, for every model of a batch.
   subroutine dispersion(max_rows, n_fields, n_models, n, table, rows, water_and_radius, wave, mode, omega, guess, &
                         tolerance, quantity, recorded, curves)
      use constants, only: NAN
      use layers, only: layered_model, load_model
      use surface_waves, only: mode_curve
      !f2py threadsafe
      !f2py intent(hide) :: max_rows, n_fields, n_models, n
      integer, intent(in) :: max_rows, n_fields, n_models              !! the extents of `table`
      real(real64), intent(in) :: table(max_rows, n_fields, n_models)  !! the batch: see above
      integer, intent(in) :: rows(n_models)                            !! the batch: see above
      real(real64), intent(in) :: water_and_radius(4)                  !! the batch: see above
      integer, intent(in) :: n               !! frequencies
      integer, intent(in) :: wave            !! 1 for Rayleigh, 2 for Love
      integer, intent(in) :: mode            !! 0 is the fundamental
      real(real64), intent(in) :: omega(n)   !! rad/s
      real(real64), intent(in) :: guess(n)   !! of the phase velocity, km/s; 0 for none
      real(real64), intent(in) :: tolerance  !! on the phase velocity, relative
      integer, intent(in) :: quantity        !! 1 phase velocity, 2 group velocity, 3 ellipticity, 4 admittance
      integer, intent(in) :: recorded        !! 1 any motion, 2 horizontal, 3 vertical, 4 pressure: only modes that
                                             !! show in it are numbered. With 0, all are
      real(real64), intent(out) :: curves(n, n_models)  !! km/s, a ratio or km/GPa; NaN where there is no such mode
      type(layered_model) :: model
      logical :: valid
      integer :: i

      do i = 1, n_models
         call load_model(table(:, :, i), rows(i), water_and_radius, model, valid)
         if (valid) then
            call mode_curve(model, wave, recorded, mode, omega, guess, tolerance, quantity, curves(:, i))
         else
            curves(:, i) = NAN
         end if
      end do
   end subroutine dispersion

   !> Every observable mode within a range of phase velocity, for every model of a batch.
   subroutine modes_in_range(max_rows, n_fields, n_models, n, table, rows, water_and_radius, wave, recorded, omega, &
                             limits, max_modes, properties, slower)
      use all_modes, only: find_all_modes
      use constants, only: NAN
      use layers, only: layered_model, load_model
      !f2py threadsafe
      !f2py intent(hide) :: max_rows, n_fields, n_models, n
      integer, intent(in) :: max_rows, n_fields, n_models              !! the extents of `table`
      real(real64), intent(in) :: table(max_rows, n_fields, n_models)  !! the batch: see above
      integer, intent(in) :: rows(n_models)                            !! the batch: see above
      real(real64), intent(in) :: water_and_radius(4)                  !! the batch: see above
      integer, intent(in) :: n               !! frequencies
      integer, intent(in) :: wave, recorded  !! as for `dispersion`
      real(real64), intent(in) :: omega(n)   !! rad/s
      real(real64), intent(in) :: limits(2, n)  !! the slowest and the fastest phase velocity, km/s
      integer, intent(in) :: max_modes       !! the slowest so many are found
      !> The phase and group velocity in km/s, and the visibility; NaN after the last mode
      real(real64), intent(out) :: properties(max_modes, n, n_models, 3)
      integer, intent(out) :: slower(n, n_models)  !! how many modes lie below the range; -1 for an impossible model
      type(layered_model) :: model
      logical :: valid
      integer :: i

      do i = 1, n_models
         call load_model(table(:, :, i), rows(i), water_and_radius, model, valid)
         if (valid) then
            call find_all_modes(model, wave, recorded, omega, limits, properties(:, :, i, 1), properties(:, :, i, 2), &
                                properties(:, :, i, 3), slower(:, i))
         else
            properties(:, :, i, :) = NAN
            slower(:, i) = -1
         end if
      end do
   end subroutine modes_in_range

   !> The derivatives of one mode's phase velocity and its motion, for a batch of one model that uses all its rows.
   subroutine sensitivity(max_rows, n_fields, n, table, rows, water_and_radius, wave, omega, c, within_reach, &
                          derivatives, by_water_depth, motion)
      use constants, only: NAN
      use layers, only: layered_model, load_model, upper_rows
      use penetration_depth, only: reachable_bottom
      use phase_derivatives, only: mode_derivatives
      !f2py threadsafe
      !f2py intent(hide) :: max_rows, n_fields, n
      integer, intent(in) :: max_rows, n_fields                 !! the extents of `table`
      real(real64), intent(in) :: table(max_rows, n_fields, 1)  !! the batch: see above
      integer, intent(in) :: rows(1)                            !! the batch: see above
      real(real64), intent(in) :: water_and_radius(4)           !! the batch: see above
      integer, intent(in) :: n                                  !! frequencies
      integer, intent(in) :: wave                               !! 1 for Rayleigh, 2 for Love
      real(real64), intent(in) :: omega(n)                      !! rad/s
      real(real64), intent(in) :: c(n)                          !! the mode's phase velocity, km/s, or NaN
      logical, intent(in) :: within_reach                       !! leave out slow rows that the wave cannot reach
      real(real64), intent(out) :: derivatives(max_rows, 4, n)  !! of c, by thickness, Vp, Vs and density
      real(real64), intent(out) :: by_water_depth(n)            !! of c, 1/s
      real(real64), intent(out) :: motion(2, max_rows, n)       !! horizontal and vertical, at the top of each row
      type(layered_model) :: model
      logical :: valid
      integer :: j, last

      call load_model(table(:, :, 1), rows(1), water_and_radius, model, valid)
      do j = 1, n
         last = merge(max_rows, 0, valid .and. rows(1) == max_rows .and. c(j) > 0)
         if (within_reach .and. last > 0) last = reachable_bottom(model, omega(j), c(j), huge(c))
         if (last == max_rows) then
            call mode_derivatives(model, wave, omega(j), c(j), derivatives(:, :, j), by_water_depth(j), motion(:, :, j))
         else if (last > 0) then
            derivatives(:, :, j) = 0
            motion(:, :, j) = 0
            call mode_derivatives(upper_rows(model, last), wave, omega(j), c(j), derivatives(:last, :, j), &
                                  by_water_depth(j), motion(:, :last, j))
         else
            derivatives(:, :, j) = NAN
            by_water_depth(j) = NAN
            motion(:, :, j) = NAN
         end if
      end do
   end subroutine sensitivity

   !> The filtered spectrum of one plane-wave trace, for every model of a batch. Its settings are grouped by type,
   !> since f2py converts each argument at every call.
   subroutine spectra(max_rows, n_fields, n_models, n, table, rows, water_and_radius, codes, parameters, filters, &
                      n_bins, spectrum)
      use constants, only: COMPLEX_NAN
      use layers, only: layered_model, load_model
      use plane_waves, only: trace_request, trace_spectrum
      !f2py threadsafe
      !f2py intent(hide) :: max_rows, n_fields, n_models, n
      !f2py check(n_bins >= n) :: n_bins
      !f2py depend(n) :: n_bins
      integer, intent(in) :: max_rows, n_fields, n_models              !! the extents of `table`
      real(real64), intent(in) :: table(max_rows, n_fields, n_models)  !! the batch: see above
      integer, intent(in) :: rows(n_models)                            !! the batch: see above
      real(real64), intent(in) :: water_and_radius(4)                  !! the batch: see above
      integer, intent(in) :: n                      !! frequencies to compute
      integer, intent(in) :: codes(4)               !! 1: the incident wave, 1 for P or 2 for S
                                                    !! 2: the trace, 1 radial, 2 vertical or 3 their ratio
                                                    !! 3: 1 to scale the filtered direct wave to 1 at time zero, or 0
                                                    !! 4: the field of Qp, which Qs follows, or 0 if elastic
      real(real64), intent(in) :: parameters(8)     !! 1: the horizontal slowness, s/km
                                                    !! 2, 3: step and damping in rad/s; omega = j step - i damping
                                                    !! 4: a ratio's water level, as a fraction of the peak power
                                                    !! 5 to 8: the matrix that rotates the components, by columns
      complex(real64), intent(in) :: filters(n, 3)  !! column 1: the filter and time shift of the result
                                                    !! column 2: weights that sum a spectrum to its value at time zero
                                                    !! column 3: the filter of a ratio's denominator
      integer, intent(in) :: n_bins                 !! frequencies in the result, at least n
      complex(real64), intent(out) :: spectrum(n_bins, n_models)  !! zero after the first n; NaN if no wave arrives
      type(layered_model) :: model
      type(trace_request) :: request
      logical :: valid
      integer :: i, qp_field

      request = trace_request(incident=codes(1), trace=codes(2), unit_direct=codes(3) /= 0, slowness=parameters(1), &
                              step=parameters(2), damping=parameters(3), water_level=parameters(4), &
                              rotation=reshape(parameters(5:8), [2, 2]))
      qp_field = codes(4)
      do i = 1, n_models
         call load_model(table(:, :, i), rows(i), water_and_radius, model, valid)
         spectrum(n + 1:, i) = 0
         if (valid) then
            call trace_spectrum(model, table(:, max(qp_field, 1):merge(qp_field + 1, 0, qp_field > 0), i), request, &
                                filters(:, 1), filters(:, 2), filters(:, 3), spectrum(:n, i))
         else
            spectrum(:n, i) = COMPLEX_NAN
         end if
      end do
   end subroutine spectra

end module waves
