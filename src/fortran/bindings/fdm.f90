!> f2py's view of the 3-D solver. Python owns every array, and `layout` explains how they are arranged.
!>
!> Lengths are in km, times in s, densities in g/cm^3 and moduli in GPa. A row is a layer of cells, and a column is
!> the cells beneath one point. The number of rows is a multiple of LANES, which is 8. A size that is marked "hide" is
!> taken from the arrays, so Python does not pass it.
module fdm
   use, intrinsic :: iso_fortran_env, only: int32, int64, real32, real64
   implicit none (type, external)
   private
   public :: average_at_centres, average_at_sides, pack_pairs, bound_stresses, apply_mass_scaling, kinetic_energy
   public :: advance

contains

   !> The effective medium at the cells' centres, for columns that are given as uniform pieces.
   subroutine average_at_centres(n_pieces, n_columns, nz, top, pieces, medium)
      use averaging, only: average_centres
      !f2py threadsafe
      !f2py intent(hide) :: n_pieces, n_columns
      integer, intent(in) :: n_pieces   !! in each column
      integer, intent(in) :: n_columns  !! to average
      integer, intent(in) :: nz         !! rows of the grid
      real(real64), intent(in) :: top(n_pieces, n_columns)  !! of each piece, in rows below the top of the grid
      !> density, unrelaxed P modulus and rigidity, and the Zener bodies' strengths for P and for S
      real(real64), intent(in) :: pieces(n_pieces, n_columns, 5)
      !> c33, beta, bulk and mu as in `cells`; the strengths for P and for S; and the density of the face above
      real(real64), intent(out) :: medium(nz, 7, n_columns)
      integer :: i

      do i = 1, n_columns
         call average_centres(top(:, i), pieces(:, i, :), medium(:, :, i))
      end do
   end subroutine average_at_centres

   !> The same on the cells' sides and vertical edges, where horizontal velocities and shear stresses are.
   subroutine average_at_sides(n_pieces, n_columns, nz, top, pieces, medium)
      use averaging, only: average_sides
      !f2py threadsafe
      !f2py intent(hide) :: n_pieces, n_columns
      integer, intent(in) :: n_pieces   !! in each column
      integer, intent(in) :: n_columns  !! to average
      integer, intent(in) :: nz         !! rows of the grid
      real(real64), intent(in) :: top(n_pieces, n_columns)        !! of each piece, in rows below the top of the grid
      real(real64), intent(in) :: pieces(n_pieces, n_columns, 5)  !! as in `average_at_centres`
      !> density; rigidity and strength for vertical shear, at the edge above; and rigidity for horizontal shear
      real(real64), intent(out) :: medium(nz, 4, n_columns)
      integer :: i

      do i = 1, n_columns
         call average_sides(top(:, i), pieces(:, i, :), medium(:, :, i))
      end do
   end subroutine average_at_sides

   !> Pack two properties of each node into one word, with 12 significant bits each.
   subroutine pack_pairs(nz, n_columns, first, second, words)
      use cells, only: packed
      !f2py intent(hide) :: nz, n_columns
      integer, intent(in) :: nz         !! rows
      integer, intent(in) :: n_columns  !! to pack
      real(real32), intent(in) :: first(nz, n_columns)     !! for the high half; from 0 to 4000, in its own unit
      real(real32), intent(in) :: second(nz, n_columns)    !! for the low half, likewise
      integer(int32), intent(out) :: words(nz, n_columns)  !! the packed pairs

      words = packed(first, second)
   end subroutine pack_pairs

   !> The first step of mass scaling: the largest stresses that the motion described in `stability` can cause.
   subroutine bound_stresses(nz, ni, nj, material, work, dt_over_dx, dt_over_dy, dt_over_dz)
      use stability, only: worst_stresses
      !f2py threadsafe
      !f2py intent(hide) :: nz, ni, nj
      integer, intent(in) :: nz      !! rows
      integer, intent(in) :: ni, nj  !! columns along x and y, with the halo
      integer(int32), intent(in) :: material(7*nz, ni, nj)  !! packed, as in `cells`
      !> Entries 1-6 are xx, yy, zz, yz, xz and xy: on entry what the seafloor's terms add to the strains, and on exit
      !> the stresses. Entries 7-9 are left alone.
      real(real32), intent(inout) :: work(nz, 9, ni, nj)
      real(real32), intent(in) :: dt_over_dx, dt_over_dy  !! s/km
      real(real32), intent(in) :: dt_over_dz(nz, 2)       !! s/km, at faces and at centres

      call worst_stresses(nz, ni - 4, nj - 4, material, dt_over_dx, dt_over_dy, dt_over_dz, work)
   end subroutine bound_stresses

   !> The second step: raise the density of any node that is too light for the time step, and store buoyancies.
   subroutine apply_mass_scaling(nz, ni, nj, material, work, dt_over_dx, dt_over_dy, dt_over_dz, raised)
      use stability, only: scale_masses
      !f2py threadsafe
      !f2py intent(hide) :: nz, ni, nj
      integer, intent(in) :: nz      !! rows
      integer, intent(in) :: ni, nj  !! columns along x and y, with the halo
      integer(int32), intent(inout) :: material(7*nz, ni, nj)  !! packed: with densities on entry, buoyancies on exit
      !> The stresses from `bound_stresses`, and then what the seafloor's terms add to the forces along x, y and z.
      !> It is zero on exit, so that the wavefield can serve for it.
      real(real32), intent(inout) :: work(nz, 9, ni, nj)
      real(real32), intent(in) :: dt_over_dx, dt_over_dy  !! s/km
      real(real32), intent(in) :: dt_over_dz(nz, 2)       !! s/km, at faces and at centres
      integer(int64), intent(out) :: raised               !! nodes of rock or water that gained over a tenth

      call scale_masses(nz, ni - 4, nj - 4, material, dt_over_dx, dt_over_dy, dt_over_dz, work, raised)
   end subroutine apply_mass_scaling

   !> The kinetic energy of a subdomain, without its halo.
   subroutine kinetic_energy(nz, ni, nj, material, field, thickness, total, peak)
      use stability, only: sum_kinetic_energy
      !f2py threadsafe
      !f2py intent(hide) :: nz, ni, nj
      integer, intent(in) :: nz      !! rows
      integer, intent(in) :: ni, nj  !! columns along x and y, with the halo
      integer(int32), intent(in) :: material(7*nz, ni, nj)  !! packed, with buoyancies
      real(real32), intent(in) :: field(3*nz, ni, nj, 3)    !! the wavefield, of which only the velocities are read
      real(real32), intent(in) :: thickness(nz, 2)          !! km, of the rows at faces and at centres
      real(real64), intent(out) :: total  !! density*velocity**2*thickness/2, summed; times dx*dy it is the energy
      integer, intent(out) :: peak(3)     !! (row, i, j), from 1: the most energetic cell of the most energetic column

      call sum_kinetic_energy(nz, ni - 4, nj - 4, material, field, thickness, total, peak)
   end subroutine kinetic_energy

   !> One time step: of the stresses in one box of columns, and then of the velocities in another.
   !> An array's dimension of 2 is the pass: strain rates from velocities, and then forces from stresses.
   subroutine advance(nz, nx, ny, n_pml_x, n_pml_y, n_pml_z, bodies, n_per_group, n_lossy, n_terms, n_field, &
                      n_stencils, n_per_kind, n_kinds, &
                      axis_x, axis_y, axis_z, pml_slot_x, pml_slot_y, &
                      material, zener, lossy_groups, &
                      stencils, stencil_index, column_kind, term_range, term_target, term_source, term_weight, &
                      field, zener_memory, pml_memory_x, pml_memory_y, pml_memory_z, &
                      scratch, threads, stress_box, velocity_box)
      use constants, only: LANES
      use layout, only: axis_t, subdomain_t
      use stepping, only: sweep
      !f2py threadsafe
      !f2py intent(hide) :: nz, nx, ny, n_pml_x, n_pml_y, n_pml_z, bodies, n_per_group, n_lossy, n_terms, n_field
      !f2py intent(hide) :: n_stencils, n_per_kind, n_kinds, threads

      ! Sizes. Each is at least 1, since f2py takes no empty array.
      integer, intent(in) :: nz                !! rows
      integer, intent(in) :: nx, ny            !! the subdomain's columns along x and y, without the halo
      integer, intent(in) :: n_pml_x, n_pml_y  !! how many of those are in the PML
      integer, intent(in) :: n_pml_z           !! 3 for each row of the groups that the bottom's PML reaches
      integer, intent(in) :: bodies            !! Zener bodies
      integer, intent(in) :: n_per_group       !! memory variables of a group of rows: 6*LANES*bodies
      integer, intent(in) :: n_lossy           !! groups of rows that attenuate, in all columns together
      integer, intent(in) :: n_terms           !! terms at the seafloor
      integer(int64), intent(in) :: n_field    !! values of the wavefield: 9*nz*(nx + 4)*(ny + 4)
      integer, intent(in) :: n_stencils        !! distinct vertical stencils
      integer, intent(in) :: n_per_kind        !! 3 components for each group of rows
      integer, intent(in) :: n_kinds           !! kinds of column, which differ in their vertical stencils
      integer, intent(in) :: threads           !! OpenMP threads

      ! The grid and the absorber.
      !> For each cell along the axis: dt over the spacing (s/km), the PML's decay and its gain, each at the face and
      !> at the centre; and the sponge's factor. See `axis_t`.
      real(real32), intent(in), target :: axis_x(nx, 7), axis_y(ny, 7), axis_z(nz, 7)
      integer, intent(in), target :: pml_slot_x(nx), pml_slot_y(ny)  !! place in the PML's memory, from 1; 0 outside

      ! The medium.
      integer(int32), intent(in), target :: material(7*nz, nx + 4, ny + 4)  !! packed, as in `cells`
      real(real32), intent(in), target :: zener(3, bodies)  !! decay and gain in a step, and the share that acts at once
      !> Each column's first group of rows that attenuates, how many do, and where they start in `zener_memory`.
      integer, intent(in), target :: lossy_groups(3, nx, ny)

      ! The seafloor boundary: vertical stencils that stop at an interface, and extra terms for horizontal derivatives.
      real(real32), intent(in), target :: stencils(32, n_stencils, 2)    !! weights of 4 nodes for each row of a group
      integer, intent(in), target :: stencil_index(n_per_kind, n_kinds)  !! in `stencils`; 0 for the ordinary stencil
      integer, intent(in), target :: column_kind(nx, ny)                 !! in `stencil_index`, from 1
      integer, intent(in), target :: term_range(2, 2, nx, ny)     !! a column's first and last term in each pass, from 1
      integer, intent(in), target :: term_target(n_terms)         !! the column's derivative that a term adds to, from 0
      integer(int64), intent(in), target :: term_source(n_terms)  !! the value of `field` that it reads, from 0
      real(real32), intent(in), target :: term_weight(n_terms)    !! s/km: its weight, times dt over the spacing

      ! The state, which a checkpoint holds. It is in multiples of a unit that the caller chooses for the sources.
      real(real32), intent(inout), target :: field(n_field)  !! velocities (km/s) and stresses (GPa), as in `layout`
      real(real32), intent(inout), target :: zener_memory(n_per_group, n_lossy)  !! GPa that the next step takes off
      !> The PML's convolutions of the three derivatives along each axis, in the unit of those times dt.
      real(real32), intent(inout), target :: pml_memory_x(3*nz, n_pml_x, ny, 2), pml_memory_y(3*nz, nx, n_pml_y, 2)
      real(real32), intent(inout), target :: pml_memory_z(n_pml_z, nx, ny, 2)

      ! This call.
      real(real32), intent(inout) :: scratch(nz, 18, threads)  !! zero before the first call, and the kernel's after it
      integer, intent(in) :: stress_box(4), velocity_box(4)    !! first and last i, and first and last j, from 1

      type(subdomain_t) :: domain

      domain = subdomain_t(nz/LANES, nx, ny, bodies, &
                           axes=[axis_t(axis_x, pml_slot_x, pml_memory_x), axis_t(axis_y, pml_slot_y, pml_memory_y), &
                                 axis_t(axis_z, null(), pml_memory_z)], &
                           zener=zener, zener_memory=zener_memory, lossy_groups=lossy_groups, &
                           stencils=stencils, stencil_index=stencil_index, column_kind=column_kind, &
                           term_range=term_range, term_target=term_target, term_source=term_source, &
                           term_weight=term_weight)
      domain%field(0:) => field
      domain%material(1:, -1:, -1:) => material
      call sweep(domain, stress_box, velocity_box, threads, scratch)
   end subroutine advance

end module fdm
