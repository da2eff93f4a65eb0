!> One column's step: finding its arrays in the subdomain, and adding its terms at the seafloor.
module columns
   use, intrinsic :: iso_fortran_env, only: int64
   use cells, only: horizontal_stencil_t, step_stresses, step_velocities
   use constants, only: LANES
   use layout, only: sp, NEAR, FAR, VELOCITY, STRESS_Y, STRESS_REST, FACE, CENTRE, STRAIN_PASS, FORCE_PASS, &
                     DT_OVER_SPACING, PML_DECAY, PML_GAIN, SPONGE, axis_t, subdomain_t, prefetch
   implicit none (type, external)
   private
   public :: update_stress, update_velocity

contains

   !> Step the stresses of column (i, j). `corrections` and `by_depth` are scratch, and zero where not written here.
   subroutine update_stress(domain, i, j, corrections, by_depth)
      type(subdomain_t), intent(in) :: domain
      integer, intent(in) :: i, j
      real(sp), intent(inout) :: corrections(0:9*LANES*domain%groups - 1), by_depth(LANES, 0:domain%groups + 1, 3)
      integer(int64) :: all_v(2), v(2), s_y(2), s_rest(2)  ! first and last places in the field
      logical :: corrected

      all_v = field_range(domain, -1, -1, VELOCITY, VELOCITY)
      v = field_range(domain, i, j, VELOCITY)
      s_y = field_range(domain, i, j, STRESS_Y)
      s_rest = field_range(domain, i, j, STRESS_REST)
      call order_by_depth(domain%groups, domain%field(v(1):v(2)), 1, domain%field(v(1):v(2)), 2, 3, by_depth)
      call add_seafloor_terms(domain, STRAIN_PASS, i, j, corrections, corrected)
      associate (first => domain%lossy_groups(1, i, j), count => domain%lossy_groups(2, i, j), &
                 place => domain%lossy_groups(3, i, j))
         call step_stresses(domain%groups, domain%nx, domain%ny, i, j, domain%field(all_v(1):all_v(2)), &
                            domain%material(:, i, j), corrected, corrections, by_depth, &
                            domain%stencil_index(:, domain%column_kind(i, j)), size(domain%stencils, 2), &
                            domain%stencils(:, :, STRAIN_PASS), &
                            horizontal_stencil(domain%axes(1), 1, i, CENTRE), &
                            horizontal_stencil(domain%axes(2), 2, j, CENTRE), &
                            domain%axes(3)%coefficients, first_pml_group(domain), &
                            domain%axes(1)%pml_memory(:, max(domain%axes(1)%pml_slot(i), 1), j, STRAIN_PASS), &
                            domain%axes(2)%pml_memory(:, i, max(domain%axes(2)%pml_slot(j), 1), STRAIN_PASS), &
                            domain%axes(3)%pml_memory(:, i, j, STRAIN_PASS), &
                            1 - domain%axes(1)%coefficients(i, SPONGE)*domain%axes(2)%coefficients(j, SPONGE), &
                            domain%bodies, domain%zener, first, first + count - 1, &
                            domain%zener_memory(:, place:place + count - 1), &
                            domain%field(s_y(1):s_y(2)), domain%field(s_rest(1):s_rest(2)))
      end associate
      if (corrected) call clear_seafloor_terms(domain, STRAIN_PASS, i, j, corrections)
   end subroutine update_stress

   !> Step the velocities of column (i, j), with the same scratch.
   subroutine update_velocity(domain, i, j, corrections, by_depth)
      type(subdomain_t), intent(in) :: domain
      integer, intent(in) :: i, j
      real(sp), intent(inout) :: corrections(0:9*LANES*domain%groups - 1), by_depth(LANES, 0:domain%groups + 1, 3)
      integer(int64) :: all_s(2), v(2), s_y(2), s_rest(2)  ! first and last places in the field
      logical :: corrected

      all_s = field_range(domain, -1, -1, STRESS_Y, STRESS_REST)
      v = field_range(domain, i, j, VELOCITY)
      s_y = field_range(domain, i, j, STRESS_Y)
      s_rest = field_range(domain, i, j, STRESS_REST)
      call order_by_depth(domain%groups, domain%field(s_rest(1):s_rest(2)), 2, domain%field(s_y(1):s_y(2)), 3, 3, &
                          by_depth)
      call add_seafloor_terms(domain, FORCE_PASS, i, j, corrections, corrected)
      call step_velocities(domain%groups, domain%nx, domain%ny, i, j, domain%field(all_s(1):all_s(2)), &
                           domain%material(:, i, j), corrected, corrections, by_depth, &
                           domain%stencil_index(:, domain%column_kind(i, j)), size(domain%stencils, 2), &
                           domain%stencils(:, :, FORCE_PASS), &
                           horizontal_stencil(domain%axes(1), 1, i, FACE), &
                           horizontal_stencil(domain%axes(2), 2, j, FACE), &
                           domain%axes(3)%coefficients, first_pml_group(domain), &
                           domain%axes(1)%pml_memory(:, max(domain%axes(1)%pml_slot(i), 1), j, FORCE_PASS), &
                           domain%axes(2)%pml_memory(:, i, max(domain%axes(2)%pml_slot(j), 1), FORCE_PASS), &
                           domain%axes(3)%pml_memory(:, i, j, FORCE_PASS), &
                           1 - domain%axes(1)%coefficients(i, SPONGE)*domain%axes(2)%coefficients(j, SPONGE), &
                           domain%field(v(1):v(2)))
      if (corrected) call clear_seafloor_terms(domain, FORCE_PASS, i, j, corrections)
   end subroutine update_velocity

   !> The first and last place in the field of a column's triple, or of all from there to the end of triple `last`.
   pure function field_range(domain, i, j, triple, last) result(places)
      type(subdomain_t), intent(in) :: domain
      integer, intent(in) :: i, j, triple
      integer, intent(in), optional :: last
      integer(int64) :: places(2), column

      column = 3*LANES*domain%groups
      places(1) = column*(i + 1 + (domain%nx + 4)*(j + 1 + (domain%ny + 4_int64)*(triple - 1)))
      places(2) = places(1) + column - 1
      if (present(last)) places(2) = column*(domain%nx + 4)*(domain%ny + 4)*last - 1
   end function field_range

   !> The stencil and the PML along one horizontal axis, at one cell. The derivative of the `component` that points
   !> along this axis falls at `node`, FACE or CENTRE, and those of the other two fall at the other kind of node.
   pure type(horizontal_stencil_t) function horizontal_stencil(axis, component, cell, node) result(stencil)
      type(axis_t), intent(in) :: axis
      integer, intent(in) :: component, cell, node

      stencil%near = NEAR*axis%coefficients(cell, DT_OVER_SPACING)
      stencil%far = FAR*axis%coefficients(cell, DT_OVER_SPACING)
      stencil%absorbs = axis%pml_slot(cell) > 0
      stencil%decay = axis%coefficients(cell, PML_DECAY + 1 - node)
      stencil%gain = axis%coefficients(cell, PML_GAIN + 1 - node)
      stencil%decay(component) = axis%coefficients(cell, PML_DECAY + node)
      stencil%gain(component) = axis%coefficients(cell, PML_GAIN + node)
   end function horizontal_stencil

   !> The first group of rows that the bottom's PML reaches.
   pure integer function first_pml_group(domain)
      type(subdomain_t), intent(in) :: domain
      first_pml_group = domain%groups - size(domain%axes(3)%pml_memory, 1)/(3*LANES) + 1
   end function first_pml_group

   !> Put three variables in order of depth: the first and the third from one triple, and the second from another.
   pure subroutine order_by_depth(groups, triple, first, other_triple, second, third, by_depth)
      integer, value :: groups, first, second, third
      real(sp), intent(in) :: triple(LANES, 3, groups), other_triple(LANES, 3, groups)
      real(sp), intent(inout) :: by_depth(LANES, 0:groups + 1, 3)
      integer :: g

      do g = 1, groups
         by_depth(:, g, 1) = triple(:, first, g)
         by_depth(:, g, 2) = other_triple(:, second, g)
         by_depth(:, g, 3) = triple(:, third, g)
      end do
   end subroutine order_by_depth

   !> Sum what a sloping seafloor adds to the column's horizontal derivatives. `corrected` says if it adds anything.
   subroutine add_seafloor_terms(domain, pass, i, j, corrections, corrected)
      type(subdomain_t), intent(in) :: domain
      integer, intent(in) :: pass, i, j
      real(sp), intent(inout) :: corrections(0:9*LANES*domain%groups - 1)
      logical, intent(out) :: corrected
      integer :: n

      call prefetch(domain%axes(3)%pml_memory(1, i, j, pass), 4*size(domain%axes(3)%pml_memory, 1))
      n = domain%term_range(1, pass, i, j)
      corrected = n <= domain%term_range(2, pass, i, j)
      if (.not. corrected) return
      call prefetch(domain%term_target(n), 64)
      call prefetch(domain%term_source(n), 128)
      call prefetch(domain%term_weight(n), 64)
      do n = domain%term_range(1, pass, i, j), domain%term_range(2, pass, i, j)
         corrections(domain%term_target(n)) = corrections(domain%term_target(n)) &
                                              + domain%term_weight(n)*domain%field(domain%term_source(n))
      end do
   end subroutine add_seafloor_terms

   !> Leave the scratch at zero for the next column.
   pure subroutine clear_seafloor_terms(domain, pass, i, j, corrections)
      type(subdomain_t), intent(in) :: domain
      integer, intent(in) :: pass, i, j
      real(sp), intent(inout) :: corrections(0:9*LANES*domain%groups - 1)
      integer :: n

      do n = domain%term_range(1, pass, i, j), domain%term_range(2, pass, i, j)
         corrections(domain%term_target(n)) = 0
      end do
   end subroutine clear_seafloor_terms

end module columns
