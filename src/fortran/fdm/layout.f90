!> How one rank's subdomain of the 3-D grid is held in memory.
!>
!> Normal stresses are at the centre of cell (k, i, j). Each velocity is on the cell's low face along its own axis, and
!> each shear stress on the edge where two low faces meet. Two cells of halo surround the subdomain.
!>
!> Rows come in groups of LANES, and a group's variables lie together. A sweep then reads a few long streams, which the
!> processor fetches ahead; with a short run per variable it waits on memory, and takes twice as long.
module layout
   use, intrinsic :: iso_c_binding, only: c_int
   use, intrinsic :: iso_fortran_env, only: int32, int64, real32
   implicit none (type, external)
   private
   public :: sp, NEAR, FAR, VELOCITY, STRESS_Y, STRESS_REST, FACE, CENTRE, STRAIN_PASS, FORCE_PASS
   public :: DT_OVER_SPACING, PML_DECAY, PML_GAIN, SPONGE, axis_t, subdomain_t, prefetch, prefetch_group

   integer, parameter :: sp = real32
   real(sp), parameter :: NEAR = 9.0_sp/8, FAR = 1.0_sp/24  !! the weights of the fourth-order staggered stencil

   ! The nine variables are three triples. Only the first two triples are differentiated along y.
   integer, parameter :: VELOCITY = 1     !! vx, vy, vz
   integer, parameter :: STRESS_Y = 2     !! the stresses xy, yy, yz
   integer, parameter :: STRESS_REST = 3  !! the stresses xx, xz, zz

   integer, parameter :: FACE = 0, CENTRE = 1             !! where a node lies in its cell, along one axis
   integer, parameter :: STRAIN_PASS = 1, FORCE_PASS = 2  !! a step updates the stresses, and then the velocities

   ! The columns of an axis's coefficients. The first three are pairs: add FACE or CENTRE.
   integer, parameter :: DT_OVER_SPACING = 1          !! s/km
   integer, parameter :: PML_DECAY = 3, PML_GAIN = 5  !! of the PML's recursive convolution
   integer, parameter :: SPONGE = 7  !! along x and y, the share that a step leaves; along z, how strongly it acts

   !> The spacing and the absorber along one axis.
   type :: axis_t
      real(sp), pointer, contiguous :: coefficients(:, :) => null()  !! (cell, 7)
      integer, pointer, contiguous :: pml_slot(:) => null()  !! (cell): its place in `pml_memory`; 0 outside the PML
      !> (3 for each row, i, j, pass), where the index along this axis is the slot
      real(sp), pointer, contiguous :: pml_memory(:, :, :, :) => null()
   end type axis_t

   !> Views of the caller's arrays. The binding `advance` gives each one's unit and full shape.
   type :: subdomain_t
      integer :: groups = 0, nx = 0, ny = 0, bodies = 0  !! groups of rows, columns along x and y, and Zener bodies
      real(sp), pointer, contiguous :: field(:) => null()  !! (lane, 3, group, -1:nx + 2, -1:ny + 2, triple)
      integer(int32), pointer, contiguous :: material(:, :, :) => null()  !! (lane, word, group; -1:nx + 2, -1:ny + 2)
      type(axis_t) :: axes(3)
      ! Attenuation.
      real(sp), pointer, contiguous :: zener(:, :) => null()           !! (decay, gain, instant share; body)
      real(sp), pointer, contiguous :: zener_memory(:, :) => null()    !! (lane, 6, body; lossy group)
      integer, pointer, contiguous :: lossy_groups(:, :, :) => null()  !! (first, count, place in the memory; i, j)
      ! Vertical stencils that stop at the seafloor or at a jump in rigidity. Few of them are distinct.
      real(sp), pointer, contiguous :: stencils(:, :, :) => null()   !! (lane, 4 nodes; stencil, pass)
      integer, pointer, contiguous :: stencil_index(:, :) => null()  !! (component, group; kind of column); 0 if plain
      integer, pointer, contiguous :: column_kind(:, :) => null()    !! (i, j)
      ! Terms that fit the horizontal stencils to a sloping seafloor.
      integer, pointer, contiguous :: term_range(:, :, :, :) => null()  !! (first and last, pass, i, j)
      integer, pointer, contiguous :: term_target(:) => null()          !! in a column's (lane, component, axis, group)
      integer(int64), pointer, contiguous :: term_source(:) => null()   !! in `field`
      real(sp), pointer, contiguous :: term_weight(:) => null()
   end type subdomain_t

   interface
      !> A hint that the caller walks through memory in pieces of so many bytes, and is at this one.
      pure subroutine prefetch(piece, bytes) bind(c, name="pyfilo_prefetch")
         import :: c_int
         implicit none (type, external)
         type(*), intent(in) :: piece
         integer(c_int), value :: bytes
      end subroutine prefetch

      !> The same for a group of rows: its material, three triples, and so many bytes of memory variables.
      pure subroutine prefetch_group(material, a, b, c, memory, bytes) bind(c, name="pyfilo_prefetch_group")
         import :: c_int
         implicit none (type, external)
         type(*), intent(in) :: material, a, b, c, memory
         integer(c_int), value :: bytes
      end subroutine prefetch_group
   end interface

end module layout
