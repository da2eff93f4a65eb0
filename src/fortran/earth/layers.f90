!> One layered model, taken from a batch's table and flattened on request.
module layers
   use constants, only: wp
   implicit none (type, external)
   private
   public :: layered_model, load_model, upper_rows, THICKNESS_FIELD, VP_FIELD, VS_FIELD, DENSITY_FIELD

   !> A model's table is (row, field). These four fields come first; any others follow.
   integer, parameter :: THICKNESS_FIELD = 1, VP_FIELD = 2, VS_FIELD = 3, DENSITY_FIELD = 4

   type :: layered_model
      integer :: rows = 0                                !! solid rows; the last is the half-space
      real(wp), allocatable :: thickness(:)              !! km
      real(wp), allocatable :: vp(:), vs(:)              !! km/s
      real(wp), allocatable :: density(:)                !! g/cm3
      real(wp) :: water_depth = 0, water_vp = 1, water_density = 1
   end type layered_model

contains

   !> Fill `model` from the first `rows` rows of a table, keeping its storage from one call to the next.
   pure subroutine load_model(table, rows, water_and_radius, model, valid)
      real(wp), intent(in), contiguous :: table(:, :)
      integer, intent(in) :: rows
      !> The water's depth (km), Vp (km/s) and density (g/cm3); then the planet's radius in km, or 0 if flat
      real(wp), intent(in) :: water_and_radius(4)
      type(layered_model), intent(inout) :: model
      logical, intent(out) :: valid       !! false for a model that no solid could have, NaN included
      integer :: capacity, i, faults

      capacity = size(table, 1)
      valid = rows >= 1 .and. rows <= capacity .and. size(table, 2) >= DENSITY_FIELD
      if (.not. valid) return
      if (.not. allocated(model%vp)) then
         allocate (model%thickness(capacity), model%vp(capacity), model%vs(capacity), model%density(capacity))
      end if
      model%rows = rows
      faults = 0
      do i = 1, rows
         model%thickness(i) = table(i, THICKNESS_FIELD)
         model%vp(i) = table(i, VP_FIELD)
         model%vs(i) = table(i, VS_FIELD)
         model%density(i) = table(i, DENSITY_FIELD)
         faults = faults + merge(0, 1, model%thickness(i) >= 0) + merge(0, 1, model%vs(i) > 0) &
                  + merge(0, 1, model%vp(i) > model%vs(i)) + merge(0, 1, model%density(i) > 0)
      end do
      model%thickness(rows) = 0
      model%water_depth = water_and_radius(1)
      model%water_vp = water_and_radius(2)
      model%water_density = water_and_radius(3)
      valid = faults == 0
      if (valid .and. water_and_radius(4) > 0) call flatten(water_and_radius(4), model, valid)
   end subroutine load_model

   !> The same model with one of its rows as the half-space.
   pure type(layered_model) function upper_rows(model, rows) result(upper)
      type(layered_model), intent(in) :: model
      integer, intent(in) :: rows
      upper = model
      upper%rows = rows
      upper%thickness(rows) = 0
   end function upper_rows

   !> Earth flattening: a radius r moves to depth R ln(R/r). Velocities grow by R/r and density falls by r/R,
   !> with r at a layer's middle, or at the top of the half-space.
   pure subroutine flatten(radius, model, valid)
      real(wp), intent(in) :: radius
      type(layered_model), intent(inout) :: model
      logical, intent(out) :: valid
      real(wp) :: top, stretch
      integer :: i

      top = radius - model%water_depth
      valid = sum(model%thickness(:model%rows)) < top
      if (.not. valid) return
      stretch = radius/(radius - model%water_depth/2)
      model%water_depth = radius*log(radius/top)
      model%water_vp = model%water_vp*stretch
      model%water_density = model%water_density/stretch
      do i = 1, model%rows
         associate (bottom => top - model%thickness(i))
            stretch = 2*radius/(top + bottom)
            model%thickness(i) = radius*log(top/bottom)
            top = bottom
         end associate
         model%vp(i) = model%vp(i)*stretch
         model%vs(i) = model%vs(i)*stretch
         model%density(i) = model%density(i)/stretch
      end do
   end subroutine flatten

end module layers
