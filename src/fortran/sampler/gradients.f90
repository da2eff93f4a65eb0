!> Layers whose Vs changes linearly with depth, as the thin uniform sublayers that forward models take.
!>
!> Such a layer is sampled by its gradient k and by the velocity that gives its S travel time t. Then ln Vs rises
!> linearly with travel time, by k t in all. So moves that keep travel times still do, whatever the gradient.
module gradients
   use constants, only: wp
   use layers, only: THICKNESS_FIELD, VS_FIELD
   implicit none (type, external)
   private
   public :: gradient_of, steepness_penalty, slowness_contrast, face_velocities, extend_gradient
   public :: count_sublayers, divide_layer

   real(wp), parameter :: LONGEST_CROSSING = 0.1_wp   !! s; a staircase of such steps resonates only from 5 Hz up
   real(wp), parameter :: NEGLIGIBLE_STEP = 0.004_wp  !! in ln Vs
   real(wp), parameter :: FASTEST_GRADED = 3.3_wp     !! km/s
   real(wp), parameter :: LARGEST_CHANGE = 5          !! of ln Vs across a layer
   real(wp), parameter :: USUAL_CHANGE = 2.8_wp, CHANGE_SCATTER = 0.25_wp  !! as from 60 m/s to 1 km/s

contains

   !> The gradient in 1/s, from the number that is sampled uniformly. The cube makes most gradients slight.
   !> They fade out in the lower crust, where they are weak, and where too few sublayers would pass for interfaces.
   !> None is quite zero, since sublayers are told from layers by their equal gradients.
   elemental real(wp) function gradient_of(sampled, vs)
      real(wp), intent(in) :: sampled
      real(wp), intent(in) :: vs  !! of the layer, km/s
      gradient_of = 4*sampled**3*max(1 - (vs/FASTEST_GRADED)**2, 1.0e-6_wp)
   end function gradient_of

   elemental real(wp) function log_change(thickness, vs, gradient)
      real(wp), intent(in) :: thickness, vs, gradient
      log_change = max(-LARGEST_CHANGE, min(gradient*thickness/vs, LARGEST_CHANGE))
   end function log_change

   !> What the log prior loses for layers whose Vs rises more than compaction is seen to raise it in one unit.
   pure real(wp) function steepness_penalty(z, values) result(penalty)
      real(wp), intent(in) :: z(:)          !! the layers' boundaries, km
      real(wp), intent(in) :: values(:, :)  !! (unknown, layer), from Vs to the sampled gradient
      real(wp) :: change
      integer :: i

      penalty = 0
      do i = 1, size(z) - 1
         change = gradient_of(values(size(values, 1), i), values(1, i))*(z(i + 1) - z(i))/values(1, i)
         penalty = penalty + (max(change - USUAL_CHANGE, 0.0_wp)/CHANGE_SCATTER)**2/2
      end do
   end function steepness_penalty

   !> The mean slowness of a layer's upper part less that of its lower part, in s/km.
   pure real(wp) function slowness_contrast(thickness, vs, gradient, upper_fraction)
      real(wp), intent(in) :: thickness, vs, gradient
      real(wp), intent(in) :: upper_fraction  !! of the thickness
      real(wp) :: change, upper_time_fraction

      change = log_change(thickness, vs, gradient)
      slowness_contrast = 0
      if (abs(change) < 1.0e-6_wp .or. upper_fraction*(1 - upper_fraction) < 1.0e-9_wp) return
      upper_time_fraction = log(1 + upper_fraction*(exp(change) - 1))/change
      slowness_contrast = (upper_time_fraction/upper_fraction - (1 - upper_time_fraction)/(1 - upper_fraction))/vs
   end function slowness_contrast

   !> A layer's Vs at its top and at its base, in km/s.
   pure function face_velocities(thickness, vs, gradient) result(faces)
      real(wp), intent(in) :: thickness, vs, gradient
      real(wp) :: faces(2), change

      change = log_change(thickness, vs, gradient)
      faces(1) = vs*(1 - change/2)
      if (abs(change) > 1.0e-5_wp) faces(1) = vs*change/(exp(change) - 1)
      faces(2) = faces(1) + vs*change
   end function face_velocities

   !> Give a layer a new thickness by moving one face, so that Vs stays as it was at every depth that it keeps.
   pure subroutine extend_gradient(thickness, new_thickness, moves_base, vs, sampled, jacobian, possible)
      real(wp), intent(in) :: thickness, new_thickness  !! km
      logical, intent(in) :: moves_base                 !! or else the top
      real(wp), intent(inout) :: vs, sampled            !! see gradient_of
      real(wp), intent(inout) :: jacobian               !! is multiplied by that of this change
      logical, intent(out) :: possible
      real(wp) :: gradient, faces(2), rise, new_vs, factor

      gradient = merge(1, -1, moves_base)*gradient_of(sampled, vs)  ! away from the face that stays
      faces = face_velocities(thickness, vs, gradient)
      rise = gradient*new_thickness/faces(1)
      possible = new_thickness > 0 .and. abs(gradient*thickness/vs) < LARGEST_CHANGE .and. &
                 rise > exp(-LARGEST_CHANGE) - 1 .and. rise < exp(LARGEST_CHANGE) - 1
      if (.not. possible) return
      new_vs = faces(1)*(1 + rise/2)
      if (abs(rise) > 1.0e-5_wp) new_vs = faces(1)*rise/log(1 + rise)
      factor = (gradient_of(1.0_wp, vs)/gradient_of(1.0_wp, new_vs))**(1/3.0_wp)
      jacobian = jacobian*factor*(new_vs/vs)**2*faces(2)/(faces(1)*(1 + rise))
      sampled = sampled*factor
      vs = new_vs
   end subroutine extend_gradient

   !> How many sublayers each layer gets, so that they add at most `spare_rows` to the model.
   pure subroutine count_sublayers(table, spare_rows, counts)
      real(wp), intent(in), contiguous :: table(:, :)  !! (row, field), with the gradient as its last field
      integer, intent(in) :: spare_rows
      integer, intent(out), contiguous :: counts(:)    !! (layer)
      real(wp) :: crossing
      integer :: i, added

      do i = 1, size(counts)
         crossing = table(i, THICKNESS_FIELD)/table(i, VS_FIELD)
         counts(i) = int(min(crossing/LONGEST_CROSSING, abs(table(i, size(table, 2)))*crossing/NEGLIGIBLE_STEP, &
                             real(spare_rows, wp)))
      end do
      added = sum(counts)
      if (added > spare_rows) counts = counts*spare_rows/added
      counts = counts + 1
   end subroutine count_sublayers

   !> Write one layer's sublayers, of equal travel time, into rows first to last. Only their Vs and thickness differ.
   pure subroutine divide_layer(table, layer, first, last, least_vs)
      real(wp), intent(inout), contiguous :: table(:, :)
      integer, intent(in) :: layer, first, last  !! first is at least layer
      real(wp), intent(in) :: least_vs           !! km/s; a gradient levels off here, and the travel time is kept
      real(wp) :: thickness, vs, ratio, relative, total
      integer :: row, field

      thickness = table(layer, THICKNESS_FIELD)
      vs = table(layer, VS_FIELD)
      do field = 1, size(table, 2)
         relative = table(layer, field)
         table(first:last, field) = relative
      end do
      if (first == last) return
      ratio = exp(log_change(thickness, vs, table(first, size(table, 2)))/(last - first + 1))
      relative = 1
      total = 0
      do row = first, last
         table(row, VS_FIELD) = relative
         total = total + relative
         relative = relative*ratio
      end do
      table(first:last, VS_FIELD) = max(table(first:last, VS_FIELD), least_vs*total/(vs*(last - first + 1)))
      total = sum(table(first:last, VS_FIELD))
      do row = first, last
         table(row, THICKNESS_FIELD) = table(row, VS_FIELD)*(thickness/total)
         table(row, VS_FIELD) = table(row, VS_FIELD)*(vs*(last - first + 1)/total)
      end do
   end subroutine divide_layer

end module gradients
